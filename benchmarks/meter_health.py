"""How often pooling 24 snapshots names a meter with a steady bias, a step or a drift, and how often a sound one."""

import argparse
from collections import Counter

import numpy as np

from benchmarks.plants import generate
from benchmarks.plants.plant import Plant
from benchmarks.simulation import percent, read_again, reconcile, well_checked
from benchmarks.tables import print_table
from solver.analysis import Health, meter_health
from solver.problem import Floats

SNAPSHOTS, STREAMS, PLANTS = 24, 30, 5
HOURS = np.arange(SNAPSHOTS, dtype=float)
SCENARIOS: dict[str, tuple[Floats, int]] = {
    "steady 1 sigma": (np.full(SNAPSHOTS, 1.0), 0),
    "steady 2 sigma": (np.full(SNAPSHOTS, 2.0), 0),
    "steady 10 sigma": (np.full(SNAPSHOTS, 10.0), 0),
    "step to 3 sigma at hour 12": (3.0 * (HOURS >= 12), 12),
    "drift to 6 sigma from hour 8": (6 * np.maximum(HOURS - 8, 0) / 15, 8),
}
"""The bias in each snapshot, and when it begins."""


def watch(plant: Plant, random: np.random.Generator, biases: Floats) -> Health:
    """`biases` is in sigmas, snapshots by meters."""
    problems = [read_again(plant, random, row) for row in biases]
    points, analyses = zip(*map(reconcile, problems), strict=True)
    z = np.array([analysis.tests.z for analysis in analyses])
    bias_sigma = np.array([analysis.tests.bias_sigma for analysis in analyses])
    hours = np.arange(len(biases), dtype=float)
    return meter_health(plant.problem.meters.tags, hours, z, bias_sigma, lambda hour: (problems[hour], points[hour]))


def scenario_row(plants: list[Plant], profile: Floats, start: int, trials: int) -> list[object]:
    random, counts, lateness = np.random.default_rng(3), Counter[str](), []
    candidates = [well_checked(plant) for plant in plants]
    for trial in range(trials):
        plant, meter = plants[trial % len(plants)], int(random.choice(candidates[trial % len(plants)]))
        biases = np.zeros((SNAPSHOTS, len(plant.problem.meters.tags)))
        biases[:, meter] = profile * random.choice([-1, 1])
        faults = watch(plant, random, biases).faults
        found = [fault for fault in faults if meter in fault.meters and profile.any()]
        counts["named"] += bool(found)
        counts["false"] += len(faults) > len(found)
        lateness += [abs(fault.start - start) for fault in found]
    named = percent(counts["named"], trials) if profile.any() else None
    return [trials, named, percent(counts["false"], trials), float(np.median(lateness)) if lateness else None]


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    trials = 1 if parser.parse_args(argv).quick else 25
    rows = []
    for family, properties in (("linear", 0), ("metered", 3)):
        plants = [generate(family, STREAMS, properties, seed) for seed in range(PLANTS)]
        rows.append([family, "none", *scenario_row(plants, np.zeros(SNAPSHOTS), 0, 6 * trials)])
        for name, (profile, start) in SCENARIOS.items():
            count = 4 * trials if name == "steady 2 sigma" else trials
            rows.append([family, name, *scenario_row(plants, profile, start, count)])
    print_table(
        f"Meter health over {SNAPSHOTS} snapshots of {STREAMS}-stream plants, significance 5%",
        ["Plants", "Fault", "Runs", "Faulty meter named", "Any sound meter named", "Median error of the start, hours"],
        rows,
        "The fault is on a meter whose adjustment carries at least half of its variance.",
    )
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
