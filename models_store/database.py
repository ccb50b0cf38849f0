"""The connection to SQLite or PostgreSQL, and its migration."""

import os
import sqlite3
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from rocflow.models_store.errors import StoreError
from rocflow.models_store.tables import metadata

if TYPE_CHECKING:
    from alembic.config import Config

REVISION = "0001"  # the newest migration

_WRITE_LOCK = 0x726F63666C6F77  # any number that no other program uses as a PostgreSQL advisory lock
_BUSY_SECONDS = 30
_OLDEST_SQLITE = (3, 35)  # for RETURNING, which DBOS needs too

# What a database raises while it is down, locked or out of space.
Unavailable = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)


def migration_config() -> "Config":
    """The migrations are inside the package when it is installed, and beside it in a checkout."""
    from alembic.config import Config

    here = Path(__file__).resolve().parent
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


def _require_recent_sqlite() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        found, needed = (".".join(map(str, each)) for each in (sqlite3.sqlite_version_info, _OLDEST_SQLITE))
        raise StoreError(
            f"This Python has SQLite {found}, and rocflow needs {needed} or later; "
            "use a newer Python build, or PostgreSQL through ROCFLOW_DATABASE_URL."
        )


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
        self.connector: Callable[[], Any] | None = None  # for PostgreSQL, which any other engine should use too
        if self._sqlite:
            _require_recent_sqlite()
            self._engine = sa.create_engine(self.url, connect_args={"timeout": _BUSY_SECONDS})
            sa.event.listen(self._engine, "connect", _prepare_sqlite)
            self._begin_write, self._begin_snapshot = "BEGIN IMMEDIATE", "BEGIN"
        else:
            from rocflow.models_store import postgres  # a slow import that SQLite does not need

            self.connector = postgres.connector(self.url)
            self._engine = sa.create_engine(self.url, pool_pre_ping=True, creator=self.connector)
            self._begin_write = postgres.lock_statement(_WRITE_LOCK)
            self._begin_snapshot = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
        _DATABASES.add(self)
        weakref.finalize(self, self._engine.dispose)  # or its pool would stay open until a collection

    def named_url(self) -> sa.URL:
        """With the database's name, which DBOS insists on. PostgreSQL also takes it from PGDATABASE, or the user's."""
        if self.url.database:
            return self.url
        return self.url.set(database=self.read(sa.text("SELECT current_database()"))[0][0])

    def read(self, query: sa.Executable) -> list[Any]:
        with self._engine.connect() as connection:
            return list(connection.execute(query))

    def write(self) -> AbstractContextManager[sa.Connection]:
        """A transaction. Writers take turns on either database, so what one reads stays true until it commits."""
        return self._transaction(self._begin_write)

    def snapshot(self) -> AbstractContextManager[sa.Connection]:
        """Reads that all see one moment, and hold up no writer."""
        return self._transaction(self._begin_snapshot)

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sa.Connection]:
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql(begin)
                yield connection
        except sa.exc.InternalError as error:
            if not error.connection_invalidated:
                raise
            # PostgreSQL took this process for frozen. Like any lost connection, that is worth another try.
            raise sa.exc.OperationalError(error.statement, None, error.orig or error) from error

    def migrate(self) -> None:
        """Bring an empty or older database up to date. Any other is refused, and left as it is."""
        with suppress(sa.exc.DBAPIError):  # Alembic is slow to import, and seldom has anything to do
            if self.read(sa.text("SELECT version_num FROM alembic_version")) == [(REVISION,)]:
                return
        from alembic import command
        from alembic.runtime.migration import MigrationContext
        from alembic.script import ScriptDirectory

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
        """Of the idle connections. New ones open when they are needed."""
        self._engine.dispose()


def _close_before_fork() -> None:
    """No connection may cross a fork, even unused: SQLite would believe that the child holds its parent's locks."""
    for database in list(_DATABASES):
        database.close()


_DATABASES: weakref.WeakSet[Database] = weakref.WeakSet()
if hasattr(os, "register_at_fork"):  # on Windows, the store has a refusal of its own to give
    os.register_at_fork(before=_close_before_fork)
