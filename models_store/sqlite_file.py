"""SQLite's file on a disk that is read-only or full."""

import os
import sqlite3
from pathlib import Path

_LEAST_FREE_BYTES = 2**17  # a first write needs some 40 kB, for the log and its index
_INDEX_BYTES = 2**15  # of a whole index
_MAY_BE_SPACE = (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN)


def is_read_only(file: Path) -> bool:
    return os.access(file, os.R_OK) and not (os.access(file, os.W_OK) and os.access(file.parent, os.W_OK))


def is_for_lack_of_space(file: Path, error: BaseException | None) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code not in _MAY_BE_SPACE or not os.access(file.parent, os.W_OK):
        return code == sqlite3.SQLITE_FULL
    disk = os.statvfs(file.parent)
    return disk.f_bavail * disk.f_frsize < _LEAST_FREE_BYTES or disk.f_favail == 0 < disk.f_files


def open_to_read(file: Path) -> sqlite3.Connection:
    """A connection that writes nothing. It is for one use, because it may not notice what another process writes."""
    address = file.absolute().as_uri()
    log, index = (file.with_name(f"{file.name}-{suffix}") for suffix in ("wal", "shm"))
    if not _size(log):
        return sqlite3.connect(f"{address}?immutable=1", uri=True, isolation_level=None)
    if _size(index) >= _INDEX_BYTES:  # perhaps a writer's, whose locks then count
        return sqlite3.connect(f"{address}?mode=ro&readonly_shm=1", uri=True, isolation_level=None)
    connection = sqlite3.connect(f"{address}?mode=ro&vfs=unix-none", uri=True, isolation_level=None)
    connection.execute("PRAGMA locking_mode=EXCLUSIVE")  # which keeps the log's index in memory
    return connection


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except FileNotFoundError:
        return 0
