"""Published models: immutable versions, each a row in the database and a folder of arrays."""

import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from rocflow.models_store import files
from rocflow.models_store.database import Database, Unavailable, full_disk
from rocflow.models_store.errors import DamagedModelError, NotFoundError
from rocflow.models_store.tables import model_names, model_versions
from rocflow.solver.core.report import History, Summary
from rocflow.solver.core.stored import Arrays, Trained
from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.spec import NAME_PATTERN, Spec

Catalogue = dict[str, list[int]]  # each name's versions, rising
Folders = dict[tuple[str, int], str]  # by name and version


@dataclass(frozen=True)
class Record:
    """What the database knows of one version."""

    name: str
    version: int
    folder: str
    format_version: int
    created_at: float
    spec: Spec
    summary: Summary
    checksums: dict[str, str]

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Record":
        if row["format_version"] > files.FORMAT_VERSION:
            raise DamagedModelError(
                f"The model '{row['name']}@{row['version']}' has the newer format {row['format_version']}; "
                "upgrade rocflow to open it."
            )
        parsed = {"spec": Spec.model_validate(row["spec"]), "summary": Summary.model_validate(row["summary"])}
        values: dict[str, Any] = {**row, **parsed}
        return cls(**{field.name: values[field.name] for field in fields(cls)})

    @property
    def reference(self) -> str:
        return f"{self.name}@{self.version}"


def catalogue_of(folders: Folders) -> Catalogue:
    catalogue: Catalogue = {}
    for name, version in sorted(folders):
        catalogue.setdefault(name, []).append(version)
    return catalogue


def locate(reference: str, catalogue: Catalogue) -> tuple[str, int]:
    """The name and version that `name` or `name@3` stands for."""
    name, pinned, version = reference.partition("@")
    if name not in catalogue:
        hint = suggest(name, list(catalogue)[:20]) if catalogue else "train one first."
        raise NotFoundError(f"There is no model named {name[:64]!r}; {hint}")
    if not pinned:
        return name, catalogue[name][-1]
    if not re.fullmatch(r"[0-9]{1,9}", version) or int(version) not in catalogue[name]:
        raise NotFoundError(f"The model '{name}' has no version {version[:20]!r}; it has {catalogue[name]}.")
    return name, int(version)


