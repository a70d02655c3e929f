"""These only ask whether an address would be allowed: nothing listens and nothing is sent."""

import pytest

from app import server
from app.errors import StartupError
from app.security import check_listening

pytestmark = pytest.mark.parametrize("backend", ["sqlite"])


def test_without_a_key_only_loopback_is_allowed(database):
    for host in ("127.0.0.1", "localhost", "::1"):
        check_listening(database, host)
    for host in ("0.0.0.0", "::", "0"):
        with pytest.raises(StartupError, match="flowrecon keys create"):
            check_listening(database, host)


def test_serve_refuses_before_it_binds(settings, monkeypatch):
    monkeypatch.setattr(server, "configure_logging", lambda _settings: None)
    monkeypatch.setattr(server, "_bind", lambda *_: pytest.fail("serve went on to listen"))
    with pytest.raises(StartupError, match="--allow-open-network"):
        server.serve(settings, "0.0.0.0", 0, workers=0)


def test_a_key_allows_any_address(database, make_key, caplog):
    make_key("read")
    check_listening(database, "0.0.0.0")
    assert not caplog.records


def test_an_operator_who_insists_is_warned(database, monkeypatch, caplog):
    monkeypatch.setenv("FLOWRECON_ALLOW_OPEN_NETWORK", "true")
    check_listening(database, "0.0.0.0")
    assert "no API key" in caplog.text


@pytest.mark.parametrize(("name", "value"), [("ALLOWED_HOSTS", "https://recon.example"), ("MAX_BODY_MB", "0")])
def test_a_wrong_setting_is_named(database, monkeypatch, name, value):
    monkeypatch.setenv(f"FLOWRECON_{name}", value)
    with pytest.raises(StartupError, match=f"FLOWRECON_{name}"):
        check_listening(database, "127.0.0.1")
