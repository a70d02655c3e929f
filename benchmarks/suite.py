"""The plants on which solvers are compared."""

import argparse

from benchmarks.plants import Recipe

SIZES = {
    "metered": ((30, 3), (120, 3)),
    "partial": ((17, 3), (30, 3), (60, 3), (120, 3)),
    "sparse": ((12, 3), (20, 3), (30, 3), (60, 3)),
    "assays": ((7, 3), (11, 2), (17, 3), (28, 3)),
}
"""Streams and properties. Plants take these sizes in turn, with the seeds 0, 1, 2 and so on."""

TRAPS = (
    (8, 1), (12, 3), (13, 34), (12, 161), (12, 52), (14, 55), (8, 73), (12, 39), (12, 76), (12, 87),
    (14, 90), (8, 96), (14, 102), (12, 111), (12, 147), (12, 148), (14, 174), (8, 180), (12, 183), (12, 184),
)  # fmt: skip
"""Streams and seed of two-property plants on which Ipopt, started at the readings, stops at the wrong optimum."""

FAMILIES = (*SIZES, "trap")
PLANTS = 4


def recipes(family: str, count: int) -> list[Recipe]:
    if family == "trap":
        return [Recipe(family, streams, 2, seed) for streams, seed in TRAPS[:count]]
    sizes = SIZES[family]
    # Every other pair of metered plants has three biased meters.
    biased = [3 * (seed // 2 % 2) if family == "metered" else 0 for seed in range(count)]
    return [Recipe(family, *sizes[seed % len(sizes)], seed, biased[seed]) for seed in range(count)]


def add_arguments(parser: argparse.ArgumentParser, plants: int = PLANTS) -> None:
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--seeds", type=int, help=f"plants of each family (default {plants}; 1 with --quick)")
    parser.set_defaults(full_seeds=plants)


def chosen(arguments: argparse.Namespace) -> list[Recipe]:
    count = arguments.seeds or (1 if arguments.quick else arguments.full_seeds)
    return [recipe for family in arguments.families for recipe in recipes(family, count)]
