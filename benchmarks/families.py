"""How many plants of each family each solver proves, how fast, and with what gap left on the others."""

import argparse
import sys
from pathlib import Path

from benchmarks import suite
from benchmarks.peers import Outcome
from benchmarks.plants import Recipe
from benchmarks.runner import (
    SHIFT,
    Outcomes,
    Run,
    add_run_arguments,
    chosen_time_limit,
    exit_status,
    mean_seconds,
    open_gaps,
    proven,
    relative_gap,
    run_all,
)
from benchmarks.tables import figure, print_table
from solver import Options
from solver.solution import Relaxation

SOLVERS: dict[str, Relaxation] = {"auto": "auto", "scip": "auto", "mccormick": "mccormick", "vector": "vector"}
TIME_LIMIT = 20.0
PLOT = Path(__file__).parents[1] / "docs" / "images" / "families.png"


def print_summary(outcomes: Outcomes, recipes: list[Recipe], time_limit: float) -> None:
    groups = {recipe.family: [other for other in recipes if other.family == recipe.family] for recipe in recipes}
    rows = []
    for family, members in (groups | {"**all**": recipes}).items():
        runs = {label: [by_plant[recipe] for recipe in members] for label, by_plant in outcomes.items()}
        means = {label: mean_seconds(found, time_limit) for label, found in runs.items()}
        for label, found in runs.items():
            ratio = f"{figure(means[label] / means['auto'])}x" if "auto" in means and label != "auto" else None
            rows.append([family, label, f"{proven(found)} of {len(found)}", means[label], ratio, open_gaps(found)])
    note = (
        f"One thread and {time_limit:g} s a run, the same gaps for all. Mean s is the geometric mean shifted by"
        f" {SHIFT:g} s, with an unproven run counted at the limit. A run that found no point has a gap of 100%."
    )
    if {"auto", "scip"} <= outcomes.keys():
        ours, theirs = outcomes["auto"], outcomes["scip"]
        missed = [recipe.name for recipe in recipes if theirs[recipe].status == "optimal" != ours[recipe].status]
        note += f" Proven by SCIP but not by auto: {', '.join(missed) or 'none'}."
    header = ["Family", "Solver", "Proven", "Mean s", "Over auto", "Open gaps, median / worst"]
    print_table("Proofs by family", header, rows, note)


def print_plants(outcomes: Outcomes, recipes: list[Recipe]) -> None:
    def cell(outcome: Outcome) -> str:
        if outcome.status == "optimal":
            return f"{figure(outcome.seconds)} s"
        return "no point" if outcome.point is None else f"gap {relative_gap(outcome):.1%}"

    rows = []
    for recipe in recipes:
        runs = [by_plant[recipe] for by_plant in outcomes.values()]
        objectives = [run.objective for run in runs if run.objective is not None]
        rows.append([recipe.name, f"{min(objectives):.2f}" if objectives else None, *map(cell, runs)])
    print_table("Time to a proof, or the gap left, by plant", ["Plant", "Best objective", *outcomes], rows)


def save_plot(outcomes: Outcomes, time_limit: float, path: Path) -> None:
    """Plants proven against time and, continuing to the right, against the gap left at the limit."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    plot = Figure(figsize=(9, 3.8), layout="constrained")
    by_time, by_gap = plot.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    earliest = min(run.seconds for by_plant in outcomes.values() for run in by_plant.values()) / 2
    for (label, by_plant), style in zip(outcomes.items(), ("-", "--", ":", "-."), strict=False):
        runs = list(by_plant.values())
        times = sorted(min(run.seconds, time_limit) for run in runs if run.status == "optimal")
        gaps = sorted(relative_gap(run) for run in runs if run.status != "optimal")
        counts = [*range(len(times) + 1), len(times)]
        by_time.step([earliest, *times, time_limit], counts, style, where="post", label=label, linewidth=2)
        by_gap.step([0, *gaps, 1], [*range(len(times), len(runs) + 1), len(runs)], style, where="post", linewidth=2)
    by_time.set(xscale="log", xlim=(earliest, time_limit), xlabel="Proven within this many seconds")
    by_time.set_ylabel(f"Plants, of {len(runs)}")
    by_time.yaxis.set_major_locator(MaxNLocator(integer=True))
    by_time.legend(loc="upper left", frameon=False)
    by_gap.set(xlim=(0, 1), xlabel=f"Within this gap after {time_limit:g} s")
    by_gap.xaxis.set_major_formatter(PercentFormatter(1))
    for axes in (by_time, by_gap):
        axes.grid(alpha=0.3)
    path.parent.mkdir(parents=True, exist_ok=True)
    plot.savefig(path, dpi=110)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.families", description=__doc__)
    suite.add_arguments(parser)
    add_run_arguments(parser, TIME_LIMIT)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--plot", type=Path, nargs="?", const=PLOT, help="save the plot (default: the one in docs/)")
    arguments = parser.parse_args(argv)
    time_limit, recipes = chosen_time_limit(arguments), suite.chosen(arguments)

    options = {label: Options(SOLVERS[label], time_limit) for label in arguments.solvers}
    outcomes = run_all([Run(recipe, *choice) for recipe in recipes for choice in options.items()], arguments.jobs)
    print_summary(outcomes, recipes, time_limit)
    print_plants(outcomes, recipes)
    if arguments.plot:
        save_plot(outcomes, time_limit, arguments.plot)
    return exit_status(outcomes)


if __name__ == "__main__":
    sys.exit(main())
