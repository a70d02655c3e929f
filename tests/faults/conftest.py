"""Starting a process costs seconds, so the tests of a module share a database and what runs on it."""

import pytest

from benchmarks.databases import BACKENDS, scratch_database
from tests.support import require_backend


@pytest.fixture(scope="module", params=BACKENDS)
def database_url(request):
    """Empty at first: the commands under test migrate it."""
    require_backend(request.param)
    with scratch_database(request.param) as url:
        yield url
