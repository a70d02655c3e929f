import json
import math

import pytest

import solver.analysis
from app.reconciliation import interim_result, prepare
from app.schemas.request import EXAMPLE, ReconciliationRequest
from app.schemas.result_example import EXAMPLE_RESULT
from solver import AssumedBound, Solution
from tests.payloads import network, readings, reconciled, warnings_of

TEE = ("main:>tee", "east:tee>", "west:tee>")


def test_result_has_classes_sigmas_and_imbalances():
    result = reconciled(network(*TEE, "lone:>"), readings({"main": 73, "east": 30, "west": 40, "lone": 5}))
    document = json.loads(result.model_dump_json())
    assert document["variables"]["main.flow"] == pytest.approx(
        {"value": 72, "sigma": math.sqrt(2 / 3), "class": "redundant"}
    )
    assert document["variables"]["lone.flow"]["class"] == "nonredundant"
    assert (result.measurements[3].z, result.measurements[3].detectable_bias) == (None, None)
    assert document["imbalances"] == [
        pytest.approx({"node": "tee", "quantity": "flow", "side": None, "imbalance": 3, "sigma": 3**0.5, "z": 3**0.5})
    ]
    assert (result.stop_reason, warnings_of(result)) == ("finished", {"stream_not_joined": ["lone"]})


def test_unobservable_values_are_null_and_the_completion_balances():
    result = reconciled(network(*TEE), readings({"main": 70}))
    assert (result.variables["east.flow"].value, result.variables["east.flow"].sigma) == (None, None)
    assert sum(result.completion.values()) == pytest.approx(70)
    assert [len(group.add_meters) for group in result.unobservable] == [1]
    assert warnings_of(result) == {"no_redundancy": [], "unobservable": ["east.flow", "west.flow"]}


def test_bounds_constraints_and_high_correlations_are_mentioned():
    plant = network(*TEE, constraints=[{"id": "cap", "terms": {"main.flow": 1}, "max": 49}])
    pair = [{"a": "main.flow", "b": "west.flow", "rho": 0.999}]
    found = warnings_of(reconciled(plant, readings({"main": 50, "east": -2, "west": 50.01}), correlations=pair))
    assert found["on_bound"] == ["east.flow"]
    assert found["constraint_active"] == ["cap"]
    assert found["high_correlation"] == ["main.flow", "west.flow"]


def test_infeasible_plant_names_its_conflict():
    plant = network(*TEE, constraints=[{"id": "absurd", "terms": {"east.flow": 1, "main.flow": -1}, "min": 5}])
    result = reconciled(plant, readings({"main": 50}))
    assert (result.status, result.objective, result.variables) == ("infeasible", None, {})
    assert "constraint absurd" in result.conflict
    assert result.measurements[0].reconciled is None


def test_kpis_and_advice():
    split = {"products": ["east"], "feeds": ["main"]}
    kpis = [
        {"id": "pull", "kind": "yield", **split, "scale": 100, "unit": "%"},
        {"id": "recovery", "kind": "recovery", "property": "Ni", **split},
        {"id": "metal", "kind": "component_flow", "property": "Ni", "streams": ["east", "west"]},
        {"id": "cobalt", "kind": "ratio", "numerator": [{"variables": ["east.Co"]}]},
    ]
    values = {"main": 100, "east": 20, "main.Ni": 5, "east.Ni": 15}
    plant = network(*TEE, properties=["Ni", "Co"], kpis=kpis)
    result = reconciled(plant, readings(values), advice=["recovery", "west.flow"])
    figures = {name: kpi.value for name, kpi in result.kpis.items()}
    assert figures == pytest.approx({"pull": 20, "recovery": 0.6, "metal": 500, "cobalt": None})
    assert result.kpis["pull"].sigma == pytest.approx(20 * math.hypot(1 / 20, 1 / 100))
    assert warnings_of(result)["kpi_unobservable"] == ["cobalt"]
    recovery, west = result.advice
    assert (recovery.target, recovery.sources[0].tag) == ("recovery", "main.Ni")
    assert recovery.new_meters[0].target_sigma < recovery.sigma
    assert {source.tag: source.share for source in west.sources} == pytest.approx({"main.flow": 0.5, "east.flow": 0.5})


@pytest.mark.parametrize(("mode", "step"), [("report", "analyse"), ("eliminate", "eliminate")])
def test_failed_analysis_keeps_the_answer(monkeypatch, mode, step):
    monkeypatch.setattr(solver.analysis, step, lambda *_, **__: 1 / 0)
    result = reconciled(network(*TEE), readings({"main": 73, "east": 30, "west": 40}), options={"gross_errors": mode})
    assert (result.status, result.global_test) == ("optimal", None)
    assert result.variables["main.flow"].value == pytest.approx(72)
    assert "analysis_failed" in warnings_of(result)


def test_stopped_solve_says_why_and_holds_no_infinity():
    snapshot = prepare(ReconciliationRequest.model_validate(EXAMPLE))
    assumed = (AssumedBound("brine.flow", None, 1e4),)
    result = interim_result(snapshot, Solution("unknown", None, None, -math.inf, "time_limit", assumed_bounds=assumed))
    assert result.lower_bound is None
    assert result.warnings[0].message.startswith("The time limit was reached")
    assert warnings_of(result) == {"no_point": [], "assumed_bounds": ["brine.flow"]}


def test_example_in_the_schema_is_what_the_code_gives():
    fields = ("tag", "variable", "value", "sigma")
    measurements = [{name: meter[name] for name in fields} for meter in EXAMPLE_RESULT["measurements"]]
    result = reconciled(network("suction:>pump", "discharge:pump>"), measurements)
    rounded = json.loads(result.model_dump_json(), parse_float=lambda text: round(float(text), 3))
    for name in EXAMPLE_RESULT.keys() - {"statistics", "lower_bound", "gap"}:
        assert rounded[name] == EXAMPLE_RESULT[name]
    assert rounded["statistics"].keys() == EXAMPLE_RESULT["statistics"].keys()
