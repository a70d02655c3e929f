import pytest
from typer.testing import CliRunner

from app.cli import cli
from app.errors import StartupError

pytestmark = pytest.mark.parametrize("backend", ["sqlite"])


@pytest.fixture
def keys(database_url):
    def keys(*arguments, **options):
        environment = {"FLOWRECON_DATABASE_URL": database_url}
        return CliRunner().invoke(cli, ["keys", *arguments], env=environment, catch_exceptions=False, **options)

    return keys


def test_a_key_from_creation_to_clearing(keys, client):
    key = keys("create", "grafana", "--scope", "read").stdout.strip()
    header = {"Authorization": f"Bearer {key}"}
    assert client.get("/v1/jobs", headers=header).status_code == 200
    listing = keys("list").stdout
    assert listing.splitlines()[-1].split()[:2] == ["grafana", "read"]
    assert key not in listing

    assert "stays locked" in keys("revoke", "grafana").stderr
    assert keys("create", "grafana", "--scope", "read").stdout.strip() != key
    assert keys("clear", input="n\n").exit_code == 1
    assert client.get("/v1/jobs", headers=header).status_code == 401
    keys("clear", "--yes")
    assert client.get("/v1/jobs").status_code == 200


def test_mistakes_are_named(keys):
    keys("create", "historian", "--scope", "write")
    with pytest.raises(StartupError, match="already a key named historian"):
        keys("create", "historian", "--scope", "read")
    with pytest.raises(StartupError, match="Active keys: historian"):
        keys("revoke", "histrian")
    with pytest.raises(StartupError, match="up to 64 letters"):
        keys("create", "two words", "--scope", "read")
    assert keys("create", "other", "--scope", "admin").exit_code == 2
