from dataclasses import replace

import numpy as np
import pytest

from benchmarks.meter_health import watch
from benchmarks.plants import generate
from benchmarks.simulation import well_checked
from solver.analysis import meter_health
from solver.analysis.estimator import Estimator
from tests.solver.analysis.plants import pipe


def never_loaded(snapshot):
    raise AssertionError("a sound plant needs no snapshot loaded")


def pipe_health(biases, seed=0, absent=(), **options):
    """Meters in series with sigma 1, whose z is each one's distance from the mean of the others. One row an hour."""
    count, meters = biases.shape
    readings = 100 + biases + np.random.default_rng(seed).standard_normal(biases.shape)
    for place in absent:
        readings[place] = np.nan
    present = np.isfinite(readings).sum(axis=1, keepdims=True)
    sigma = np.sqrt(present / (present - 1)) + 0 * readings
    z = (readings - np.nanmean(readings, axis=1, keepdims=True)) * sigma

    def load(hour):
        problem = pipe(*np.nan_to_num(readings[hour]))
        return replace(problem, meters=problem.meters.subset(np.isfinite(readings[hour]))), None

    tags = [f"m{meter}" for meter in range(meters)]
    return meter_health(tags, 3600.0 * np.arange(count), z, sigma, **({"load": load} | options))


def one_fault(profile, meters=4):
    return np.outer(profile, np.arange(meters) == 1)


def test_the_simulated_evidence_is_what_an_analysis_gives():
    estimator = Estimator(pipe(1, 2, 6), np.full(3, 3.0))
    assert estimator.z == pytest.approx(np.array([-2, -1, 3]) * 1.5**0.5)
    assert estimator.spread == pytest.approx([1.5**0.5] * 3)


def test_a_steady_two_sigma_bias_is_named_nine_times_in_ten():
    healths = [pipe_health(one_fault(np.full(24, 2.0)), seed) for seed in range(30)]
    assert np.mean([health.suspect[1] for health in healths]) >= 0.9
    assert np.mean([health.suspect[[0, 2, 3]].any() for health in healths]) <= 0.1
    assert np.mean([health.bias[1] for health in healths]) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("hours", [24, 500])
def test_false_alarms_stay_under_the_level(hours):
    assert np.mean([bool(pipe_health(np.zeros((hours, 6)), seed).faults) for seed in range(150)]) <= 0.05


def test_a_sound_plant_loads_nothing():
    health = pipe_health(np.zeros((24, 4)), load=never_loaded)
    assert health.snapshots.tolist() == [24] * 4
    assert health.bias_sigma == pytest.approx([(4 / 3 / 24) ** 0.5] * 4, rel=0.05)


@pytest.mark.parametrize("size", [4, 300])
def test_a_step_is_dated_and_its_neighbours_are_cleared(size):
    health = pipe_health(one_fault(size * (np.arange(100) >= 70)))
    (fault,) = health.faults
    assert (fault.meters, fault.kind, fault.start, fault.end, fault.rates) == ((1,), "bias", 70, 99, (0,))
    assert fault.biases == pytest.approx([size], abs=0.6)
    assert np.abs(health.bias[[0, 2, 3]]).max() < 0.4


def test_a_drift_has_a_start_and_a_rate():
    (fault,) = pipe_health(one_fault(-0.06 * np.maximum(np.arange(168) - 60, 0))).faults
    assert (fault.meters, fault.kind, fault.end) == ((1,), "drift", 167)
    assert fault.start == pytest.approx(60, abs=12)
    assert fault.rates[0] * 3600 == pytest.approx(-0.06, rel=0.15)
    assert fault.biases[0] == pytest.approx(-6.4, abs=0.6)


def test_a_fault_that_was_mended_has_an_end():
    hours = np.arange(100)
    (fault,) = pipe_health(one_fault(6.0 * ((hours >= 20) & (hours < 60)))).faults
    assert (fault.start, fault.end) == (20, 59)


def test_a_small_fault_is_seen_beside_a_large_one():
    biases = np.zeros((48, 6))
    biases[:, 0], biases[:, 4] = 12, -2.5
    faults = pipe_health(biases).faults
    assert [fault.meters for fault in faults] == [(0,), (4,)]
    assert [fault.biases[0] for fault in faults] == pytest.approx([12, -2.5], abs=0.5)


@pytest.mark.parametrize("hour", [0, 12, 23])
def test_one_spike_is_no_persistent_fault(hour):
    assert pipe_health(one_fault(500.0 * (np.arange(24) == hour))).faults == ()


def test_two_meters_in_series_are_named_together():
    (fault,) = pipe_health(one_fault(np.full(24, 3.0), meters=2)).faults
    assert dict(zip(fault.meters, fault.biases, strict=True)) == pytest.approx({0: -3, 1: 3}, abs=0.8)


def test_missing_readings_are_skipped():
    health = pipe_health(one_fault(np.full(40, 5.0), meters=5), absent=[np.s_[::3, 1], np.s_[5:15, 2], np.s_[:, 4]])
    assert [fault.meters for fault in health.faults] == [(1,)]
    assert health.snapshots.tolist() == [40, 26, 30, 40, 0]
    assert np.isnan(health.bias[4])


@pytest.mark.parametrize("hours", [0, 1, 2])
def test_too_few_snapshots_name_nothing(hours):
    assert pipe_health(one_fault(np.full(hours, 50.0)), load=never_loaded).faults == ()


@pytest.mark.parametrize("size", [2, 30])
def test_a_bilinear_plant(size):
    generated = generate("metered", 15, 2, 0)
    meter = int(well_checked(generated)[0])
    biases = np.zeros((24, len(generated.problem.meters.tags)))
    biases[:, meter] = size
    assert [fault.meters for fault in watch(generated, np.random.default_rng(0), biases).faults] == [(meter,)]


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="ascending"):
        meter_health(["a"], np.array([1.0, 0.0]), np.zeros((2, 1)), np.ones((2, 1)), never_loaded)
    with pytest.raises(ValueError, match="2 snapshots by 1 meters"):
        meter_health(["a"], np.array([0.0, 1.0]), np.zeros((1, 2)), np.ones((1, 2)), never_loaded)
