"""Tanks, duties, exchangers, reactions and sums: each finds what was not measured, and keeps the proof."""

import json

import pytest

from tests.payloads import EXAMPLES, network, readings, reconciled


def solved(plant, values, sigma=0.1):
    result = reconciled(plant, readings(values, sigma=sigma))
    assert result.status == "optimal"
    return result, {name: variable.value for name, variable in result.variables.items()}


def test_tank_shares_the_imbalance_with_its_stock():
    plant = network("in:>silo", "out:silo>", nodes=[{"id": "silo", "kind": "tank"}])
    result, values = solved(plant, {"in": 50, "out": 60, "silo.stock_change": -13}, sigma=1)
    assert values == pytest.approx({"in.flow": 49, "out.flow": 61, "silo.stock_change": -12})
    assert result.objective == pytest.approx(3)


def test_falling_stock_brings_its_own_assay():
    plant = network("in:>silo", "out:silo>", nodes=[{"id": "silo", "kind": "tank", "period": 8}], properties=["Ni"])
    _, values = solved(plant, {"in": 30, "silo.stock_change": -80, "in.Ni": 2, "silo.Ni": 6})
    assert (values["out.flow"], values["out.Ni"]) == pytest.approx((40, 3))


def test_duty_is_found_in_its_own_unit():
    heater = {"id": "heater", "transfers": [{"kind": "duty", "property": "h", "factor": 3600}]}
    plant = network("in:>heater", "out:heater>", nodes=[heater], properties=["h"])
    _, values = solved(plant, {"in": 720, "in.h": 100, "out.h": 350})
    assert values["heater.duty"] == pytest.approx(50)


def test_loss_of_flow_concentrates_what_stays():
    dryer = {"id": "dryer", "transfers": [{"kind": "loss", "property": "flow"}], "unconserved": ["T"]}
    plant = network("in:>dryer", "out:dryer>", nodes=[dryer], properties=["solids", "T"])
    _, values = solved(plant, {"in": 90, "in.solids": 40, "out.solids": 60, "in.T": 20, "out.T": 75})
    assert (values["dryer.loss"], values["out.T"]) == pytest.approx((30, 75))


def test_exchanger_finds_the_unmetered_side():
    sides = {"hot": {"inlet": "a", "outlet": "b", "heat_capacity": 2}, "cold": {"inlet": "c", "outlet": "d"}}
    exchanger = {"id": "E", "kind": "exchanger", "heat": "T", **sides}
    plant = network("a:>E", "b:E>", "c:>E", "d:E>", nodes=[exchanger], properties=["T"])
    _, values = solved(plant, {"a": 10, "a.T": 150, "b.T": 90, "c.T": 20, "d.T": 50})
    assert (values["d.flow"], values["E.duty"]) == pytest.approx((40, 1200))


def test_reaction_finds_its_extent_and_the_change_in_moles():
    reactor = {"id": "R", "reactions": [{"id": "crack", "stoichiometry": {"A": -1, "B": 2}}]}
    fractions = [{"id": name, "min": 0, "max": 1} for name in "AB"]
    sums = [{"id": "moles", "properties": ["A", "B"], "total": 1}]
    plant = network("in:>R", "out:R>", nodes=[reactor], properties=fractions, sums=sums)
    result, values = solved(plant, {"in": 100, "in.A": 0.9, "out.B": 0.5}, sigma=0.01)
    assert (values["R.crack"], values["out.flow"], values["out.A"]) == pytest.approx((80 / 3, 380 / 3, 0.5))
    assert result.global_test.dof == 0


def test_full_analyses_are_closed_to_their_total():
    sums = [{"id": "all", "properties": ["A", "B"], "total": 100}]
    plant = network("x:>mix", "y:>mix", "z:mix>", properties=["A", "B"], sums=sums)
    measured = {"x": 10, "y": 30, "z": 40, "x.A": 21, "x.B": 81, "y.A": 60, "y.B": 40, "z.A": 50, "z.B": 50}
    result, values = solved(plant, measured, sigma=1)
    assert (values["x.A"], values["x.B"], result.objective) == pytest.approx((20, 80, 2), rel=1e-5)
    assert result.global_test.dof == 5


def test_example_with_all_of_them_is_proven():
    result = reconciled(**json.loads((EXAMPLES / "reactor.json").read_text()))
    assert (result.status, result.global_test.passed) == ("optimal", True)
    assert result.kpis["conversion"].value == pytest.approx(57.3, abs=0.5)
