"""A home folder and a database, opened together."""

import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa
from filelock import FileLock, Timeout

from rocflow.models_store.database import Database
from rocflow.models_store.errors import StoreError
from rocflow.models_store.jobs import Jobs
from rocflow.models_store.models import Models


class Store:
    """Opening a store creates or migrates it. Several processes may do so at once."""

    def __init__(self, home: Path, database_url: str | None = None) -> None:
        if sys.platform == "win32":  # syncing folders, and the pipes and priorities of child processes, need POSIX
            raise StoreError(
                "rocflow cannot serve or train on Windows itself; run it in WSL ('wsl --install'), or in a container."
            )
        self.home = home = home.expanduser().absolute()
        self.work = home / "work"
        try:
            for folder in (home / "models", self.work):
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            if not os.access(home / "models", os.X_OK):  # a copy on a read-only disk may lack `work`
                raise StoreError(f"ROCFLOW_HOME={home} cannot be used: {error.strerror}.") from error
        self.database = Database(database_url or sa.URL.create("sqlite", database=str(home / "rocflow.db")))
        self.database.migrate()
        self.models, self.jobs = Models(self.database, home / "models"), Jobs(self.database)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A working folder on the store's disk. Those that killed processes left behind are removed first."""
        self.database.require_writable()
        for stale in self.work.glob("local-*.lock"):
            with suppress(Timeout, OSError), FileLock(stale, timeout=0):
                self._remove(stale)
        self.work.mkdir(exist_ok=True)
        lock = self.work / f"local-{uuid.uuid4().hex}.lock"
        with FileLock(lock):
            lock.with_suffix("").mkdir()
            try:
                yield lock.with_suffix("")
            finally:
                self._remove(lock)

    def discard_work(self, job_id: str) -> None:
        shutil.rmtree(self.work / job_id, ignore_errors=True)

    @staticmethod
    def _remove(lock: Path) -> None:
        shutil.rmtree(lock.with_suffix(""), ignore_errors=True)
        lock.unlink(missing_ok=True)
