"""The analysis of one reconciled point, step by step."""

import time
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from solver.analysis import inspection
from solver.analysis.estimator import Estimator
from solver.analysis.gross_errors import find_gross_errors
from solver.analysis.limits import POWER_MARGIN, check_significance, chi_square_limit, z_limit
from solver.analysis.observability import classify, unobservable_groups
from solver.analysis.quantities import advise, estimate
from solver.analysis.results import Analysis, GlobalTest, GrossError, Leak, MeterTests, Quantity
from solver.analysis.suspects import MOST_FAULTS
from solver.problem import Floats, Mask, Problem
from solver.solution import StopRequest


def analyse(
    problem: Problem,
    point: Floats,
    *,
    significance: float = 0.05,
    trusted: Mask | None = None,
    leaks: Sequence[Leak] = (),
    kpis: Sequence[Quantity] = (),
    advice: Sequence[Quantity] = (),
    should_stop: StopRequest | None = None,
) -> Analysis:
    """Linearise the equalities at `point`, which must satisfy them, and say what can be trusted.

    `significance` is the chance of a false alarm in a clean snapshot. `trusted` has one entry a reading.
    """
    started = time.perf_counter()
    check_significance(significance)
    readings = len(problem.meters.tags)
    trusted = np.zeros(readings, dtype=bool) if trusted is None else np.asarray(trusted, dtype=bool)
    if point.shape != problem.lower.shape or not np.isfinite(point).all():
        raise ValueError(f"point needs a finite value for each of the {len(problem.names)} variables")
    if trusted.shape != (readings,):
        raise ValueError(f"trusted needs one entry for each of the {readings} readings")

    estimator = Estimator(problem, point, leaks)
    model, structure = estimator.model, estimator.structure
    limit = z_limit(significance, int(np.isfinite(estimator.z).sum()))
    gross_errors = find_gross_errors(estimator, limit, trusted, leaks, should_stop)
    on_bound = inspection.on_bound(model)
    return Analysis(
        classes=classify(model, structure, estimator.visible[:readings]),
        sigma=np.sqrt(estimator.variance),
        unobservable=unobservable_groups(model, structure),
        global_test=_global_test(problem.objective(point), structure.dof, significance),
        tests=_meter_tests(estimator, limit, gross_errors),
        leak_z=estimator.z[readings:],
        detectable_loss=(limit + POWER_MARGIN) * estimator.spread[readings:],
        gross_errors=gross_errors,
        more_gross_errors=len(gross_errors) >= MOST_FAULTS,
        imbalances=inspection.imbalances(model),
        on_bound=on_bound[structure.freedom[on_bound] == 0],
        binding_rows=inspection.binding_rows(model),
        near_duplicates=inspection.near_duplicates(problem.meters),
        kpis=tuple(estimate(estimator, kpi) for kpi in kpis),
        advice=tuple(advise(estimator, target) for target in advice),
        seconds=time.perf_counter() - started,
    )


def warm_up() -> None:
    """Compile, or load from the cache, what the first analysis of a large plant would."""
    from solver.analysis.gram import SelectedInverse

    inverse = SelectedInverse(sparse.eye_array(1, format="csc"))
    inverse.solve(np.ones(1))
    inverse.quadratic_forms(sparse.eye_array(1, format="csr"))


def _global_test(objective: float, dof: int, significance: float) -> GlobalTest:
    limit = chi_square_limit(significance, dof)
    return GlobalTest(objective, dof, limit, objective <= limit, objective / chi_square_limit(0.05, dof))


def _meter_tests(estimator: Estimator, limit: float, gross_errors: Sequence[GrossError]) -> MeterTests:
    meters, readings = estimator.model.meters, estimator.model.readings
    suspect = np.zeros(readings, dtype=bool)
    suspect[[reading for error in gross_errors for reading in error.readings]] = True
    adjustment_variance = meters.sigma**2 - estimator.variance[meters.variable]
    return MeterTests(
        z=estimator.z[:readings],
        bias_sigma=estimator.spread[:readings],
        detectable_bias=(limit + POWER_MARGIN) * estimator.spread[:readings],
        limit=limit,
        suspect=suspect,
        vdi=np.abs(estimator.model.excess) / np.sqrt(np.maximum(adjustment_variance, meters.sigma**2 / 10)),
    )
