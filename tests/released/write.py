"""Record this version's databases, and what it answers from them: python -m tests.released.write

Run it once for a release. The files of earlier releases stay as they are, since users have such databases.
"""

import gzip
import json
import os
import sqlite3
import subprocess
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from app.schemas.request import EXAMPLE
from app.store.database import parse_url
from benchmarks.databases import BACKENDS, scratch_database
from benchmarks.processes import COMMAND, Service
from tests.jobs_support import await_best_point, job_of, long_proof, pipe, submit

NETWORK = "/v1/networks/thickener"
DEFINITION = {
    "timezone": "Australia/Perth",
    "network": {
        "flow_unit": "t/h",
        "properties": [{"id": "solids", "min": 0, "max": 100, "unit": "%"}],
        "nodes": [{"id": "thickener"}],
        "streams": [
            {"id": "feed", "to": "thickener"},
            {"id": "overflow", "from": "thickener"},
            {"id": "underflow", "from": "thickener"},
        ],
    },
    "meters": [
        {"tag": "FT-1", "variable": "feed.flow", "sigma": 4},
        {"tag": "FT-2", "variable": "overflow.flow", "sigma": 3000, "unit": "kg/h"},
        {"tag": "FT-3", "variable": "underflow.flow", "relative_sigma": 0.02},
        {"tag": "DT-1", "variable": "feed.solids", "sigma": 0.8},
        {"tag": "DT-2", "variable": "overflow.solids", "sigma": 0.1},
        {"tag": "DT-3", "variable": "underflow.solids", "sigma": 1.5},
    ],
}
READINGS = {"FT-1": 301, "FT-2": 197_000, "FT-3": 101, "DT-1": 20.4, "DT-2": 0.5, "DT-3": 59}


def history_file(day):
    rows = (f"2026-05-{day} {hour}:00,{298 + hour},199000,{90 + hour},20.1,0.4,60.5" for hour in range(10, 13))
    return "\n".join(["Time," + ",".join(READINGS), *rows])


def send_snapshot(http, hour, readings):
    body = {"timestamp": f"2026-05-20T{hour}:00:00Z", "readings": readings}
    return http.post(f"{NETWORK}/snapshots", json=body).raise_for_status().json()["id"]


def send_import(http, day):
    return http.post(f"{NETWORK}/imports", content=history_file(day)).raise_for_status().json()["id"]


def run_jobs_of_every_kind(http):
    jobs = [http.post("/v1/jobs", json=EXAMPLE, headers={"Idempotency-Key": "kept"}).json()["id"]]
    http.put(NETWORK, json=DEFINITION | {"timezone": "UTC"}).raise_for_status()
    jobs.append(send_snapshot(http, 10, READINGS))
    http.put(NETWORK, json=DEFINITION).raise_for_status()
    jobs.append(send_snapshot(http, 10, READINGS | {"FT-1": 299}))
    jobs.append(send_snapshot(http, 11, READINGS | {"DT-2": "Bad Input", "XT-9": 1}))
    jobs.append(send_import(http, 18))
    assert {job_of(http, job_id, wait=100)["state"] for job_id in jobs} == {"succeeded"}
    cancelled = submit(http, long_proof(600))
    await_best_point(http, cancelled)
    http.post(f"/v1/jobs/{cancelled}/cancel").raise_for_status()
    return [*jobs, cancelled]


def answers(http, jobs):
    paths = ["/v1/jobs", "/v1/networks", NETWORK, f"{NETWORK}?version=1", f"{NETWORK}/latest"]
    paths += [f"{NETWORK}/series?variable=feed.flow&variable=underflow.solids", f"{NETWORK}/snapshots?superseded=true"]
    paths += [f"/v1/jobs/{job_id}/{route}" for job_id in jobs for route in ("result", "trace")]
    paths += [f"/v1/jobs/{job_id}/request" for job_id in jobs[:2]]
    for snapshot in http.get(f"{NETWORK}/snapshots?superseded=true").json()["items"]:
        paths.append(f"{NETWORK}/snapshots/{snapshot['id']}")
        paths += [] if snapshot["state"] == "pending" else [f"{paths[-1]}/result"]
    return {path: http.get(path).raise_for_status().json() for path in paths}


def fill(url):
    def keys(*arguments):
        environment = os.environ | {"FLOWRECON_DATABASE_URL": url}
        return subprocess.check_output([COMMAND, "keys", *arguments], env=environment, text=True).strip()

    key, revoked_key = keys("create", "historian", "--scope", "write"), keys("create", "former", "--scope", "read")
    keys("revoke", "former")
    with Service(url) as service:
        service.http.headers["Authorization"] = f"Bearer {key}"
        jobs = run_jobs_of_every_kind(service.http)
        service.process.terminate()
        service.process.wait()
    with Service(url, workers=0) as api:
        api.http.headers["Authorization"] = f"Bearer {key}"
        queued = [submit(api.http, pipe()), send_snapshot(api.http, 12, READINGS), send_import(api.http, 19)]
        repeat = {"request": EXAMPLE, "key": "kept", "job": jobs[0]}
        return {
            "key": key,
            "revoked_key": revoked_key,
            "queued": queued,
            "repeat": repeat,
            "answers": answers(api.http, jobs),
        }


def dump(url):
    if url.get_backend_name() == "sqlite":
        copy = Path(url.database).with_suffix(".copy")
        with closing(sqlite3.connect(url.database)) as connection:
            connection.execute("VACUUM INTO ?", [str(copy)])
        return copy.read_bytes()
    address = url.set(drivername="postgresql").render_as_string(hide_password=False)
    script = subprocess.check_output(["pg_dump", "--inserts", "--no-owner", "--no-privileges", address])
    # Without psql's own commands, any client can run it.
    return b"\n".join(line for line in script.split(b"\n") if not line.startswith(b"\\"))


if __name__ == "__main__":
    folder = Path(__file__).parent / version("flowrecon")
    folder.mkdir()
    for backend in BACKENDS:
        with scratch_database(backend) as url:
            (folder / f"{backend}.json.gz").write_bytes(gzip.compress(json.dumps(fill(url)).encode()))
            (folder / f"{backend}.dump.gz").write_bytes(gzip.compress(dump(parse_url(url))))
