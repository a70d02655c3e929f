import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import Invalid, TooLarge
from app.security.bodies import MAX_JSON_DEPTH, MAX_JSON_VALUES, MEGABYTE, check_json_size
from benchmarks.plants import generate

JSON = {"Content-Type": "application/json"}
BODY = json.dumps(generate("linear", streams=3).request).encode()
sqlite_only = pytest.mark.parametrize("backend", ["sqlite"])

punctuation = st.text('"\\[]{},∢嬢', max_size=6)  # in UTF-16 the last two hold the bytes of " and [
documents = st.recursive(punctuation, lambda inner: st.lists(inner) | st.dictionaries(punctuation, inner), max_leaves=6)


def depth(value):
    if isinstance(value, str):
        return 0
    return 1 + max(map(depth, value.values() if isinstance(value, dict) else value), default=0)


@settings(derandomize=True, max_examples=80, deadline=None, database=None)
@given(documents, st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]))
def test_depth_is_exact_whatever_the_strings_hold(document, encoding):
    for _ in range(MAX_JSON_DEPTH - depth(document)):
        document = [document]
    check_json_size(json.dumps(document, ensure_ascii=False).encode(encoding))
    with pytest.raises(Invalid, match="32 levels"):
        check_json_size(json.dumps([document], ensure_ascii=False).encode(encoding))


def test_values_are_counted_outside_strings_only():
    def numbers(count):
        return b"[" + b"0," * (count - 1) + b"0]"

    check_json_size(numbers(MAX_JSON_VALUES))
    check_json_size(b'"' + numbers(MAX_JSON_VALUES + 1) + b'"')
    with pytest.raises(TooLarge, match="2,000,000 values"):
        check_json_size(numbers(MAX_JSON_VALUES + 1))


@sqlite_only
def test_a_body_of_exactly_the_limit_passes_and_a_byte_more_does_not(connect):
    client = connect(max_body_mb="1")
    for framed in (bytes, lambda body: iter([body])):
        assert client.post("/v1/jobs", content=framed(BODY.ljust(MEGABYTE)), headers=JSON).status_code == 202
        refused = client.post("/v1/jobs", content=framed(BODY.ljust(MEGABYTE + 1)), headers=JSON)
        assert (refused.status_code, refused.json()["limit"], refused.json()["maximum"]) == (413, "max_body_mb", 1)


@sqlite_only
def test_an_import_has_its_own_limit_and_is_not_taken_for_json(connect):
    client = connect(max_body_mb="1", max_import_mb="2")
    plant = json.loads(BODY)
    meters = [{"variable": reading["variable"], "sigma": 1} for reading in plant["measurements"]]
    assert client.put("/v1/networks/plant", json={"network": plant["network"], "meters": meters}).status_code == 201
    rows = (f"{1_700_000_000 + 60 * minute},1,2,3,{'[' * 5000}\n" for minute in range(300))
    table = f"time,S1.flow,S2.flow,S3.flow,remark\n{''.join(rows)}".encode()
    assert client.post("/v1/networks/plant/imports", content=table).status_code == 202
    for content in (table + table, iter([table, table])):
        refused = client.post("/v1/networks/plant/imports", content=content)
        assert (refused.status_code, refused.json()["limit"]) == (413, "max_import_mb")


@sqlite_only
def test_a_compressed_body_is_refused_by_name(client):
    refused = client.post("/v1/jobs", content=BODY, headers=JSON | {"Content-Encoding": "gzip"})
    assert refused.status_code == 415
    assert "gzip" in refused.json()["detail"]
