"""Which relaxations `auto` uses for a model."""

from solver.budget import Budget
from solver.model import Box, Model
from solver.problem import Floats
from solver.relaxations.base import Relaxation, Strategy
from solver.relaxations.mccormick import McCormick
from solver.relaxations.moment import Moment
from solver.relaxations.ratios import with_ratios

DENSE_LIMIT = 1200
"""Variables plus products. The dense block's cost grows with the cube, to about a second an iteration here."""


def strongest(budget: Budget, without: frozenset[str]) -> Strategy:
    def is_dense(model: Model) -> bool:
        return "lifted" not in without and len(model.tilt) <= DENSE_LIMIT

    def relaxation(model: Model) -> Relaxation:
        if is_dense(model):
            from solver.relaxations.lifted import Lifted  # loads numba, which the fast path does without

            return Lifted(model, budget, contracting="ellipsoids" not in without)
        return McCormick(model, budget) if "moment" in without else Moment(model, budget)

    def restate(model: Model, box: Box, near: Floats) -> Model | None:
        restated = with_ratios(model, box, near) if "ratios" not in without and is_dense(model) else None
        return restated if restated is not None and is_dense(restated) else None

    return Strategy(relaxation, restate, "propagation" not in without, "guidance" not in without)
