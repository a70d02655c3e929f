"""Which relaxation `auto` uses for a model."""

from solver.budget import Budget
from solver.model import Model
from solver.relaxations.base import Relaxation
from solver.relaxations.mccormick import McCormick
from solver.relaxations.moment import Moment

DENSE_LIMIT = 800
"""Variables plus products. The dense block's cost grows with the cube, to about a second an iteration here."""


def strongest(model: Model, budget: Budget, without: frozenset[str]) -> Relaxation:
    if "lifted" not in without and len(model.tilt) <= DENSE_LIMIT:
        from solver.relaxations.lifted import Lifted  # loads numba, which the fast path does without

        return Lifted(model, budget, contracting="ellipsoids" not in without)
    return McCormick(model, budget) if "moment" in without else Moment(model, budget)
