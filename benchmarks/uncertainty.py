"""Do the intervals cover the truth, how often is a sound meter accused, and how often is a faulty one found?"""

import argparse

import numpy as np

from benchmarks.plants import generate
from benchmarks.plants.plant import Plant
from benchmarks.simulation import percent, read_again, reconcile, well_checked
from benchmarks.tables import print_table
from solver.analysis import HALF_WIDTH, analyse

FAMILIES = (("linear", 0), ("metered", 3), ("partial", 3))
STREAMS, PLANTS = 30, 5
BIASES = (2, 3, 4, 5, 7, 10, 20)


def clean_row(plants: list[Plant], trials: int) -> list[object]:
    random = np.random.default_rng(1)
    covered = intervals = failed = accused = 0.0
    for trial in range(trials):
        plant = plants[trial % len(plants)]
        point, analysis = reconcile(read_again(plant, random))
        estimated = analysis.sigma > 0
        covered += np.count_nonzero((np.abs(point - plant.true_point) <= HALF_WIDTH * analysis.sigma)[estimated])
        intervals += np.count_nonzero(estimated)
        failed += not analysis.global_test.passed
        accused += bool(analysis.gross_errors)
    return [trials, percent(covered, intervals), percent(failed, trials), percent(accused, trials)]


def power_cell(plants: list[Plant], sizes: list[dict[int, float]], trials: int, faults: int = 1) -> str:
    """`sizes` holds, for each plant, the bias in sigmas that each candidate reading gets when it is drawn."""
    random = np.random.default_rng(2)
    named = false_names = 0
    for trial in range(trials):
        plant, candidates = plants[trial % len(plants)], sizes[trial % len(plants)]
        faulty = random.choice(list(candidates), faults, replace=False)
        biases = np.zeros(len(plant.problem.meters.tags))
        biases[faulty] = [candidates[reading] * random.choice([-1, 1]) for reading in faulty]
        analysis = reconcile(read_again(plant, random, biases))[1]
        named += analysis.tests.suspect[faulty].sum()
        false_names += sum(not set(faulty) & set(error.readings) for error in analysis.gross_errors)
    return f"{named / (faults * trials):.0%} ({false_names / trials:.2f})"


def detectable(plant: Plant) -> dict[int, float]:
    """What the analysis says it would see nine times in ten, for the readings where that is under 10 sigma."""
    problem = read_again(plant, np.random.default_rng(0))
    sizes = analyse(problem, plant.true_point).tests.detectable_bias / problem.meters.sigma
    return {int(reading): float(sizes[reading]) for reading in np.flatnonzero(sizes < 10)}


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    clean_trials, trials = (20, 2) if parser.parse_args(argv).quick else (2000, 150)
    plants = {
        family: [generate(family, STREAMS, properties, seed) for seed in range(PLANTS)]
        for family, properties in FAMILIES
    }
    print_table(
        f"Clean snapshots of {STREAMS}-stream plants, significance 5%",
        ["Plants", "Snapshots", "95% intervals cover", "Global test fails", "Any meter named"],
        [[family, *clean_row(group, clean_trials)] for family, group in plants.items()],
        f"An alarm rate of 5% is measured to within {200 * (0.05 * 0.95 / clean_trials) ** 0.5:.1f} points.",
    )

    checked = {family: [well_checked(plant).tolist() for plant in group] for family, group in plants.items()}

    def row(size: float, faults: int) -> list[str]:
        return [
            power_cell(group, [dict.fromkeys(readings, size) for readings in checked[family]], trials, faults)
            for family, group in plants.items()
        ]

    rows = [[f"{size} sigma", *row(size, 1)] for size in BIASES]
    rows.append(["three at once, 10 sigma", *row(10, 3)])
    promised = [power_cell(group, [detectable(plant) for plant in group], trials) for group in plants.values()]
    rows.append(["the stated detectable bias", *promised])
    print_table(
        "Faulty meter named (and false names a snapshot)",
        ["Bias", *plants],
        rows,
        f"{trials} snapshots a cell. The bias is on a meter whose adjustment carries at least half of its variance; "
        "in the last row, on any meter whose detectable bias is under 10 sigma.",
    )
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
