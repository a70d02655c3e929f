"""Uncertainty as people state it, dead meters and shut-in streams."""

import math

import pytest

from app.reconciliation import Plant, reconcile_snapshot
from app.schemas.request import ReconciliationRequest
from tests.payloads import network, reading_of, readings, reconciled, warnings_of

TEE = network("main:>tee", "east:tee>", "west:tee>")


@pytest.mark.parametrize(
    ("value", "uncertainty", "sigma"),
    [
        (-0.09, {"relative_sigma": 0.03}, 0.0027),
        (0.1, {"relative_sigma": 0.03, "min_sigma": 0.02}, 0.02),
        (10, {"relative_sigma": 0.03, "min_sigma": 0.02}, 0.3),
        (10, {"half_width_95": 0.98}, 0.5),
        (-10, {"relative_half_width_95": 0.049}, 0.25),
    ],
)
def test_stated_uncertainty_becomes_a_sigma(value, uncertainty, sigma):
    result = reconciled(network("gas:>", properties=["dew"]), readings({"gas.dew": value}, **uncertainty))
    assert result.measurements[0].sigma == pytest.approx(sigma)
    assert result.variables["gas.dew"].sigma == pytest.approx(sigma)
    assert result.variables["gas.dew"].value == pytest.approx(value)


@pytest.mark.parametrize("zero", [0, -0.0, 1e-12, 1e-38])
def test_percent_sigma_does_not_pin_a_dead_meter(zero):
    result = reconciled(TEE, readings({"main": 100, "east": zero, "west": 40}, relative_sigma=0.02))
    assert warnings_of(result)["zero_reading"] == ["east.flow"]
    assert reading_of(result, "east.flow").exclusion == "zero_reading"
    assert result.variables["east.flow"].value == pytest.approx(60)
    assert result.variables["east.flow"].sigma == pytest.approx(math.hypot(2, 0.8))
    assert result.objective == pytest.approx(0, abs=1e-8)


def test_zero_with_a_floor_is_used_and_mentioned():
    result = reconciled(TEE, readings({"main": 40, "east": 0, "west": 40}, relative_sigma=0.02, min_sigma=0.5))
    assert warnings_of(result)["zero_reading_kept"] == ["east.flow"]
    assert not reading_of(result, "east.flow").excluded


def test_shut_in_stream_carries_nothing_and_its_readings_are_left_out():
    plant = network("main:>tee", "east:tee>", "west:tee>", nodes=[{"id": "tee"}], properties=["Ni"])
    plant["streams"][1]["flow"] = {"min": 5}
    values = {"main": 42, "east": 17, "west": 40, "main.Ni": 3, "east.Ni": 9}
    result = reconciled(plant, readings(values), shut_in=["east"])
    assert (result.variables["east.flow"].value, result.variables["east.flow"].variable_class) == (0, "fixed")
    assert result.variables["west.flow"].value == pytest.approx(41)
    assert result.variables["west.Ni"].value == pytest.approx(3)
    assert [reading.tag for reading in result.measurements if reading.exclusion == "shut_in"] == [
        "east.flow",
        "east.Ni",
    ]
    assert warnings_of(result) == {"shut_in_but_flowing": ["east.flow"]}
    assert result.variables["east.Ni"].value is None


def test_reading_far_outside_its_bounds_is_mentioned():
    plant = network("gas:>", properties=[{"id": "N2", "min": 0, "max": 1}])
    result = reconciled(plant, readings({"gas": 3, "gas.N2": 78}))
    assert warnings_of(result)["reading_out_of_bounds"] == ["gas.N2"]


def test_compiled_plant_serves_snapshots_with_gaps():
    pairs = [{"a": "main.flow", "b": "east.flow", "rho": 0.3}, {"a": "main.flow", "b": "west.flow", "rho": 0.5}]
    request = ReconciliationRequest.model_validate(
        {"network": TEE, "measurements": readings({"main": 0, "east": 0, "west": 0}), "correlations": pairs}
    )
    plant = Plant(request.network, request.measurements, request.correlations)
    shut = reconcile_snapshot(plant.snapshot([52, 0, 50], shut_in=["east"]))
    assert shut.objective == pytest.approx(4)
    gap = reconcile_snapshot(plant.snapshot([90, math.nan, 50]))
    assert [reading.tag for reading in gap.measurements] == ["main.flow", "west.flow"]
    assert gap.variables["east.flow"].value == pytest.approx(40)
    assert gap.variables["east.flow"].sigma == pytest.approx(1)
    empty = reconcile_snapshot(plant.snapshot([math.nan] * 3))
    assert "no_readings" in warnings_of(empty)
    assert {variable.value for variable in empty.variables.values()} == {None}
