"""The connection to SQLite or PostgreSQL, and its migration."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from models_store.errors import StoreError
from models_store.tables import metadata

_WRITE_LOCK = 0x726F63666C6F77  # any number that no other program uses as a PostgreSQL advisory lock
_BUSY_SECONDS = 30

# What a database raises while it is down, locked or out of space.
Unavailable = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)


def migration_config() -> Config:
    """The migrations are inside the package when it is installed, and beside it in a checkout."""
    here = Path(__file__).parent
    folder = here / "migrations" if (here / "migrations" / "env.py").exists() else here.parent / "alembic"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def _parse_url(url: str | sa.URL) -> sa.URL:
    try:
        parsed = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        parsed = sa.URL.create("unknown")
    if parsed.drivername.startswith("postgres"):
        return parsed.set(drivername="postgresql+psycopg")
    if parsed.get_backend_name() != "sqlite" or parsed.database in (None, "", ":memory:"):
        raise StoreError("ROCFLOW_DATABASE_URL must be postgresql://user:password@host/name, or sqlite:///path.")
    return parsed


def _prepare_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    connection.isolation_level = None  # `Database.write` begins transactions itself
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:  # the switch to WAL does not wait for a busy database, as other statements do
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            return
        except sqlite3.OperationalError as error:
            if "locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


class Database:
    def __init__(self, url: str | sa.URL) -> None:
        self.url = _parse_url(url)
        self._sqlite = self.url.get_backend_name() == "sqlite"
        waits = {"timeout": _BUSY_SECONDS} if self._sqlite else {"connect_timeout": 5}
        self._engine = sa.create_engine(self.url, pool_pre_ping=not self._sqlite, connect_args=waits)
        if self._sqlite:
            sa.event.listen(self._engine, "connect", _prepare_sqlite)

    def read(self, query: sa.Executable) -> list[Any]:
        with self._engine.connect() as connection:
            return list(connection.execute(query))

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction. Writers take turns on either database, so what one reads stays true until it commits."""
        with self._engine.begin() as connection:
            connection.exec_driver_sql(
                "BEGIN IMMEDIATE" if self._sqlite else f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})"
            )
            yield connection

    def migrate(self) -> None:
        """Bring an empty or older database up to date. Any other is refused, and left as it is."""
        config = migration_config()
        known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
        try:
            with self.write() as connection:
                current = MigrationContext.configure(connection).get_current_revision()
                if current is not None and current not in known:
                    raise StoreError(
                        f"The database {self.url} has the unknown schema {current!r}; "
                        "upgrade rocflow, or give it a database of its own."
                    )
                if current is None and set(sa.inspect(connection).get_table_names()) & set(metadata.tables):
                    raise StoreError(f"The database {self.url} belongs to another program; give rocflow its own.")
                if current != known[0]:
                    config.attributes["connection"] = connection
                    command.upgrade(config, "head")
        except sa.exc.DBAPIError as error:
            raise StoreError(f"The database {self.url} cannot be opened: {error.orig}") from error

    def close(self) -> None:
        self._engine.dispose()
