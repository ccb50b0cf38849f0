"""One model as one file: a zip archive of `manifest.json` and `.npy` arrays."""

import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from rocflow.models_store import files
from rocflow.models_store.errors import DamagedModelError
from rocflow.models_store.models import Record
from rocflow.models_store.store import Store
from rocflow.solver.core.report import History, Summary
from rocflow.solver.core.stored import Trained
from rocflow.solver.errors import ConvergenceError, InvalidInputError
from rocflow.solver.flow.spec import Spec
from rocflow.solver.training import in_current_format, open_model

_MANIFEST = "manifest.json"
_MANIFEST_BYTES = 64 * 2**20


class _Header(BaseModel):
    kind: Literal["rocflow-model"]
    format_version: int


class _Manifest(_Header):
    spec: Spec
    summary: Summary
    history: History
    checksums: dict[Annotated[str, Field(pattern=r"^[a-z][a-z0-9._]{0,63}$")], str]


def export_model(store: Store, record: Record, path: Path) -> None:
    encoded = {name: files.encode(array) for name, array in store.models.arrays(record).items()}
    manifest = _Manifest(
        kind="rocflow-model",
        format_version=record.format_version,
        spec=record.spec,
        summary=record.summary,
        history=store.models.history(record),
        checksums={name: files.checksum(data) for name, data in encoded.items()},
    )
    with files.users_file(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(_MANIFEST, manifest.model_dump_json(), zipfile.ZIP_DEFLATED)
        for name, data in encoded.items():
            archive.writestr(f"{name}.npy", data)


def read_model(path: Path, most_bytes: int, admit: Callable[[Spec], None]) -> Trained:
    """The model in a file, checked down to a trial solve. `admit` may refuse its spec before any array is read."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
            if size > most_bytes or archive.getinfo(_MANIFEST).file_size > _MANIFEST_BYTES:
                raise InvalidInputError(f"it unpacks to {size} bytes, over ROCFLOW_CACHE_BYTES={most_bytes}")
            text = archive.read(_MANIFEST)
            if (version := _Header.model_validate_json(text).format_version) > files.FORMAT_VERSION:
                raise InvalidInputError(f"it has format {version}, which needs a newer rocflow")
            manifest = _Manifest.model_validate_json(text)
            admit(manifest.spec)
            arrays = {
                name: files.decode(name, archive.read(f"{name}.npy"), expected)
                for name, expected in manifest.checksums.items()
            }
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise InvalidInputError("an array holds values that are not finite")
        arrays = in_current_format(manifest.spec, arrays)
        model = open_model(manifest.spec, arrays)
        is_whole = manifest.summary.unsolved is None
        try:
            model.solve(
                model.space.centre() if is_whole else model.space.resolve(manifest.history.chosen[0].parameters)
            )
        except ConvergenceError:
            if not manifest.summary.validation.failures:
                raise
        return Trained(manifest.spec, arrays, manifest.summary, manifest.history)
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"its manifest is not valid ({'.'.join(map(str, first['loc']))}: {first['msg']})"
    except LookupError as error:
        cause = str(error.args[0])
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        cause = f"it is damaged, or is not an exported model ({error})"
    except (InvalidInputError, ConvergenceError) as error:
        cause = str(error).rstrip(".")
    raise DamagedModelError(f"{path.name} cannot be imported: {cause}.")
