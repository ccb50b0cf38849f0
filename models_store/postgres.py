"""Connections to PostgreSQL on which nothing waits for ever."""

import time
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any

import psycopg
import sqlalchemy as sa
from psycopg.types.string import StrDumperUnknown

# Each is longer than the one before, so that a frozen process loses its lock before those behind it give up.
# Shorter times heal sooner, and take a merely slow machine for a dead one more often.
FROZEN_SECONDS = 15.0  # a transaction in which the client says nothing is ended by the server
LOCK_SECONDS = 25.0  # the wait for a lock
SILENCE_SECONDS = 30.0  # the wait for any reply
_CONNECT_SECONDS = 5


def _unless_silent(exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
    """psycopg resumes an exchange when the socket is ready, and ten times a second with nothing when it is not."""
    try:
        wanted, heard = next(exchange), time.monotonic()
        while (ready := (yield wanted)) or time.monotonic() - heard < SILENCE_SECONDS:
            wanted, heard = exchange.send(ready), time.monotonic() if ready else heard
    except StopIteration as end:
        return end.value
    raise TimeoutError


class _Connection(psycopg.Connection[Any]):
    """TCP's own timeouts miss a frozen server or proxy, because its kernel still acknowledges every packet."""

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        with suppress(TimeoutError):
            return super().wait(_unless_silent(gen), *arguments, **options)
        self.pgconn.finish()
        raise psycopg.OperationalError(f"the database has been silent for {SILENCE_SECONDS:g} s")


class _EscapedText(StrDumperUnknown):
    """For a database in a code page such as LATIN1, which would refuse a job's message for one Greek letter."""

    def dump(self, obj: str) -> Any:
        return super().dump(obj.encode("ascii", "backslashreplace").decode())


def connector(url: sa.URL) -> Callable[[], psycopg.Connection[Any]]:
    """An engine's `creator`. Options in the URL override the defaults."""
    arguments, options = url.get_dialect()().create_connect_args(url)
    # By default a client takes the database's own encoding, and for SQL_ASCII psycopg then gives bytes for text.
    options = {"connect_timeout": _CONNECT_SECONDS, "client_encoding": "utf8", **options}

    def connect() -> psycopg.Connection[Any]:
        connection = _Connection.connect(*arguments, **options)
        if connection.info.parameter_status("server_encoding") not in ("UTF8", "SQL_ASCII"):
            connection.adapters.register_dumper(str, _EscapedText)
        return connection

    return connect


def lock_statement(key: int) -> str:
    """Takes an advisory lock. Its limits last for the transaction alone, which suits a pooler too."""
    limits = {"idle_in_transaction_session_timeout": FROZEN_SECONDS, "lock_timeout": LOCK_SECONDS}
    settings = "".join(f"SET LOCAL {name} = {1000 * seconds:.0f}; " for name, seconds in limits.items())
    return f"{settings}SELECT pg_advisory_xact_lock({key})"
