from app.schemas.request import EXAMPLE


def test_a_job_is_queued(client):
    reply = client.post("/v1/jobs", json=EXAMPLE)
    assert reply.status_code == 202, reply.text
    assert client.get(reply.headers["location"] + "?wait=0.1").json()["state"] == "queued"
    assert client.get("/openapi.json").status_code == 200
    assert "flowrecon_jobs" in client.get("/metrics").text
