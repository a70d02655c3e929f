import os
import tempfile
from pathlib import Path

import pytest

from app import processes


@pytest.fixture
def cache_with(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def choose(writable):
        os.environ.clear()
        monkeypatch.setattr(os, "access", lambda *_: writable)
        processes.ensure_compiler_cache()
        return os.environ.get("NUMBA_CACHE_DIR")

    return choose


def test_numba_keeps_its_own_cache_where_it_can(cache_with):
    assert cache_with(writable=True) is None


def test_a_read_only_install_with_no_home_reuses_a_private_folder(cache_with, tmp_path):
    folder = Path(cache_with(writable=False))
    assert (folder.parent, folder.stat().st_mode & 0o777) == (tmp_path, 0o700)
    assert cache_with(writable=False) == str(folder)
    folder.chmod(0o777)
    assert cache_with(writable=False) != str(folder)


@pytest.mark.parametrize(("quota", "cores"), [("max 100000", 16), ("250000 100000", 3), ("10000 100000", 1)])
def test_the_default_number_of_workers_respects_a_container_quota(monkeypatch, quota, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(Path, "read_text", lambda _: quota)
    assert processes.core_count() == cores
