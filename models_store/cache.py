"""Loaded models, within a bound on memory, kept in step with the store."""

import os
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

from rocflow.models_store.database import Unavailable
from rocflow.models_store.errors import NotFoundError
from rocflow.models_store.models import Catalogue, Models, Record, catalogue_of, locate
from rocflow.solver.post.model import Model
from rocflow.solver.training import open_model

_SETTLING = 0.25  # seconds after a change in which its transaction may still be open


@dataclass
class Loaded:
    record: Record
    model: Model
    warnings: list[str]  # that every answer carries
    size: int
    last_used: float = 0.0


class ModelCache:
    """Evicts the least recently used. While the database is down, what is loaded keeps serving."""

    def __init__(self, models: Models, most_bytes: int) -> None:
        self._models, self._most_bytes = models, most_bytes
        self._marker = str(models.change_marker)
        self._seen: object = None
        self._settled_at = 0.0
        self._catalogue: Catalogue = {}
        self._loaded: dict[tuple[str, int], Loaded] = {}
        self._refreshing, self._loading = threading.Lock(), threading.Lock()

    @property
    def size(self) -> int:
        return sum(loaded.size for loaded in list(self._loaded.values()))

    def _stamp(self) -> object:
        try:
            status = os.stat(self._marker)  # noqa: PTH116  on the path of every query
        except OSError:
            return ()
        return status.st_ino, status.st_mtime_ns

    def ready(self, reference: str) -> Loaded | None:
        """The model, if it can be had without the database or the disk."""
        now = time.monotonic()
        if now < self._settled_at or self._stamp() != self._seen:
            return None
        versions = self._catalogue.get(reference)
        try:
            loaded = self._loaded.get((reference, versions[-1]) if versions else locate(reference, self._catalogue))
        except NotFoundError:
            return None
        if loaded:
            loaded.last_used = now
        return loaded

    def get(self, reference: str) -> Loaded:
        if loaded := self.ready(reference):
            return loaded
        while True:
            try:
                self.refresh()
            except Unavailable:
                with suppress(NotFoundError, KeyError):
                    return self._loaded[locate(reference, self._catalogue)]
                raise
            key = locate(reference, self._catalogue)
            with suppress(NotFoundError):  # deleted just now; an older version may have taken its place
                return self._loaded.get(key) or self._load(key)

    def refresh(self) -> None:
        """Read the list of versions, and drop the loaded ones that are gone, or that a restore has replaced."""
        with self._refreshing:
            stamp = self._stamp()
            folders = self._models.folders()
            self._catalogue = catalogue_of(folders)
            if stamp != self._seen and self._seen is not None:
                self._settled_at = time.monotonic() + _SETTLING
            self._seen = stamp
            for key, loaded in self._loaded.copy().items():
                if folders.get(key) != loaded.record.folder:
                    self._loaded.pop(key, None)

    def _load(self, key: tuple[str, int]) -> Loaded:
        with self._loading:
            if loaded := self._loaded.get(key):
                return loaded
            record = self._models.record(*key)
            arrays = self._models.arrays(record)
            model = open_model(record.spec, arrays)
            model.prepare()
            size = max(sum(array.nbytes for array in arrays.values()), model.basis_bytes)
            loaded = Loaded(record, model, record.summary.standing_warnings(), size, time.monotonic())
            for old, _ in sorted(self._loaded.copy().items(), key=lambda item: item[1].last_used):
                if self.size + size > self._most_bytes:
                    self._loaded.pop(old, None)
            self._loaded[key] = loaded
            return loaded
