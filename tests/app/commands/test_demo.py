from pathlib import Path

from app import server
from app.commands.demo import demo


def test_demo_leaves_the_configured_database_alone_and_cleans_up(monkeypatch):
    monkeypatch.setenv("FLOWRECON_DATABASE_URL", "sqlite:///plant.db")
    files = []

    def serve(settings, host, port, workers, on_ready):
        assert (host, port) == ("127.0.0.1", 0)
        files.append(Path(settings.database_url.removeprefix("sqlite:///")))
        files[0].touch()

    monkeypatch.setattr(server, "serve", serve)
    demo(port=0)
    assert files[0].name == "demo.db"
    assert not files[0].parent.exists()
