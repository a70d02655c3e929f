"""Run solvers on plants in warm single-threaded processes, and summarise the runs."""

import argparse
import math
import multiprocessing
import statistics
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from threadpoolctl import threadpool_limits

import solver
from benchmarks import peers
from benchmarks.peers import Outcome
from benchmarks.plants import Recipe, build
from solver import Options, Problem

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Outcomes = dict[str, dict[Recipe, Outcome]]

SHIFT = 1.0  # seconds; keeps the differences between very short runs from dominating a geometric mean
REPEATED_BELOW = 0.3  # seconds; a shorter run is mostly noise, and cold caches would count against whichever is first


@dataclass(frozen=True)
class Run:
    recipe: Recipe
    label: str
    """The label "scip" runs SCIP; any other runs our solver with `options`."""
    options: Options


def ours(problem: Problem, options: Options) -> Outcome:
    """Timed from outside, like the peers, on a copy that has nothing cached from an earlier solve."""
    fresh = replace(problem, meters=replace(problem.meters))
    began = time.perf_counter()
    solution = solver.solve(fresh, options)
    seconds = time.perf_counter() - began
    return Outcome(solution.status, seconds, solution.point, solution.objective, solution.lower_bound, solution.nodes)


def median_run(solve: Callable[[], Outcome], repeats: int) -> Outcome:
    runs = [solve() for _ in range(repeats)]
    return replace(runs[-1], seconds=statistics.median(run.seconds for run in runs))


def warm_up() -> None:
    solver.warm_up()
    threadpool_limits(1)  # after the libraries are loaded, or it misses their pools


def in_processes(work: Callable[[Task], Answer], tasks: Sequence[Task], jobs: int) -> Iterator[Answer]:
    """Answers in the order of the tasks."""
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), initializer=warm_up)
    try:
        yield from pool.map(work, tasks)
    finally:
        pool.shutdown(cancel_futures=True)


def run_all(runs: Sequence[Run], jobs: int) -> Outcomes:
    """Outcomes by label and plant, with a line of progress for each on standard error."""
    outcomes: Outcomes = {}
    for done, (run, outcome) in enumerate(zip(runs, in_processes(_execute, runs, jobs), strict=True), 1):
        outcomes.setdefault(run.label, {})[run.recipe] = outcome
        progress = f"{done}/{len(runs)} {run.recipe.name} {run.label}: {outcome.status} in {outcome.seconds:.2f} s"
        print(progress, file=sys.stderr, flush=True)
    return outcomes


def _execute(run: Run) -> Outcome:
    solve = peers.scip if run.label == "scip" else ours
    try:
        once = partial(solve, build(run.recipe).problem, run.options)
        first = once()
        return first if first.seconds > REPEATED_BELOW else median_run(once, 3)
    except Exception:  # one crash should not cost the other runs' results
        traceback.print_exc()
        return Outcome("unknown", run.options.time_limit, crashed=True)


def exit_status(outcomes: Outcomes) -> int:
    runs = [(label, *entry) for label, by_plant in outcomes.items() for entry in by_plant.items()]
    crashed = [f"{recipe.name} ({label})" for label, recipe, outcome in runs if outcome.crashed]
    if crashed:
        print(f"**Crashed, and counted as unproven: {', '.join(crashed)}.**\n")
    return int(bool(crashed))


def add_run_arguments(parser: argparse.ArgumentParser, time_limit: float) -> None:
    parser.add_argument("--time-limit", type=float, help=f"seconds a run (default {time_limit:g}; 1 with --quick)")
    parser.add_argument("--jobs", type=int, default=2, help="single-threaded runs at once (default 2)")
    parser.add_argument("--quick", action="store_true", help="a few small plants: checks that it runs")
    parser.set_defaults(full_time_limit=time_limit)


def chosen_time_limit(arguments: argparse.Namespace) -> float:
    return arguments.time_limit or (1.0 if arguments.quick else arguments.full_time_limit)


def proven(outcomes: Sequence[Outcome]) -> int:
    return sum(outcome.status == "optimal" for outcome in outcomes)


def shifted_mean(values: Sequence[float], shift: float = SHIFT) -> float:
    return statistics.geometric_mean(value + shift for value in values) - shift


def mean_seconds(outcomes: Sequence[Outcome], time_limit: float) -> float:
    """The shifted geometric mean time to a proof. A run that proved nothing counts as the whole limit."""
    return shifted_mean([outcome.seconds if outcome.status == "optimal" else time_limit for outcome in outcomes])


def relative_gap(outcome: Outcome) -> float:
    """As a fraction of the run's own objective: 0 when proven, 1 when it found no point."""
    if outcome.status == "optimal":
        return 0.0
    if outcome.objective is None or outcome.lower_bound is None or not math.isfinite(outcome.lower_bound):
        return 1.0
    return max(0.0, 1 - outcome.lower_bound / max(outcome.objective, 1e-9))


def open_gaps(outcomes: Sequence[Outcome]) -> str:
    """The median and the worst gap of the runs that ended without a proof."""
    gaps = [relative_gap(outcome) for outcome in outcomes if outcome.status != "optimal"]
    return f"{statistics.median(gaps):.1%} / {max(gaps):.1%}" if gaps else "-"
