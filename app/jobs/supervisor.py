"""Keeping a number of worker processes running."""

import contextlib
import logging
import os
import signal
import subprocess
import sys
import threading
import time
import uuid

import sqlalchemy as sa

from app.jobs.queue import register_lanes
from app.logs import configure_logging
from app.processes import ONE_THREAD, core_count
from app.settings import Settings
from app.store import workers
from app.store.database import Database
from app.store.migrate import open_database

SHORTEST_LIFE_SECONDS = 2
"""A worker that cannot start is not restarted more often than this."""
KILL_AFTER_DRAIN_SECONDS = 8
ECHO_SECONDS = 0.3
"""A wrapper such as make passes on the signal that we have just had ourselves, which is no second request."""

log = logging.getLogger(__name__)


class Supervisor:
    """A thread for each worker starts it, waits for it, and starts it again."""

    def __init__(self, settings: Settings, database: Database, count: int | None) -> None:
        self._settings = settings
        self._database = database
        self._stopping = threading.Event()
        self._asked_at: float | None = None
        self._kill_at = 0.0
        self.count = core_count() if count is None else count
        self._threads = [threading.Thread(target=self._keep_one, daemon=True) for _ in range(self.count)]

    def start(self) -> None:
        if self._threads:
            register_lanes(self._database)
            log.info("Starting workers. The first time, they compile the solver's kernels", extra={"count": self.count})
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Have the workers drain. Asked a second time, kill them: their jobs are run again later."""
        now = time.monotonic()
        if self._asked_at is None:
            self._asked_at, self._kill_at = now, now + self._settings.drain_seconds + KILL_AFTER_DRAIN_SECONDS
            self._stopping.set()
        elif now > self._asked_at + ECHO_SECONDS:
            self._kill_at = now

    def join(self) -> None:
        for thread in self._threads:
            thread.join()

    def _keep_one(self) -> None:
        environment = os.environ | self._settings.as_environment() | ONE_THREAD
        while not self._stopping.is_set():
            worker_id, started = uuid.uuid4().hex, time.monotonic()
            # -P keeps a folder named `app` in the working directory from being imported in our place.
            command = [sys.executable, "-P", "-m", "app.jobs", worker_id]
            try:
                with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE) as process:
                    self._await_exit(process)
            except OSError as error:
                log.error("Cannot start a worker: %s", error)
            else:
                if not self._stopping.is_set():
                    log.warning("A worker exited with status %d", process.returncode, extra={"worker": worker_id})
            # Its jobs need not wait for the lease to run out.
            with contextlib.suppress(sa.exc.SQLAlchemyError), self._database.write() as session:
                workers.unregister(session, worker_id)
            self._stopping.wait(started + SHORTEST_LIFE_SECONDS - time.monotonic())

    def _await_exit(self, process: subprocess.Popen[bytes]) -> None:
        while process.poll() is None and not self._stopping.wait(0.1):
            pass
        process.terminate()
        while process.poll() is None and time.monotonic() < self._kill_at:
            time.sleep(0.02)
        process.kill()


def run_workers(settings: Settings, count: int | None) -> None:
    """`flowrecon worker`: run until SIGTERM or Ctrl-C."""
    configure_logging(settings)
    supervisor = Supervisor(settings, open_database(settings.database_url), count)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: supervisor.stop())
    supervisor.start()
    supervisor.join()
