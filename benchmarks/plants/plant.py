"""What the generator is asked for, and what it returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from solver.problem import Floats, Problem

Json = dict[str, Any]
Purpose = Literal["layout", "operation", "bounds", "meters", "noise", "faults", "variant", "equipment"]


def key_of(variable: str) -> str:
    """What a variable is of its stream or node: "flow", or the id of a property."""
    return variable.partition(".")[2]


@dataclass(frozen=True)
class Recipe:
    family: str
    streams: int
    properties: int
    seed: int
    biased: int = 0
    """How many meters read 6 to 10 sigma off."""
    snapshot: int = 0
    """Changes the noise alone: the same plant, true values and meters, read again."""

    @property
    def name(self) -> str:
        return f"{self.family}_{self.streams}x{self.properties}_{self.seed}"

    def random(self, purpose: Purpose) -> np.random.Generator:
        """One stream of numbers a purpose, so that families of one seed share their plant."""
        snapshot = self.snapshot if purpose == "noise" else 0
        return np.random.default_rng([self.seed, get_args(Purpose).index(purpose), snapshot])


@dataclass(frozen=True, eq=False)
class Plant:
    recipe: Recipe
    request: Json
    """A body for POST /v1/jobs, without options."""
    truth: dict[str, float]
    """A value for every variable. It satisfies every balance and bound unless `feasible` is false."""
    biases: dict[str, float]
    """The bias of each faulty meter, by tag."""
    feasible: bool = True

    @property
    def name(self) -> str:
        network = self.request["network"]
        return f"{self.recipe.family}_{len(network['streams'])}x{len(network['properties'])}_{self.recipe.seed}"

    @cached_property
    def problem(self) -> Problem:
        from app.reconciliation import build_problem
        from app.schemas.request import ReconciliationRequest

        return build_problem(ReconciliationRequest.model_validate(self.request))

    @property
    def true_point(self) -> Floats:
        """The true values in the order of `problem.names`."""
        return np.array([self.truth[name] for name in self.problem.names])
