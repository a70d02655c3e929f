import copy
import itertools
import json
import math

import pytest
from pydantic import ValidationError

from app.schemas import limits
from app.schemas.request import EXAMPLE, ReconciliationRequest
from tests.payloads import EXAMPLES, network, readings

VALID = {
    "network": network("ore:>cell", "froth:cell>", "tail:cell>", properties=["Ni", "Co"]),
    "measurements": readings({"ore": 50, "froth": 8, "tail": 41}),
}
REACTOR = json.loads((EXAMPLES / "reactor.json").read_text())
ABSENT = ...  # not object(), whose address would give a test another id in each process


def changed(request, path, value):
    request = copy.deepcopy(request)
    *parents, last = [int(step) if step.isdigit() else step for step in path.split("/")]
    holder = request
    for step in parents:
        holder = holder.setdefault(step, {}) if isinstance(holder, dict) else holder[step]
    if value is ABSENT:
        del holder[last]
    else:
        holder[last] = value
    return request


def first_error(request):
    with pytest.raises(ValidationError) as caught:
        ReconciliationRequest.model_validate(request)
    error = caught.value.errors()[0]
    return "/".join(map(str, error["loc"])), f"{error['msg']} {error['input']}"


def correlations(*entries):
    return [{"a": f"{a}.flow", "b": f"{b}.flow", "rho": rho} for a, b, rho in entries]


def meter(**fields):
    return {"variable": "ore.flow", "value": 50, **fields}


@pytest.mark.parametrize(
    ("path", "value", "below", "named"),
    [
        ("measurments", [], "", "not permitted"),
        ("network/streams/1/source", "cell", "", "not permitted"),
        ("network/streams/1/id", "ore", "", "'ore' is used more than once"),
        ("network/streams/1/id", "fro.th", "", "dot fro.th"),
        ("network/streams/1/id", "fro\nth", "", "control character"),
        ("network/streams/1/from", "cel", "", "'cel'"),
        ("network/streams/1/to", "cell", "", "same node"),
        ("network/streams/1/flow", {"max": -3}, "", "froth.flow, 0, is above its max, -3"),
        ("network/streams/1/flow/max", 1e300, "", "magnitude"),
        ("network/streams/1/properties/Cu", {}, "", "no property 'Cu'"),
        ("network/properties/0/id", "flow", "", "'flow'"),
        ("network/properties/0", {"id": "Ni", "min": 3, "max": 2}, "", "property 'Ni'"),
        ("network/nodes", [{"id": "cell"}, {"id": "idle"}], "/1/id", "no stream is joined to node 'idle'"),
        ("network/nodes/0/kind", "cyclone", "", "cyclone"),
        ("network/nodes/0/period", 8, "", "needs the kind 'tank'"),
        ("network/nodes/0/unconserved", ["Cu"], "/0", "'Cu'"),
        ("network/nodes/0/transfers", [{"kind": "loss", "property": "Cu"}], "/0", "'Cu'"),
        ("network/nodes/0/transfers", [{"kind": "loss", "property": "Ni"}] * 2, "/1", "named 'cell.loss'"),
        ("network/constraints", [{"id": "c", "terms": {"ore.Cu": 1}, "min": 0}], "/0/terms/ore.Cu", "ore.Cu"),
        ("network/constraints", [{"id": "c", "terms": {"ore.Ni": 1}}], "/0", "'c' needs a min"),
        ("network/constraints", [{"id": "c", "terms": {"ore.Ni": 0}, "min": 1}], "/0/terms", "'c' has no term"),
        ("network/sums", [{"id": "s", "properties": ["Ni", "Ni"], "total": 1}], "/0/properties/1", "twice"),
        ("network/kpis", [{"id": "k", "kind": "yield", "products": ["x"], "feeds": ["ore"]}], "/0", "'x.flow'"),
        ("network/kpis", [{"id": "k", "kind": "eval"}], "/0", "eval"),
        ("measurements/0/variable", "ore.Cu", "", "'ore.Cu'"),
        ("measurements/0/value", math.nan, "", "finite"),
        ("measurements/0/value", -math.inf, "", "finite"),
        ("measurements/0/value", 1e200, "", "magnitude"),
        ("measurements/0/value", "1,5", "", "1,5"),
        ("measurements/0/value", True, "", "True"),
        ("measurements/0/sigma", -1, "", "greater than 0"),
        ("measurements/0/sigma", 1e-200, "", "magnitude"),
        ("measurements/0/sigma", 1e-14, "", "min equal to its max"),
        ("measurements/0/sigma", ABSENT, "", "needs one of"),
        ("measurements/0/relative_sigma", 0.1, "", "only one of"),
        ("measurements/0/min_sigma", 0.1, "", "relative uncertainty"),
        ("measurements/0", meter(relative_sigma=3), "/relative_sigma", "for 3% write 0.03"),
        ("measurements/1/tag", "ore.flow", "", "'ore.flow' is used more than once"),
        ("measurements/1/tag", "a\0b", "", "pattern"),
        ("measurements/1/tag", "\ud800", "", "unicode"),
        ("correlations", correlations(("ore", "tail", -1)), "/0/rho", "-1"),
        ("correlations", correlations(("ore", "slag", 0.1)), "/0/b", "slag.flow"),
        ("correlations", correlations(("ore", "ore", 0.1)), "/0/b", "twice"),
        ("correlations", correlations(("ore", "tail", 0.1), ("tail", "ore", 0.2)), "/1", "more than once"),
        ("correlations", correlations(("ore", "tail", 0.8), ("ore", "froth", 0.8)), "", "not positive definite"),
        ("correlations", correlations(("ore", "tail", 1 - 1e-12)), "", "not positive definite"),
        ("shut_in", ["slag"], "/0", "'slag'"),
        ("advice", ["recovery"], "/0", "'recovery'"),
        ("options/time_limit", 1e6, "", "3600"),
        ("options/significance", 5, "", "0.5"),
    ],
    ids=ascii,
)
def test_refusal_names_the_field_and_the_cause(path, value, below, named):
    location, text = first_error(changed(VALID, path, value))
    assert location == path + below
    assert named in text


