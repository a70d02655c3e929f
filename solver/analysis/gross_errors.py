"""Gross errors of one snapshot, including those too large for the linear model and those that only a bound reveals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.analysis.estimator import Estimator
from solver.analysis.inspection import binding_rows, on_bound
from solver.analysis.results import GrossError, Leak
from solver.analysis.suspects import MOST_FAULTS, Suspect, find_suspects
from solver.pipeline import solve
from solver.problem import Floats, Mask, Problem
from solver.solution import Options, StopRequest

MOST_CURVATURE = 1.0
"""The chi-square that the linear model may overlook before the search is repeated at a better point."""
MOST_REPEATS = 3


def find_gross_errors(
    estimator: Estimator, limit: float, trusted: Mask, leaks: Sequence[Leak], should_stop: StopRequest | None
) -> tuple[GrossError, ...]:
    problem, point = estimator.model.problem, estimator.model.point
    trusted = np.concatenate([trusted, np.zeros(len(leaks), dtype=bool)])
    suspects = find_suspects(estimator.z, estimator.correlations, limit, trusted)
    if not suspects and _is_forced_by_bounds(estimator, limit):
        # A bound is as good as an equality for finding the reading that pushes against it. Once that is dropped the
        # bound may let go, so only the first suspect counts.
        estimator = Estimator(_with_active_bounds_held(estimator), point, leaks)
        suspects = find_suspects(estimator.z, estimator.correlations, limit, trusted)[:1]
    else:
        for _ in range(MOST_REPEATS):
            better = _point_without(suspects, estimator, should_stop)
            if better is None:
                break
            estimator, before = Estimator(problem, better, leaks), suspects
            suspects = find_suspects(estimator.z, estimator.correlations, limit, trusted)
            if _named(suspects) == _named(before):
                break
    return tuple(_gross_error(suspect, estimator) for suspect in suspects)


def local_point(problem: Problem, should_stop: StopRequest | None = None) -> Floats | None:
    """A locally best point: with no limit on the gap, a solve ends at the first that it finds."""
    return solve(problem, Options(absolute_gap=np.inf, time_limit=10.0), should_stop=should_stop).point


def _named(suspects: list[Suspect]) -> set[int]:
    return {member for suspect in suspects for member in suspect.members.tolist()}


def _point_without(suspects: list[Suspect], estimator: Estimator, should_stop: StopRequest | None) -> Floats | None:
    """The point that the other readings give, if the suspects dragged this one far enough to bend the balances."""
    problem = estimator.model.problem
    if not 0 < len(suspects) < MOST_FAULTS or not len(problem.product_flow):
        return None
    sizes = np.zeros(len(estimator.z))
    for suspect in suspects:
        sizes[suspect.members[0]] = suspect.sizes[0] * estimator.spread[suspect.members[0]]
    keep = sizes[: estimator.model.readings] == 0
    if keep.all() or estimator.curvature(sizes) <= MOST_CURVATURE:
        return None
    return local_point(replace(problem, meters=problem.meters.subset(keep)), should_stop)


def _is_forced_by_bounds(estimator: Estimator, limit: float) -> bool:
    model = estimator.model
    forced = model.problem.objective(model.point) - estimator.chi_square
    return forced > limit**2 and len(on_bound(model)) + len(binding_rows(model)) > 0


def _with_active_bounds_held(estimator: Estimator) -> Problem:
    problem, point = estimator.model.problem, estimator.model.point
    lower, upper = problem.lower.copy(), problem.upper.copy()
    held = on_bound(estimator.model)
    lower[held] = upper[held] = point[held]
    row_lower, row_upper = problem.row_lower.copy(), problem.row_upper.copy()
    binding = binding_rows(estimator.model)
    row_lower[binding] = row_upper[binding] = problem.rows(point)[binding]
    return replace(problem, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _gross_error(suspect: Suspect, estimator: Estimator) -> GrossError:
    readings, spread = estimator.model.readings, estimator.spread[suspect.members]
    is_leak = suspect.members >= readings
    sizes, sigmas = suspect.sizes * spread, suspect.sigmas * spread
    return GrossError(
        readings=tuple(suspect.members[~is_leak].tolist()),
        biases=tuple(sizes[~is_leak].tolist()),
        bias_sigmas=tuple(sigmas[~is_leak].tolist()),
        leaks=tuple((suspect.members[is_leak] - readings).tolist()),
        losses=tuple(sizes[is_leak].tolist()),
        loss_sigmas=tuple(sigmas[is_leak].tolist()),
        statistic=suspect.statistic,
        runners_up=tuple(suspect.runners_up[suspect.runners_up < readings].tolist()),
    )
