import pytest

from tests.app.networks.tee import Site, definition


@pytest.fixture
def site(client, run_jobs):
    """The tee, saved and ready for snapshots."""
    site = Site(client, run_jobs)
    assert site.put(definition()).status_code == 201
    return site
