"""A model in an exported file, which answers without entering a store."""

from pathlib import Path
from typing import Any

from rocflow.app.backends.local import Local
from rocflow.app.limits import admit_flow
from rocflow.app.settings import Settings
from rocflow.models_store.cache import Loaded
from rocflow.models_store.errors import DamagedModelError
from rocflow.models_store.exchange import read_model
from rocflow.models_store.files import FORMAT_VERSION, checksum
from rocflow.models_store.models import Record
from rocflow.solver.training import open_model

_NO_VERSION: Any = None  # only a store numbers its models


class Exported(Local):
    """Every reference stands for the file's one model."""

    def __init__(self, settings: Settings, path: Path, digest: str) -> None:
        super().__init__(settings)
        self._path, self._digest = path, digest

    @classmethod
    def at(cls, settings: Settings, path: Path) -> "Exported":
        path = path.expanduser().absolute()
        return cls(settings, path, checksum(path.read_bytes()))

    @property
    def address(self) -> tuple[Any, ...]:
        return *super().address, self._path, self._digest

    @property
    def place(self) -> str:
        return f"in {self._path}"

    def _find(self, reference: str) -> Loaded:
        if checksum(self._path.read_bytes()) != self._digest:
            raise DamagedModelError(f"{self._path} has changed since this model was loaded from it; load it again.")
        settings = self._settings
        trained = read_model(self._path, settings.cache_bytes, lambda spec: admit_flow(settings, spec.flow))
        spec, written_at = trained.spec, self._path.stat().st_mtime
        record = Record(spec.name, _NO_VERSION, "", FORMAT_VERSION, written_at, spec, trained.summary, {})
        return Loaded(record, open_model(spec, trained.arrays), trained.summary.standing_warnings(), 0)

    def _reference_of(self, record: Record) -> str:
        return record.name

    def describe(self, reference: str) -> dict[str, Any]:
        record = self._loaded(reference).record
        about = {"name": record.name, "version": None, "spec": record.spec.model_dump(mode="json")}
        return record.summary.model_dump(mode="json") | about | {"warnings": record.summary.all_warnings()}
