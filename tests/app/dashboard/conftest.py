"""The API on a real socket, and Chromium looking at it. Jobs run when a test calls `run_jobs`."""

import shutil
import socket
import threading

import pytest
import uvicorn

from app.api.factory import create_app
from tests.support import eventually, unavailable


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    executable = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if executable is None:
        unavailable("Chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        yield browser
        browser.close()


@pytest.fixture
def url(settings, database):
    server = uvicorn.Server(uvicorn.Config(create_app(settings, database), log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        eventually(lambda: server.started)
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        server.should_exit = True
        thread.join()


@pytest.fixture
def page(browser, url):
    """Fails the test on a script error, a breach of the service's content policy, or a request to another host."""
    from playwright.sync_api import expect

    expect.set_options(timeout=20_000)
    context = browser.new_context(base_url=url, viewport={"width": 1440, "height": 900}, timezone_id="UTC")
    page, faults = context.new_page(), []

    def on_console(message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", on_console)
    page.on("request", lambda request: request.url.removeprefix("blob:").startswith(url) or faults.append(request.url))
    yield page
    context.close()
    assert faults == []
