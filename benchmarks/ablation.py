"""What each technique of `auto` is worth: the same plants with one technique left out at a time."""

import argparse
import sys

import solver
from benchmarks import suite
from benchmarks.runner import (
    SHIFT,
    Run,
    add_run_arguments,
    chosen_time_limit,
    exit_status,
    mean_seconds,
    open_gaps,
    proven,
    run_all,
    shifted_mean,
)
from benchmarks.tables import print_table
from solver import Options

TIME_LIMIT = 5.0
PLANTS = 8
NODE_SHIFT = 10
BASELINE = "nothing"


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ablation", description=__doc__)
    suite.add_arguments(parser, PLANTS)
    add_run_arguments(parser, TIME_LIMIT)
    techniques = list(solver.TECHNIQUES)
    parser.add_argument("--techniques", nargs="+", choices=techniques, default=techniques)
    arguments = parser.parse_args(argv)
    time_limit, recipes = chosen_time_limit(arguments), suite.chosen(arguments)

    options = {BASELINE: Options(time_limit=time_limit)}
    for name in arguments.techniques:
        # The sparse moments only serve where the lifted block does not, so they are left out together with it.
        names = ("lifted", name) if name == "moment" else (name,)
        options[" and ".join(names)] = Options(time_limit=time_limit, without=frozenset(names))
    outcomes = run_all([Run(recipe, *choice) for recipe in recipes for choice in options.items()], arguments.jobs)

    families = list(dict.fromkeys(recipe.family for recipe in recipes))
    baseline = mean_seconds(list(outcomes[BASELINE].values()), time_limit)
    rows = []
    for label, by_plant in outcomes.items():
        runs = list(by_plant.values())
        mean, nodes = mean_seconds(runs, time_limit), shifted_mean([run.nodes for run in runs], NODE_SHIFT)
        by_family = [
            mean_seconds([run for recipe, run in by_plant.items() if recipe.family == family], time_limit)
            for family in families
        ]
        counts = f"{proven(runs)} of {len(runs)}"
        rows.append([label, counts, mean, f"{mean / baseline:.2f}x", round(nodes), open_gaps(runs), *by_family])
    header = ["Left out", "Proven", "Mean s", "Slowdown", "Mean nodes", "Open gaps, median / worst"]
    note = (
        f"One thread and {time_limit:g} s a run. Means are geometric, shifted by {SHIFT:g} s and {NODE_SHIFT} nodes,"
        " with an unproven run counted at the limit."
    )
    print_table("Ablation of auto", [*header, *(f"{family} s" for family in families)], rows, note)
    return exit_status(outcomes)


if __name__ == "__main__":
    sys.exit(main())
