"""Fully metered plants with three assays: our proof beside Ipopt's local solve and SCIP's proof."""

import argparse
import sys

from benchmarks import peers
from benchmarks.memory import peak_megabytes
from benchmarks.peers import Outcome
from benchmarks.plants import generate
from benchmarks.runner import in_processes, median_run, ours, warm_up
from benchmarks.tables import figure, print_table
from solver import Options

SIZES = (30, 100, 1_000, 10_000)
LARGEST_FOR_SCIP = 1_000  # it finds no feasible point in a minute even here


def memory_of_one_solve(streams: int) -> float:
    """Run in a fresh process: the interpreter, the libraries, the request and its solve."""
    ours(generate("metered", streams).problem, Options())
    return peak_megabytes()


def compare(streams: int, scip_limit: float) -> tuple[Outcome, Outcome, Outcome | None]:
    problem = generate("metered", streams).problem
    repeats = max(3, min(51, 3_000 // streams))
    proof = median_run(lambda: ours(problem, Options()), repeats)
    ipopt = peers.Ipopt(problem)
    start = ipopt.readings()
    local = median_run(lambda: ipopt.solve(start), repeats)
    scip = peers.scip(problem, Options(time_limit=scip_limit)) if streams <= LARGEST_FOR_SCIP else None
    return proof, local, scip


def against(peer: Outcome | None, proof: Outcome, finished: str) -> list[object]:
    """A peer's time and its ratio to ours; both are floors when it did not finish."""
    if peer is None:
        return ["not run", None]
    floor = "" if peer.status == finished else ">"
    remark = ", no point" if peer.point is None else ""
    return [f"{floor}{figure(1000 * peer.seconds)}{remark}", f"{floor}{figure(peer.seconds / proof.seconds)}x"]


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument("--streams", type=int, nargs="+", default=SIZES)
    parser.add_argument("--scip-limit", type=float, default=30, help="seconds")
    parser.add_argument("--quick", action="store_true", help="30 and 100 streams, and a second for SCIP")
    arguments = parser.parse_args(argv)
    sizes, scip_limit = (SIZES[:2], 1) if arguments.quick else (arguments.streams, arguments.scip_limit)

    warm_up()
    rows, seconds = [], {}
    for streams in sizes:
        (memory,) = in_processes(memory_of_one_solve, [streams], jobs=1)
        proof, local, scip = compare(streams, scip_limit)
        seconds[streams] = proof.seconds
        tenth = seconds.get(streams // 10)
        growth = f"{proof.seconds / tenth:.1f}x" if tenth else None
        objectives = [None if run.objective is None else f"{run.objective:.2f}" for run in (proof, local)]
        beside = [*against(local, proof, "feasible"), *against(scip, proof, "optimal")]
        rows.append([streams, proof.status, 1000 * proof.seconds, growth, round(memory), *beside, *objectives])

    header = ["Streams", "Status", "Ours ms", "Time over a tenth the size", "Peak MB"]
    header += ["Ipopt ms", "Ipopt / ours", "SCIP ms", "SCIP / ours", "Our objective", "Ipopt's"]
    note = (
        "One thread. Ours and Ipopt's are medians of at least three runs; > marks a peer that did not finish."
        " The peers' times leave out building their models, and Ipopt starts at the readings."
        " Peak memory is that of a fresh process that builds and solves the plant."
    )
    print_table("Fully metered plants, three assays", header, rows, note)
    return 0


if __name__ == "__main__":
    sys.exit(main())
