"""What a reconciliation found. docs/results.md explains how to read it.

The fields that come from the statistical analysis are null or empty while a solve is running, when it found no
point, and when the warning `analysis_failed` is present.
"""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from solver.solution import Status, StopReason

VariableClass = Literal["redundant", "nonredundant", "observable", "unobservable", "fixed"]
Exclusion = Literal["gross_error", "zero_reading", "shut_in"]


class ResultModel(BaseModel):
    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True, use_attribute_docstrings=True)


class Variable(ResultModel):
    value: float | None
    """Null when the readings do not determine it."""
    sigma: float | None = None
    variable_class: VariableClass | None = Field(None, alias="class")


class AssumedBound(ResultModel):
    variable: str
    min: float | None
    max: float | None


class MeasurementResult(ResultModel):
    tag: str
    variable: str
    value: float
    sigma: float
    """The reading's standard deviation, however it was stated."""
    reconciled: float | None = None
    adjustment: float | None = None
    """Reconciled less measured."""
    z: float | None = None
    """The meter's test statistic, standard normal for a sound meter. Null when nothing checks the meter."""
    suspect: bool = False
    excluded: bool = False
    """The reading took no part in the answer."""
    exclusion: Exclusion | None = None
    vdi_test: float | None = None
    """The single test of VDI 2048, to be compared with 1.96."""
    detectable_bias: float | None = None
    """The smallest bias that would probably have been seen. Null when no bias would have been."""


class GlobalTest(ResultModel):
    statistic: float
    dof: int
    limit: float | None
    """Null when there is no redundancy, and so nothing to test."""
    passed: bool
    p_value: float | None = None
    vdi_quality: float | None = None
    """The objective over the 95% limit, as in VDI 2048: at most 1 is acceptable."""


class GrossError(ResultModel):
    """One fault. The data cannot tell its meters and leaks apart: any one of them explains it."""

    tags: list[str]
    leaks: list[str] = Field(default_factory=list)
    """Nodes at which a leak would explain it."""
    statistic: float
    bias: float | None
    """Reading less truth, if the first of `tags` is the faulty meter."""
    biases: dict[str, float] = Field(default_factory=dict)
    """The same for each of `tags`."""
    leak_flows: dict[str, float] = Field(default_factory=dict)
    """The flow that is lost, for each of `leaks`."""
    eliminated: bool = False


class EliminationStep(ResultModel):
    tag: str
    """The meter that was dropped."""
    statistic: float
    bias: float
    objective_before: float
    objective_after: float


class Elimination(ResultModel):
    initial_objective: float
    """With every reading. The result's `objective` is without the dropped ones."""
    steps: list[EliminationStep]
    outcome: str
    """Why it ended, as a stable code."""
    explanation: str


class Imbalance(ResultModel):
    """In less out by the raw readings, for a balance whose terms are all measured or fixed."""

    node: str
    quantity: str
    side: str | None = None
    imbalance: float
    sigma: float
    z: float | None


class KpiResult(ResultModel):
    value: float | None
    """Null when the readings do not determine it, or its denominator is 0."""
    sigma: float | None = None
    unit: str | None = None


class UnobservableGroup(ResultModel):
    variables: list[str]
    add_meters: list[str]
    """One smallest set of variables to measure so that the whole group is determined."""


class VarianceShare(ResultModel):
    tag: str
    share: float


class NewMeter(ResultModel):
    variable: str
    sigma: float
    """Of the new meter."""
    target_sigma: float
    """Of the target, with that meter added."""


class Advice(ResultModel):
    target: str
    sigma: float | None
    sources: list[VarianceShare]
    """The meters that its variance comes from, largest share first."""
    new_meters: list[NewMeter]
    """Best first."""


class Statistics(ResultModel):
    seconds: float
    """Finding the point and proving it."""
    analysis_seconds: float = 0.0
    nodes: int
    root_lower_bound: float | None
    proof: str | None
    """What closed the gap."""
    phase_seconds: dict[str, float]


class ResultWarning(ResultModel):
    code: str
    message: str
    subjects: list[str] = Field(default_factory=list)
    """The variables, tags or KPIs that it is about."""


class Result(ResultModel):
    status: Status
    """`optimal` and `infeasible` are proven. `feasible` balances, with the proof unfinished."""
    stop_reason: StopReason | None = None
    """Null while the solve is running."""
    objective: float | None
    lower_bound: float | None
    """No point that balances, inside `assumed_bounds`, has a smaller objective."""
    gap: float | None
    conflict: list[str] = Field(default_factory=list)
    """When infeasible: balances, bounds and constraints that cannot all hold."""
    variables: dict[str, Variable]
    completion: dict[str, float] = Field(default_factory=dict)
    """One of the many sets of values for the unobservable variables that close the balances."""
    unobservable: list[UnobservableGroup] = Field(default_factory=list)
    assumed_bounds: list[AssumedBound] = Field(default_factory=list)
    measurements: list[MeasurementResult]
    global_test: GlobalTest | None = None
    gross_errors: list[GrossError] = Field(default_factory=list)
    """Most likely first."""
    elimination: Elimination | None = None
    imbalances: list[Imbalance] = Field(default_factory=list)
    kpis: dict[str, KpiResult] = Field(default_factory=dict)
    advice: list[Advice] = Field(default_factory=list)
    statistics: Statistics
    warnings: list[ResultWarning] = Field(default_factory=list)
