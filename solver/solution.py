"""What a caller asks of a solve, and what comes back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, get_args

from solver.problem import Floats

Relaxation = Literal["auto", "mccormick", "vector"]
Status = Literal["optimal", "feasible", "infeasible", "unknown"]
StopReason = Literal["finished", "time_limit", "node_limit", "memory_limit", "cancelled", "stalled"]

TECHNIQUES = ("certificate", "starts", "guidance", "regions", "lifted", "ratios", "ellipsoids", "propagation", "moment")
"""What `Options.without` can switch off; docs/method.md describes each."""


@dataclass(frozen=True)
class Options:
    relaxation: Relaxation = "auto"
    time_limit: float = 30.0
    node_limit: int | None = None
    absolute_gap: float = 0.01
    relative_gap: float = 1e-4
    threads: int = 1
    without: frozenset[str] = frozenset()
    """Techniques of `auto` to leave out, from `TECHNIQUES`; for ablations."""

    def __post_init__(self) -> None:
        if self.relaxation not in get_args(Relaxation):
            raise ValueError(f"relaxation must be one of {get_args(Relaxation)}, not {self.relaxation!r}")
        if unknown := sorted(set(self.without) - set(TECHNIQUES)):
            raise ValueError(f"without names {unknown}, which are not among {TECHNIQUES}")
        least = {"time_limit": 0, "node_limit": 0, "absolute_gap": 0, "relative_gap": 0, "threads": 1}
        for name, limit in least.items():
            if (value := getattr(self, name)) is not None and not value >= limit:
                raise ValueError(f"{name} must be at least {limit}, not {value}")

    def tolerance(self, objective: float) -> float:
        return max(self.absolute_gap, self.relative_gap * objective)


@dataclass(frozen=True)
class AssumedBound:
    """A bound that the proof needed and that could not be derived. A side that was not assumed is None."""

    variable: str
    lower: float | None
    upper: float | None


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of a solve, or its state so far when handed to a `ProgressListener`."""

    status: Status
    point: Floats | None
    """A value for every variable that satisfies the problem's rows and bounds."""
    objective: float | None
    lower_bound: float | None
    """No feasible point inside `assumed_bounds` has a smaller objective. None only when infeasible."""
    stop_reason: StopReason | None = None
    """None while the solve is running."""
    proof: str | None = None
    """The step that closed the gap or proved infeasibility."""
    conflict: tuple[str, ...] = ()
    """When infeasible: rows and bounds that cannot all hold."""
    assumed_bounds: tuple[AssumedBound, ...] = ()
    nodes: int = 0
    root_lower_bound: float | None = None
    seconds: float = 0.0
    phase_seconds: dict[str, float] = field(default_factory=dict)

    @property
    def gap(self) -> float | None:
        return None if self.objective is None or self.lower_bound is None else self.objective - self.lower_bound


ProgressListener = Callable[[Solution], None]
StopRequest = Callable[[], bool]
