"""The lifted moment relaxation: one dense semidefinite block over flows, properties and their products.

Treating each product t = u_flow * u_prop as a variable makes every balance linear, so the block can live on the
balances' null space. It is tied together by

    u_flow * u_prop = t,        (u - low) * (high - u) >= 0,        (1 - u_flow^2) * u_prop^2 = u_prop^2 - t^2 >= 0.

The last, the sector, says that a product cannot move unless its property does. It lets the assays' curvature reach
the flows through the balances, so the bound is exact on a whole neighbourhood of an optimum, and not only in the
limit. Each dual iterate is a convex quadratic under the objective; its ellipsoid contracts the box for free.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import qr, solve_triangular

from solver.backends.semidefinite import Forms, Iterate, iterates
from solver.budget import Budget
from solver.model import Box, Model
from solver.pattern import sums
from solver.problem import Floats, Indices
from solver.relaxations.base import NARROWEST, Verdict, split_flow
from solver.relaxations.frame import Frame, row_positions

DEPENDENT = 1e-6  # a row this near to the others' span is left out, which only relaxes
ROUNDING = 1e-15
ENOUGH = 0.5  # branch once the relaxation cannot close this share of what is missing

Term = tuple[Indices | int, Indices | int, Floats | float]


class Lifted:
    def __init__(self, model: Model, budget: Budget, contracting: bool = True) -> None:
        self._model, self._budget, self._contracting = model, budget, contracting
        self._width = 1 + len(model.tilt)  # the constant 1 comes first, then u, then t
        rows, columns = row_positions(model)
        self._row_slots = rows * (self._width - 1) + columns
        self._residuals = model.residuals.toarray()

    def solve(self, box: Box, cutoff: float, near: Floats) -> Verdict:
        model, size = self._model, self._model.size
        pad = np.maximum(NARROWEST * np.maximum(np.abs(box.lower), 1e-3) - box.width, 0.0) / 2
        padded = Box(box.lower - pad, box.upper + pad)
        # The sector is tightest about the property's value, and holds about any.
        frame = Frame(model, padded, np.where(model.is_property, box.clip(near), (box.lower + box.upper) / 2))
        basis, conditioning = self._null_space(frame)
        cost, largest = self._cost(frame, basis)
        ceiling = min(cutoff, largest)  # a bound above every objective in the box proves it infeasible
        forms, start = self._forms(frame)
        bound, unit, last = -np.inf, frame.unit, None
        with np.errstate(all="ignore"):
            for last in iterates(cost, basis, forms, start):
                noise = ROUNDING * (self._width + conditioning) * (largest + 4 * np.abs(last.multipliers).sum())
                least = last.multipliers[0] + 1 / last.inverse[0, 0] - noise
                if not (np.isfinite(least) and last.inverse[0, 0] > 0):
                    return Verdict(bound, box)
                bound = max(bound, float(least))
                if bound >= ceiling:
                    return Verdict(np.inf if bound >= largest else bound, box)
                if self._contracting:
                    unit = unit.meet(_ellipsoid(last, ceiling - least, size))
                    if unit.is_empty:
                        return Verdict(cutoff if cutoff < largest else np.inf, box)
                missing = min(ceiling - bound, 1 + 0.1 * abs(bound))
                if (last.infeasibility < 1e-3 and last.gap < ENOUGH * missing) or self._budget.interrupted():
                    break
        if last is None or not np.isfinite(last.moments).all():
            return Verdict(bound, box)
        smaller = box.meet(frame.outer_box(unit))
        mean = last.moments[0, 1:] / last.moments[0, 0]
        error = np.abs(last.moments[1 + model.flow, 1 + model.prop] - mean[model.flow] * mean[model.prop])
        scores = sums(model.flow, error * np.abs(last.multipliers[1 : forms.equalities]), size)
        return Verdict(bound, smaller, frame.point(mean), split_flow(model, scores, smaller))

    def _null_space(self, frame: Frame) -> tuple[Floats, float]:
        """T with (1, v) = T (1, y) for every v on the rows, and how much rounding the rows magnify."""
        values, constants = frame.row_values()
        width = self._width - 1
        rows = sums(self._row_slots, values, len(constants) * width).reshape(-1, width)
        orthogonal, triangle, order = qr(rows.T, pivoting=True, check_finite=False)
        pivots = np.abs(triangle.diagonal())
        rank = int(np.count_nonzero(pivots > DEPENDENT))
        basis = np.zeros((self._width, self._width - rank))
        basis[0, 0] = 1.0
        basis[1:, 1:] = orthogonal[:, rank:]
        along = solve_triangular(triangle[:rank, :rank], -constants[order[:rank]], trans="T", check_finite=False)
        basis[1:, 0] = orthogonal[:, :rank] @ along
        return basis, float(1 / pivots[:rank].min(initial=1.0))

    def _cost(self, frame: Frame, basis: Floats) -> tuple[Floats, float]:
        """The objective as a matrix on the null space, and a number above its magnitude anywhere in the box."""
        model = self._model
        misfit = np.column_stack([self._residuals @ frame.centre - model.targets, self._residuals * frame.radius])
        projected = misfit @ basis[: 1 + model.size]
        cost = projected.T @ projected
        slope, constant = frame.tilt()
        linear = np.append(constant, slope) @ basis / 2
        cost[0] += linear
        cost[:, 0] += linear
        reach = 2.001  # of u and t, as the centre lies in the box
        largest = np.sum((reach * np.abs(misfit).sum(axis=1)) ** 2) + reach * np.abs(slope).sum() + abs(constant)
        return cost, float(largest) + 1

    def _forms(self, frame: Frame) -> tuple[Forms, Floats]:
        """The constraints, and multipliers for them that make the Lagrangian strictly convex."""
        model = self._model
        every = 1 + np.arange(model.size)
        flow, prop, product = 1 + model.flow, 1 + model.prop, 1 + model.size + np.arange(len(model.flow))
        low, high = frame.unit
        one = np.zeros(1, dtype=np.int64)
        families: list[tuple[list[Term], Floats | float]] = [
            ([(one, one, 1.0)], 0.0),
            ([(flow, prop, 1.0), (0, product, -1.0)], 0.0),
            ([(every, every, -1.0), (0, every, low + high), (0, 0, -low * high)], 1.0),
            ([(prop, prop, 1.0), (product, product, -1.0)], 0.3 / np.bincount(prop)[prop]),
        ]
        owner, left, right, weight = map(np.concatenate, zip(*_flatten([terms for terms, _ in families]), strict=True))
        start = np.concatenate([np.broadcast_to(value, np.shape(terms[0][0])) for terms, value in families])
        used = weight != 0
        return Forms(owner[used], left[used], right[used], weight[used], 1 + len(flow)), start


def _flatten(families: list[list[Term]]) -> Iterator[tuple[Indices, Indices, Indices, Floats]]:
    """Owner, left, right and weight of each family's terms, one form after another."""
    offset = 0
    for terms in families:
        count = np.size(terms[0][0])
        table = np.empty((3, count, len(terms)))
        for position, term in enumerate(terms):
            for part in range(3):
                table[part, :, position] = term[part]
        left, right = table[:2].reshape(2, -1).astype(np.int64)
        yield offset + np.repeat(np.arange(count), len(terms)), left, right, table[2].ravel()
        offset += count


def _ellipsoid(iterate: Iterate, room: float, size: int) -> Box:
    """The box of the points where the iterate's quadratic is within `room` of its minimum."""
    first, diagonal = iterate.inverse[0, 1 : size + 1], iterate.inverse.diagonal()[1 : size + 1]
    centre = first / iterate.inverse[0, 0]
    radius = 1.0001 * np.sqrt(room * (np.maximum(diagonal - centre * first, 0.0) + 1e-10 * np.abs(diagonal))) + 1e-7
    known = np.isfinite(centre + radius)
    return Box(np.where(known, centre - radius, -np.inf), np.where(known, centre + radius, np.inf))
