"""Helpers that many tests share."""

import os
import time

import pytest


def unavailable(reason):
    """Skip for want of something that a fresh machine may lack. CI installs it, so there this is a failure."""
    if os.environ.get("CI", "").lower() in ("true", "1"):
        pytest.fail(reason)
    pytest.skip(reason)


def require_backend(backend):
    from benchmarks.databases import postgres_obstacle

    if backend == "postgresql" and (obstacle := postgres_obstacle()):
        unavailable(obstacle)


def eventually(condition, seconds=60):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.05)
    return value
