import pytest
from fastapi.testclient import TestClient

from app.api.factory import create_app
from app.store import keys


@pytest.fixture
def connect(settings, database, monkeypatch):
    """An in-process client of an API with these FLOWRECON_ variables. `peer` is only a label: nothing is sent there."""

    def connect(peer="127.0.0.1", **variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"FLOWRECON_{name.upper()}", value)
        return TestClient(create_app(settings, database), base_url="http://127.0.0.1:8000", client=(peer, 50000))

    return connect


@pytest.fixture
def make_key(database):
    """Makes a key named after its scope, and returns the header that presents it."""

    def make_key(scope):
        with database.write() as session:
            return {"Authorization": f"Bearer {keys.create(session, scope, scope)}"}

    return make_key
