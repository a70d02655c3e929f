"""The steps in order. Each runs only while the gap is open and there is time."""

from dataclasses import replace

from solver import steps
from solver.budget import Budget
from solver.conflict import find_conflict
from solver.presolve import Infeasible, presolve
from solver.problem import Problem
from solver.relaxations.choice import strongest
from solver.run import Run
from solver.solution import Options, ProgressListener, Solution, StopRequest
from solver.threads import search_threads


def solve(
    problem: Problem,
    options: Options | None = None,
    *,
    on_progress: ProgressListener | None = None,
    should_stop: StopRequest | None = None,
) -> Solution:
    """Find the smallest adjustments that close every balance, and prove it.

    `on_progress` receives the best point and bound while a long solve runs. Once `should_stop` returns true,
    the solve ends with what it has.
    """
    options = options or Options()
    budget = Budget(options, should_stop)
    solution = _attempt(problem, options, budget, on_progress)
    if solution.status != "infeasible":
        return solution
    with budget.phase("conflict"):
        conflict = find_conflict(problem, lambda part: _is_infeasible(part, solution.nodes, budget), budget)
    return replace(solution, conflict=conflict, seconds=budget.elapsed, phase_seconds=dict(budget.phase_seconds))


def _attempt(problem: Problem, options: Options, budget: Budget, on_progress: ProgressListener | None) -> Solution:
    try:
        with budget.phase("presolve"):
            run = Run(problem, presolve(problem), options, budget, on_progress)
    except Infeasible:
        return Solution("infeasible", None, None, None, "finished", "presolve")
    steps.find_point(run)
    steps.try_certificate(run, run.model.box)
    if not run.over:
        run.report()
        (_auto if options.relaxation == "auto" else _paper)(run)
    return run.solution()


def _auto(run: Run) -> None:
    if run.uses("starts"):
        steps.try_other_starts(run)
        run.report()
    if run.over or (box := steps.derive_box(run)) is None:
        return
    steps.try_certificate(run, box)
    with search_threads(run.options.threads) as mapper:
        if not run.over and run.uses("regions"):
            steps.search_regions(run, box, mapper)
        if not run.over:
            steps.search_tree(run, box, lambda: strongest(run.model, run.budget, run.options.without), mapper)


def _paper(run: Run) -> None:
    """Section 7 of Ruiz and Grossmann, with or without the vector cuts."""
    if (box := steps.derive_box(run)) is None:
        return
    contracted = steps.contract_box(run, box)
    with search_threads(run.options.threads) as mapper:
        if not run.over:
            steps.search_tree(run, contracted, lambda: steps.paper_relaxation(run, contracted), mapper)


def _is_infeasible(problem: Problem, nodes: int, budget: Budget) -> bool:
    """Try to repeat a proof of infeasibility that took `nodes` nodes on a part of the problem."""
    options = Options(time_limit=budget.remaining, node_limit=4 * nodes + 8, absolute_gap=float("inf"))
    inner = Budget(options, budget.interrupted)
    if nodes:
        return _attempt(problem, options, inner, None).status == "infeasible"
    try:
        run = Run(problem, presolve(problem), options, inner, None)
    except Infeasible:
        return True
    steps.prove_infeasible(run)
    return run.closed
