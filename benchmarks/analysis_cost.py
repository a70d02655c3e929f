"""The analysis beside the solve that it follows: time and memory."""

import argparse
import statistics
import time

import solver
import solver.analysis
from benchmarks.memory import peak_megabytes
from benchmarks.plants import generate
from benchmarks.runner import in_processes
from benchmarks.simulation import FIRST_POINT
from benchmarks.tables import print_table

Case = tuple[str, int, int]
"""Family, streams and biased meters."""

CASES: tuple[Case, ...] = (
    ("metered", 30, 0),
    ("metered", 1_000, 0),
    ("metered", 1_000, 3),
    ("partial", 1_000, 0),
    ("metered", 10_000, 0),
    ("metered", 10_000, 3),
)


def measure(case: Case) -> list[object]:
    """Run in a fresh process, so that the peak memory is this plant's alone."""
    family, streams, biased = case
    solver.warm_up()
    solver.analysis.warm_up()
    problem = generate(family, streams, biased=biased).problem
    options = solver.Options() if family == "metered" else FIRST_POINT
    solves, analyses = [], []
    for _ in range(max(5, min(101, 10_000 // streams))):
        started = time.process_time()
        point = solver.solve(problem, options).point
        solved = time.process_time()
        if point is None:
            raise RuntimeError(f"no point found for {case}")
        analysis = solver.analysis.analyse(problem, point)
        solves.append(solved - started)
        analyses.append(time.process_time() - solved)
    solve, analyse = statistics.median(solves), statistics.median(analyses)
    found = analysis.classes.count("unobservable"), len(analysis.gross_errors)
    return [*case, *found, 1000 * solve, 1000 * analyse, f"{analyse / solve:.1f}x", round(peak_megabytes())]


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    cases = CASES[:2] if parser.parse_args(argv).quick else CASES
    header = ["Plant", "Streams", "Biased meters", "Unobservable", "Gross errors"]
    print_table(
        "Cost of the analysis, three assays",
        [*header, "Solve ms", "Analysis ms", "Analysis / solve", "Peak MB"],
        [row for case in cases for row in in_processes(measure, [case], jobs=1)],
        "Medians of CPU time. The part-metered solve stops at its first point, with no proof. "
        "Peak memory is that of a process that builds, solves and analyses the plant.",
    )
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
