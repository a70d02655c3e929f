import re

import pytest
import sqlalchemy as sa

from app.store import keys
from benchmarks.plants import generate

REQUEST = generate("linear", streams=3).request
OTHER_MACHINE = "192.0.2.7"  # reserved for documentation
sqlite_only = pytest.mark.parametrize("backend", ["sqlite"])


def verdict(response):
    return response.json()["code"] if response.is_error else "served"


def test_the_first_key_locks_the_service_and_scopes_decide(client, make_key):
    assert client.get("/v1/jobs").status_code == 200
    reader, writer = make_key("read"), make_key("write")

    refused = client.get("/v1/jobs")
    assert (refused.status_code, refused.headers["www-authenticate"]) == (401, "Bearer")
    assert refused.headers["content-type"] == "application/problem+json"
    assert verdict(client.get("/v1/jobs", headers={"Authorization": "Bearer frk_wrong"})) == "key_invalid"
    assert verdict(client.post("/v1/jobs", json=REQUEST, headers=reader)) == "key_read_only"
    assert client.get("/v1/jobs", headers=reader).json()["items"] == []
    job = client.post("/v1/jobs", json=REQUEST, headers=writer)
    assert client.get(job.headers["location"], headers=writer).status_code == 200


def test_revoking_the_last_key_holds_at_once_and_leaves_the_service_locked(client, database, make_key):
    writer = make_key("write")
    assert verdict(client.get("/v1/jobs", headers=writer)) == "served"
    with database.write() as session:
        keys.revoke(session, "write")
    assert verdict(client.get("/v1/jobs", headers=writer)) == "key_invalid"
    assert verdict(client.get("/v1/jobs")) == "key_required"


@sqlite_only
def test_every_route_but_the_probes_needs_a_key_and_every_change_the_write_scope(client, make_key):
    reader = make_key("read")
    paths = client.get("/openapi.json").json()["paths"]
    assert {"/v1/jobs", "/metrics"} < paths.keys()
    for template in paths.keys() - {"/healthz", "/readyz"}:
        path = re.sub(r"{\w+}", "x", template)
        for method, operation in paths[template].items():
            assert client.request(method, path).status_code == 401, (method, path)
            assert (client.request(method, path, headers=reader).status_code == 403) == (method != "get")
            assert {"401", "403"} <= operation["responses"].keys()


@sqlite_only
def test_the_stored_digest_is_no_key(client, database, make_key):
    key = make_key("write")["Authorization"].split()[1]
    with database.read() as session:
        row = session.execute(sa.text("SELECT * FROM api_keys")).one()
    assert key[4:] not in str(row)
    assert verdict(client.get("/v1/jobs", headers={"Authorization": f"Bearer {row.digest}"})) == "key_invalid"


@sqlite_only
def test_with_a_key_any_machine_is_served_under_any_name(connect, make_key):
    client, headers = connect(peer=OTHER_MACHINE), {"Host": "recon.example"}
    assert [verdict(client.get(path)) for path in ("/v1/jobs", "/docs")] == ["loopback_only"] * 2
    assert client.get("/healthz", headers=headers).status_code == 200
    assert verdict(client.get("/v1/jobs", headers=headers | make_key("read"))) == "served"
    assert client.get("/docs", headers=headers).status_code == 200


@sqlite_only
def test_without_a_key_only_loopback_names_and_listed_ones_are_answered(connect):
    client = connect(allowed_hosts="Recon.example, other.example:8443")
    served = ["localhost", "LOCALHOST:80", "localhost.", "a.localhost", "127.0.0.2:1", "[::1]:8000", "recon.example:81"]
    refused = ["", "site.example", "localhost.example", "127.0.0.1.example", "a@localhost", "[::1", OTHER_MACHINE]
    found = {host: verdict(client.get("/v1/jobs", headers={"Host": host})) for host in served + refused}
    assert found == dict.fromkeys(served, "served") | dict.fromkeys(refused, "host_not_allowed")


@sqlite_only
def test_an_open_network_is_served_by_address_but_not_by_an_unlisted_name(connect):
    client = connect(peer=OTHER_MACHINE, allow_open_network="true")
    assert verdict(client.get("/v1/jobs", headers={"Host": "192.0.2.1:8000"})) == "served"
    assert verdict(client.get("/v1/jobs", headers={"Host": "site.example"})) == "host_not_allowed"


@sqlite_only
def test_without_a_key_another_sites_page_can_do_nothing(connect):
    client = connect()
    for headers in (
        {"Origin": "https://site.example"},
        {"Origin": "http://127.0.0.1:3000"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "empty"},
    ):
        assert verdict(client.post("/v1/jobs", json=REQUEST, headers=headers)) == "cross_site"
        assert verdict(client.get("/v1/jobs", headers=headers)) == "cross_site"
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert verdict(client.post("/v1/jobs", json=REQUEST, headers=link)) == "cross_site"
    assert client.get("/v1/jobs", headers=link).json()["items"] == []
    own_page = {"Origin": "http://127.0.0.1:8000", "Sec-Fetch-Site": "same-origin"}
    assert client.post("/v1/jobs", json=REQUEST, headers=own_page).status_code == 202


@sqlite_only
def test_while_the_keys_cannot_be_read_only_the_metrics_are_served(client, make_key, monkeypatch):
    def outage(_session):
        raise sa.exc.TimeoutError

    reader = make_key("read")
    client.get("/v1/jobs")
    monkeypatch.setattr(keys, "scopes", outage)
    assert client.get("/v1/jobs", headers=reader).status_code == 503
    assert client.get("/metrics", headers=reader).status_code == 200
    assert client.get("/metrics").status_code == 401


@sqlite_only
def test_answers_and_refusals_carry_the_content_policy(client, make_key):
    make_key("read")
    for path in ("/", "/healthz", "/v1/jobs"):
        headers = client.get(path).headers
        assert "default-src 'self';" in headers["content-security-policy"]
        assert "frame-ancestors 'none'" in headers["content-security-policy"]
        assert headers["x-content-type-options"] == "nosniff"