@pytest.mark.parametrize(
    ("path", "value", "named"),
    [
        ("network/nodes/1/heat", ABSENT, "'preheater' needs 'heat'"),
        ("network/nodes/1/cold/inlet", "delivery", "its inlets are ['charge', 'effluent']"),
        ("network/nodes/1/unconserved", ["T"], "must conserve its heat"),
        ("network/nodes/1/transfers", [{"kind": "loss", "property": "nC4"}], "only the heat"),
        ("network/nodes/1", {"id": "preheater", "kind": "splitter"}, "has 2 inlets"),
        ("network/nodes/2/kind", "splitter", "changes no property"),
        ("network/nodes/2/unconserved", ["T"], "does not conserve"),
        ("network/nodes/2/reactions/0/stoichiometry/flow", 1, "sum 'butanes' needs 0"),
        ("network/streams/2/to", None, "'reactor' has no inlet"),
        ("network/streams/0/id", "sphere", "two variables are named 'sphere.nC4'"),
    ],
)
def test_equipment_that_makes_no_sense_is_refused(path, value, named):
    assert named in first_error(changed(REACTOR, path, value))[1]


def test_correlation_with_one_of_two_untagged_meters_is_ambiguous():
    request = VALID | {"measurements": VALID["measurements"] * 2, "correlations": correlations(("ore", "tail", 0.1))}
    assert "several meters" in first_error(request)[1]


def test_limits_are_named(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CORRELATED_GROUP", 2)
    chain = correlations(*((a, b, 0.1) for a, b in itertools.pairwise(["ore", "froth", "tail"])))
    assert "group is 3, above the limit of 2" in first_error(VALID | {"correlations": chain})[1]
    monkeypatch.setattr(limits, "MAX_VARIABLES", 8)
    assert first_error(VALID) == ("network/streams", "streams x (1 + properties) is 9, above the limit of 8 9")


@pytest.mark.parametrize("document", [VALID, EXAMPLE, REACTOR])
@pytest.mark.parametrize("exclude_defaults", [True, False])
def test_request_survives_being_stored(document, exclude_defaults):
    request = ReconciliationRequest.model_validate(document)
    stored = request.model_dump_json(exclude_defaults=exclude_defaults)
    assert ReconciliationRequest.model_validate_json(stored) == request
