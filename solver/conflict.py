"""Name the rows and bounds of an infeasible problem that cannot all hold."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.budget import Budget
from solver.problem import Mask, Problem


def find_conflict(problem: Problem, is_infeasible: Callable[[Problem], bool], budget: Budget) -> tuple[str, ...]:
    """Drop ever smaller runs of conditions while what is left stays provably infeasible.

    What remains is always a true conflict. It is as small as `is_infeasible` can show, unless time runs out.
    """
    rows, size = len(problem.row_names), len(problem.names)
    needed = np.concatenate([np.ones(rows, dtype=bool), np.isfinite(problem.lower), np.isfinite(problem.upper)])
    run = max(int(needed.sum()) // 2, 1)
    while run and not budget.interrupted():
        candidates = np.flatnonzero(needed)
        for start in range(0, len(candidates), run):
            if budget.interrupted():
                break
            trial = needed.copy()
            trial[candidates[start : start + run]] = False
            if is_infeasible(_only(problem, trial)):
                needed = trial
        run = 0 if run == 1 else max(min(run // 2, int(needed.sum()) // 2), 1)
    on_rows, on_lower, on_upper = np.split(needed, [rows, rows + size])
    names = [problem.row_names[row] for row in np.flatnonzero(on_rows)]
    for variable in np.flatnonzero(on_lower | on_upper):
        name, lower, upper = problem.names[variable], problem.lower[variable], problem.upper[variable]
        names += [f"{name} >= {lower:.10g}"] if on_lower[variable] else []
        names += [f"{name} <= {upper:.10g}"] if on_upper[variable] else []
    return tuple(names)


def _only(problem: Problem, conditions: Mask) -> Problem:
    rows = len(problem.row_names)
    on_rows, on_lower, on_upper = np.split(conditions, [rows, rows + len(problem.names)])
    return replace(
        problem,
        row_lower=np.where(on_rows, problem.row_lower, -np.inf),
        row_upper=np.where(on_rows, problem.row_upper, np.inf),
        lower=np.where(on_lower, problem.lower, -np.inf),
        upper=np.where(on_upper, problem.upper, np.inf),
        implied=problem.implied & on_rows.all(),
    )
