"""Bringing a database's tables up to this version, safely when many processes start at once."""

import logging
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from dbos import DBOS

from app.errors import StartupError
from app.store.database import Database, describe, lock_key

MIGRATION_WAIT_SECONDS = 3600


def open_database(url: str) -> Database:
    """Connect and migrate, or say in one line why not."""
    database = Database(url)
    try:
        migrate(database)
    except (sa.exc.DBAPIError, sqlite3.Error) as error:
        database.close()
        raise StartupError(f"Cannot open the database {database.url}: {describe(error)}") from error
    return database


def migrate(database: Database) -> None:
    with _migration_lock(database):
        if database.is_sqlite:
            with database.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        _upgrade_our_tables(database)
        logging.getLogger("dbos").setLevel(logging.WARNING)
        DBOS.migrate(database.url.render_as_string(hide_password=False))


def alembic_config(connection: sa.Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "migrations:")
    return config


def _upgrade_our_tables(database: Database) -> None:
    with database.engine.connect() as connection:
        config = alembic_config(connection)
        scripts = ScriptDirectory.from_config(config)
        current = MigrationContext.configure(connection).get_current_revision()
        if current == scripts.get_current_head():
            return
        if current is not None and current not in {script.revision for script in scripts.walk_revisions()}:
            raise StartupError(
                f"The database {database.url} has schema revision {current}, which this flowrecon does not know. "
                "It belongs to a newer version, or to another application."
            )
        if database.is_sqlite:
            # SQLite alters a table by copying and dropping it, and the drop would cascade to other tables' rows.
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        try:
            command.upgrade(config, "head")
            connection.commit()
        finally:
            connection.invalidate()


@contextmanager
def _migration_lock(database: Database) -> Iterator[None]:
    """A lock that the death of its holder releases."""
    if database.is_sqlite:
        # An empty database beside ours: SQLite's own file locks work on every system.
        with closing(sqlite3.connect(f"{database.url.database}.lock", timeout=MIGRATION_WAIT_SECONDS)) as holder:
            holder.execute("BEGIN EXCLUSIVE")
            yield
        return
    with database.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        # Polled, since DBOS builds indexes concurrently, and that waits for every statement that is blocked.
        while not connection.scalar(sa.select(sa.func.pg_try_advisory_lock(lock_key("migrations")))):
            time.sleep(0.1)
        try:
            yield
        finally:
            connection.invalidate()
