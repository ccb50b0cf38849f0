"""The connection to SQLite or PostgreSQL, and its migration."""

import os
import sqlite3
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from rocflow.models_store import sqlite_file
from rocflow.models_store.errors import ReadOnlyError, StoreError
from rocflow.models_store.tables import metadata

if TYPE_CHECKING:
    from alembic.config import Config

REVISION = "0001"  # the newest migration

_WRITE_LOCK = 0x726F63666C6F77  # any number that no other program uses as a PostgreSQL advisory lock
_BUSY_SECONDS = 30
_OLDEST_SQLITE = (3, 35)  # for RETURNING, which DBOS needs too

# What a database raises while it is down, locked or out of space.
Unavailable = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)
Damaged = sa.exc.DatabaseError  # any other failure of its own
_POSTGRES_DISK_FULL = "53100"


class _DiskFull(sqlite3.OperationalError):
    """In place of SQLite's own error, which may say only that input or output failed."""


def full_disk(error: Exception) -> str | None:
    """A sentence that names the disk, if a full one is why the database failed."""
    cause = getattr(error, "orig", None)
    if getattr(cause, "sqlstate", None) == _POSTGRES_DISK_FULL:
        return "The disk of the PostgreSQL server is full; free some space there."
    return str(cause) if isinstance(cause, _DiskFull) else None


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
            connection.execute("PRAGMA schema_version").fetchall()  # makes the log's index now, or fails to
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
        self._file = Path(self.url.database or "")  # of SQLite
        self.is_read_only = self._sqlite and sqlite_file.is_read_only(self._file)
        if self._sqlite:
            self._reader = sa.create_engine(
                self.url, creator=partial(sqlite_file.open_to_read, self._file), poolclass=sa.NullPool
            )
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

    def shares_disk_with(self, folder: Path) -> bool:
        return self._sqlite and self._file.stat().st_dev == folder.stat().st_dev

    def require_writable(self) -> None:
        if self.is_read_only:
            raise ReadOnlyError(
                f"The store in {self._file.parent} is read-only, so its models can only be asked; "
                "to change anything, copy it to a folder that can be written, and set ROCFLOW_HOME to that."
            )

    def read(self, query: sa.Executable) -> list[Any]:
        with self._reading() as connection:
            return list(connection.execute(query))

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction. Writers take turns on either database, so what one reads stays true until it commits."""
        self.require_writable()
        with self._plain_failures(), self._engine.begin() as connection:
            connection.exec_driver_sql(self._begin_write)
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        """Reads that all see one moment, and hold up no writer."""
        with self._plain_failures(), self._reading() as connection, connection.begin():
            connection.exec_driver_sql(self._begin_snapshot)
            yield connection

    def _reading(self) -> sa.Connection:
        """SQLite's usual connection makes files of its own as it opens, which a read-only or full disk refuses."""
        try:
            return (self._reader if self.is_read_only else self._engine).connect()
        except sa.exc.OperationalError as error:
            if not self._is_full(error):
                raise
            return self._reader.connect()

    def _is_full(self, error: sa.exc.OperationalError) -> bool:
        return self._sqlite and sqlite_file.is_for_lack_of_space(self._file, error.orig)

    @contextmanager
    def _plain_failures(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.OperationalError as error:
            if not self._is_full(error):
                raise
            cause = _DiskFull(f"The disk that holds {self._file.parent} is full; free some space, or delete a model.")
            raise sa.exc.OperationalError(error.statement, None, cause) from error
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
            raise StoreError(full_disk(error) or f"The database {self.url} cannot be opened: {error.orig}") from error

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