class Models:
    def __init__(self, database: Database, folder: Path) -> None:
        self._database, self._folder = database, folder
        # Replaced after every change, so that a server can notice one without asking the database.
        self.change_marker = folder / ".changed"

    def folders(self) -> Folders:
        columns = (model_versions.c.name, model_versions.c.version, model_versions.c.folder)
        return {(name, version): folder for name, version, folder in self._database.read(sa.select(*columns))}

    def catalogue(self) -> Catalogue:
        return catalogue_of(self.folders())

    def _row(self, name: str, version: int, *columns: Any) -> Any:
        rows = self._database.read(sa.select(*columns).filter_by(name=name, version=version))
        if not rows:
            raise NotFoundError(f"The model '{name}@{version}' has been deleted; list the models to find another.")
        return rows[0]

    def record(self, name: str, version: int) -> Record:
        row = self._row(name, version, *(column for column in model_versions.c if column.name != "history"))
        return Record.of(row._asdict())

    def find(self, reference: str) -> Record:
        return self.record(*locate(reference, self.catalogue()))

    def history(self, record: Record) -> History:
        return History.model_validate(self._row(record.name, record.version, model_versions.c.history).history)

    def arrays(self, record: Record) -> Arrays:
        return self._read(record, files.decode)

    def checked_files(self, record: Record) -> dict[str, bytes]:
        """The arrays as they are stored."""

        def checked(name: str, data: memoryview, expected: str) -> bytes:
            files.decode(name, data, expected)
            return data.tobytes()

        return self._read(record, checked)

    def _read(self, record: Record, decode: Callable[[str, memoryview, str], Any]) -> dict[str, Any]:
        def one(name: str) -> Any:
            return decode(name, files.read(self._folder / record.folder / f"{name}.npy"), record.checksums[name])

        try:
            with ThreadPoolExecutor(2) as pool:  # the checksums are most of the time that a model takes to open
                return dict(zip(record.checksums, pool.map(one, record.checksums), strict=True))
        except OSError as error:
            cause = f"the file {Path(error.filename or '').name} cannot be read ({error.strerror})"
        except InvalidInputError as error:
            cause = str(error)
        # It may have been deleted or replaced meanwhile, rather than damaged.
        if self._row(record.name, record.version, model_versions.c.folder).folder != record.folder:
            raise NotFoundError(f"The model '{record.reference}' has just been replaced by a restore; ask again.")
        raise DamagedModelError(
            f"The model '{record.reference}' is damaged: {cause}; "
            f"restore models/{record.folder}, or delete this version and train it again."
        )

    def publish(
        self,
        trained: Trained,
        scratch: Path,
        token: str | None = None,
        also: Callable[[sa.Connection, int], None] | None = None,
    ) -> Record:
        """Make a new version visible, all at once. `scratch` is a folder on the same disk.

        `also(connection, version)` joins the transaction, and may raise to abandon it. Every attempt has a folder of
        its own, so one that wakes from a freeze cannot harm another's. `token` marks it for `discard_unpublished`.
        """
        name = trained.spec.name
        assert re.fullmatch(NAME_PATTERN, name)
        folder = f"{name}-{token or uuid.uuid4().hex}-{uuid.uuid4().hex[:8]}"
        staging = scratch / folder
        staging.mkdir()
        try:
            checksums = {}
            for key, array in trained.arrays.items():
                with files.atomic_file(staging / f"{key}.npy") as stream:
                    stream.write(data := files.encode(array))
                checksums[key] = files.checksum(data)
            files.sync_folder(staging)
            with self._database.write() as connection:
                version = self._next_version(connection, name)
                if also:
                    also(connection, version)
                parts = {"spec": trained.spec, "summary": trained.summary, "history": trained.history}
                row = {key: part.model_dump(mode="json") for key, part in parts.items()}
                row |= {"checksums": checksums}
                connection.execute(
                    model_versions.insert().values(
                        name=name,
                        version=version,
                        folder=folder,
                        format_version=files.FORMAT_VERSION,
                        created_at=time.time(),
                        **row,
                    )
                )
                self.adopt([staging])
                for key in checksums:  # in case `scratch` was being emptied
                    (self._folder / folder / f"{key}.npy").stat()
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        self._mark_change()
        return self.record(name, version)

    def adopt(self, folders: list[Path]) -> None:
        """Move finished folders into place, as the last step of the transaction that adds their rows."""
        for folder in folders:
            folder.rename(self._folder / folder.name)
        files.sync_folder(self._folder)
        self._mark_change()  # before the commit too: whoever sees the job end must not meet a stale server

    @staticmethod
    def _next_version(connection: sa.Connection, name: str) -> int:
        last = connection.scalar(sa.select(model_names.c.last_version).filter_by(name=name))
        if last is None:
            connection.execute(model_names.insert().values(name=name, last_version=1))
            return 1
        connection.execute(model_names.update().filter_by(name=name).values(last_version=last + 1))
        return int(last + 1)

    def delete(self, reference: str) -> None:
        """Delete the version `name@3`, or every version of `name`."""
        name, version = locate(reference, self.catalogue())
        which = {"name": name, "version": version} if "@" in reference else {"name": name}
        try:
            self.discard(self._delete_rows(which))
        except Unavailable as error:
            if not (full_disk(error) and self._database.shares_disk_with(self._folder)):
                raise
            # Even a deletion needs room in the database's log, so the arrays go first.
            self.discard(
                row.folder for row in self._database.read(sa.select(model_versions.c.folder).filter_by(**which))
            )
            self.discard(self._delete_rows(which))

    def _delete_rows(self, which: Mapping[str, object]) -> list[str]:
        """Gives their folders."""
        with self._database.write() as connection:
            return list(
                connection.scalars(model_versions.delete().filter_by(**which).returning(model_versions.c.folder))
            )

    def discard(self, folders: Iterable[str]) -> None:
        """Remove the folders of rows that are gone."""
        self._mark_change()
        for folder in folders:
            shutil.rmtree(self._folder / folder, ignore_errors=True)

    def discard_unpublished(self, token: str) -> None:
        """Remove what crashes left of the publications marked `token`, once none of them can commit any more."""
        if left := {path.name for path in self._folder.glob(f"*-{token}*")} - set(self.folders().values()):
            self.discard(left)

    def _mark_change(self) -> None:
        # Servers also poll the database, so a marker that cannot be written only delays them.
        with suppress(OSError), files.atomic_file(self.change_marker):
            pass
