"""Logs on standard error: one JSON object per line, or plain lines in a terminal."""

import logging
import os
import sys
import time
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

import orjson

_TERMINAL = os.isatty(2)
request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


def log_event(event: str, level: str = "info", **fields: Any) -> None:
    """Written directly: the `logging` module would cost a probe query a tenth of its time."""
    entry = {"time": time.time(), "level": level, "event": event, **fields}
    if identifier := request_id.get():
        entry["request_id"] = identifier
    with suppress(OSError, ValueError):  # a full disk or a closed stream must not stop the service
        sys.stderr.write(_plain(entry) if _TERMINAL else orjson.dumps(entry, str, orjson.OPT_APPEND_NEWLINE).decode())


def _plain(entry: dict[str, Any]) -> str:
    trace = entry.pop("traceback", None)
    details = " ".join(
        f"{key}={value!r}" for key, value in entry.items() if key not in ("time", "level", "event", "logger")
    )
    # The line is cleared first, because another process may have a progress bar on it.
    return f"\r\x1b[K{time.strftime('%H:%M:%S')} {entry['event']} {details}\n" + (f"{trace}\n" if trace else "")


class _JsonHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        trace = {"traceback": logging.Formatter().formatException(record.exc_info)} if record.exc_info else {}
        log_event(record.getMessage(), record.levelname.lower(), logger=record.name, **trace)


def capture_library_logs() -> None:
    logging.basicConfig(level=logging.WARNING, handlers=[_JsonHandler()], force=True)
    logging.getLogger("uvicorn.error").setLevel(logging.INFO)
