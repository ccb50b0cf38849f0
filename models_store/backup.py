"""A whole store as one file, for either database: a zip archive of `backup.json` and the models' arrays."""

import json
import time
import uuid
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import sqlalchemy as sa
from pydantic import BaseModel, Field, ValidationError

from rocflow.models_store import files, tables
from rocflow.models_store.errors import NotFoundError, StoreError
from rocflow.models_store.jobs import ACTIVE, WAITING, Job
from rocflow.models_store.models import Record
from rocflow.models_store.store import Store
from rocflow.solver.errors import RocflowError
from rocflow.solver.flow.spec import NAME_PATTERN

_MANIFEST = "backup.json"
_LAYOUT = 1  # raised when the tables change, with a conversion of the older rows in `_read_rows`
# Heartbeats and the workflow engine's tables are left out: workers rebuild them from the jobs.
_TABLES = (tables.model_names, tables.model_versions, tables.jobs, tables.milestones)

Row = dict[str, Any]
Rows = dict[str, list[Row]]  # by table


class _Header(BaseModel):
    kind: Literal["rocflow-backup"]
    layout: int


class _Paths(BaseModel):
    """The parts of a version's row that become names of files."""

    name: Annotated[str, Field(pattern=NAME_PATTERN)]
    checksums: dict[Annotated[str, Field(pattern=r"^\w[\w.-]{0,99}$")], str]


class _JobRow(Job):
    id: Annotated[str, Field(pattern="^[0-9a-f]{32}$")]


@dataclass(frozen=True)
class Contents:
    versions: int
    jobs: int
    unfinished: int

    @classmethod
    def of(cls, rows: Rows) -> "Contents":
        return cls(len(rows["model_versions"]), len(rows["jobs"]), sum(job["state"] in ACTIVE for job in rows["jobs"]))

    def __str__(self) -> str:
        counts = {"model version": self.versions, "job": self.jobs}
        return " and ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())


def _entry(row: Row, array: str) -> str:
    return f"models/{row['name']}@{row['version']}/{array}.npy"


def back_up(store: Store, path: Path) -> Contents:
    """The store as of one moment, while it serves and trains. Every array is checked as it is copied."""
    if path.is_dir() or not path.parent.is_dir():
        raise StoreError(f"{path} cannot be written; name a file in a folder that exists.")
    if path.resolve() == Path(store.database.url.database or "").resolve() and not store.database.connector:
        raise StoreError(f"{path} is the store's own database; name a new file to write the backup to.")
    with store.database.snapshot() as connection:
        rows = {table.name: [row._asdict() for row in connection.execute(table.select())] for table in _TABLES}
    with files.users_file(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        copied = []
        for row in rows["model_versions"]:
            with suppress(NotFoundError):  # deleted since that moment
                for name, data in store.models.checked_files(Record.of(row)).items():
                    archive.writestr(_entry(row, name), data)
                copied.append(row)
        rows["model_versions"] = copied
        manifest = {"kind": "rocflow-backup", "layout": _LAYOUT, "created_at": time.time(), "tables": rows}
        archive.writestr(_MANIFEST, json.dumps(manifest), zipfile.ZIP_DEFLATED)
    files.sync_folder(path.parent)
    return Contents.of(rows)


def restore(store: Store, path: Path, replace: bool) -> Contents:
    """Check the whole file, and then make it the store's contents in one transaction."""
    with store.database.snapshot() as connection:
        _require_room(connection, replace)  # again in the transaction; this only saves the wait
    with store.scratch() as staging:
        rows = _unpack(path, staging)
        for job in rows["jobs"]:
            job |= WAITING if job["state"] in ACTIVE else {"cleaned": True}
        with store.database.write() as connection:
            _require_room(connection, replace)
            old_folders = list(connection.scalars(sa.select(tables.model_versions.c.folder)))
            old_jobs = set(connection.scalars(sa.select(tables.jobs.c.id)))
            _replace_rows(connection, rows)
            store.models.adopt([staging / row["folder"] for row in rows["model_versions"]])
    store.models.discard(old_folders)
    for job_id in old_jobs - {job["id"] for job in rows["jobs"] if job["state"] in ACTIVE}:
        store.discard_work(job_id)
    return Contents.of(rows)


def _require_room(connection: sa.Connection, replace: bool) -> None:
    versions, jobs = (
        connection.scalar(sa.select(sa.func.count()).select_from(table))
        for table in (tables.model_versions, tables.jobs)
    )
    if (versions or jobs) and not replace:
        raise StoreError(
            f"The store is not empty (model versions: {versions}, jobs: {jobs}); "
            "restore into a new ROCFLOW_HOME and database, or add --force to replace all that it holds."
        )


def _replace_rows(connection: sa.Connection, rows: Rows) -> None:
    """A name's counter never falls, so that a new version does not take a number that clients have seen."""
    counters: dict[str, int] = {}
    for row in [*rows["model_names"], *connection.execute(tables.model_names.select()).mappings()]:
        counters[row["name"]] = max(row["last_version"], counters.get(row["name"], 0))
    rows = rows | {"model_names": [{"name": name, "last_version": last} for name, last in counters.items()]}
    for table in _TABLES:
        connection.execute(table.delete())
        if rows[table.name]:
            connection.execute(table.insert(), rows[table.name])


def _read_rows(archive: zipfile.ZipFile) -> Rows:
    manifest = json.loads(archive.read(_MANIFEST))
    if _Header.model_validate(manifest).layout > _LAYOUT:
        raise StoreError("it comes from a newer release; upgrade rocflow")
    rows = {
        table.name: [{column.name: row[column.name] for column in table.c} for row in manifest["tables"][table.name]]
        for table in _TABLES
    }
    for job in rows["jobs"]:
        _JobRow.model_validate(job)
    return rows


def _unpack(path: Path, staging: Path) -> Rows:
    """Each version gets a folder of a new name, so no file that a store already has is touched."""
    try:
        with zipfile.ZipFile(path) as archive:
            rows = _read_rows(archive)
            for row in rows["model_versions"]:
                _Paths.model_validate(row)
                row["folder"] = f"{row['name']}-{uuid.uuid4().hex}"
                (folder := staging / row["folder"]).mkdir()
                for name, expected in Record.of(row).checksums.items():
                    if files.checksum(data := archive.read(_entry(row, name))) != expected:
                        raise StoreError(f"{_entry(row, name)} does not match its checksum; use another copy")
                    with files.atomic_file(folder / f"{name}.npy") as stream:
                        stream.write(data)
                files.sync_folder(folder)
        return rows
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"its manifest is not valid ({'.'.join(map(str, first['loc']))}: {first['msg']}); use another copy"
    except RocflowError as error:
        cause = str(error).rstrip(".")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, KeyError, TypeError, ValueError) as error:
        cause = f"it is damaged, or 'rocflow backup' did not write it ({error}); use another copy"
    raise StoreError(f"{path.name} cannot be restored, and the store is unchanged: {cause}.")
