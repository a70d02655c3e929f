"""Telling other processes at once that something was committed.

A signal is only a hint that saves waiting: everything that listens also polls, so one may be lost.
"""

import logging
import sqlite3
import threading
from collections.abc import Callable
from contextlib import closing
from typing import Literal

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, Session, mapped_column

from app.store.base import Base
from app.store.database import Database, describe, is_sqlite
from app.store.jobs import Lane

Topic = Lane | Literal["ended"]

CHANNEL = "flowrecon"
SQLITE_POLL_SECONDS = 0.005

log = logging.getLogger(__name__)


class SignalRow(Base):
    """SQLite has no NOTIFY, so there a signal is a counter that listeners watch."""

    __tablename__ = "signals"

    topic: Mapped[str] = mapped_column(sa.String(16), primary_key=True)
    count: Mapped[int] = mapped_column(sa.BigInteger)


def send(session: Session, topic: Topic) -> None:
    """Listeners hear of it when the transaction commits."""
    if is_sqlite(session):
        count = "INSERT INTO signals VALUES (?, 1) ON CONFLICT (topic) DO UPDATE SET count = count + 1"
        session.connection().exec_driver_sql(count, (topic,))
    else:
        session.connection().exec_driver_sql("SELECT pg_notify(%s, %s)", (CHANNEL, topic))


class Listener:
    """A thread that calls `on_signal` with each topic that it hears."""

    def __init__(self, database: Database, on_signal: Callable[[str], None]) -> None:
        self._database = database
        self._on_signal = on_signal
        self._stopped = threading.Event()
        threading.Thread(target=self._run, name="signals", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def _run(self) -> None:
        listen = self._watch_counters if self._database.is_sqlite else self._await_notifications
        while not self._stopped.is_set():
            try:
                listen()
            except Exception as error:
                log.debug("Not listening for signals: %s", describe(error))
                self._stopped.wait(1)

    def _watch_counters(self) -> None:
        seen: dict[str, int] = {}
        with closing(sqlite3.connect(str(self._database.url.database))) as connection:
            while not self._stopped.wait(SQLITE_POLL_SECONDS):
                for topic, count in connection.execute("SELECT topic, count FROM signals").fetchall():
                    if seen.get(topic) != count:
                        seen[topic] = count
                        self._on_signal(topic)

    def _await_notifications(self) -> None:
        with self._database.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            try:
                connection.exec_driver_sql(f"LISTEN {CHANNEL}")
                driver = connection.connection.driver_connection
                while driver is not None and not self._stopped.is_set():
                    for notification in driver.notifies(timeout=0.5):
                        self._on_signal(notification.payload)
            finally:
                connection.invalidate()
