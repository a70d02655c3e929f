"""Table 1 of Ruiz and Grossmann, repeated: McCormick envelopes alone against McCormick with the vector cuts.

The paper's data is unpublished, so the plants are ours, in the shape of its two examples.
"""

import argparse
import statistics
import sys

import solver
from benchmarks.plants import generate
from benchmarks.runner import warm_up
from benchmarks.tables import print_table
from solver import Options, Solution
from solver.solution import Relaxation

PIPELINES: tuple[Relaxation, ...] = ("mccormick", "vector", "auto")
SHAPES = (("mixer", 4), ("network", 7), ("network", 11))
PAPER_GAP = 1e-2  # the paper's epsilon, with no relative gap


def columns(solution: Solution) -> list[object]:
    root = solution.lower_bound if solution.root_lower_bound is None else solution.root_lower_bound
    unfinished = "" if solution.status == "optimal" else ">"
    return [f"{root:.3f}", f"{unfinished}{solution.nodes:,}", f"{unfinished}{solution.seconds:.3f}"]


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="plants of each shape")
    parser.add_argument("--time-limit", type=float, default=15)
    parser.add_argument("--quick", action="store_true", help="one mixer and one network")
    arguments = parser.parse_args(argv)
    shapes, seeds = (SHAPES[:2], 1) if arguments.quick else (SHAPES, arguments.seeds)

    warm_up()
    rows, node_ratios, time_ratios = [], [], []
    for plant in (generate(family, streams, 1, seed) for family, streams in shapes for seed in range(seeds)):
        mccormick, vector, auto = (
            solver.solve(plant.problem, Options(name, arguments.time_limit, absolute_gap=PAPER_GAP, relative_gap=0))
            for name in PIPELINES
        )
        rows.append([plant.name, f"{auto.objective:.3f}", *columns(mccormick), *columns(vector), auto.seconds])
        if mccormick.status == vector.status == "optimal":
            node_ratios.append(max(1, mccormick.nodes) / max(1, vector.nodes))
            time_ratios.append(mccormick.seconds / vector.seconds)

    measures = [f"{name} {measure}" for name in PIPELINES[:2] for measure in ("root bound", "nodes", "s")]
    note = f"Absolute gap {PAPER_GAP}; > marks a run stopped at {arguments.time_limit:g} s."
    if node_ratios:
        note += (
            f" Where both finished, mccormick took {min(node_ratios):.2g} to {max(node_ratios):.3g} times the nodes of"
            f" vector (geometric mean {statistics.geometric_mean(node_ratios):.2g}) and"
            f" {statistics.geometric_mean(time_ratios):.2g} times the time."
        )
    print_table("The paper's two pipelines", ["Plant", "Optimum", *measures, "auto s"], rows, note)
    return 0


if __name__ == "__main__":
    sys.exit(main())
