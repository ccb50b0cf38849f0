"""A store on a disk that is read-only, or full."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import sqlalchemy as sa
from fastapi.testclient import TestClient

from rocflow.app.api.factory import build_app
from rocflow.app.backends.failures import cause_of
from rocflow.app.settings import Settings
from rocflow.models_store.backup import back_up
from rocflow.models_store.errors import ReadOnlyError
from rocflow.models_store.store import Store
from tests.support import AT, ROOT, SPECS, publish, trained

OWN_MOUNTS = ["unshare", "--map-root-user", "--mount"]


@pytest.mark.parametrize("left", [[], ["wal"], ["wal", "shm"]], ids=["closed", "with its log", "with its index too"])
def test_a_read_only_store_is_read_and_left_as_it_is(home, tmp_path, monkeypatch, left):
    original, copy = Store(home), tmp_path / "copy?#"
    publish(original, "tiny")
    if not left:
        original.database.close()
    shutil.copytree(home, copy, ignore=lambda _, names: ["work"] + ["rocflow.db-shm"] * ("shm" not in left))
    (copy / "work").mkdir()
    before = {path: path.read_bytes() for path in copy.glob("rocflow.db*")}
    monkeypatch.setattr(os, "access", lambda path, mode, **_: mode != os.W_OK or not str(path).startswith(str(copy)))
    store = Store(copy)
    for name, array in store.models.arrays(store.models.find("tiny")).items():
        np.testing.assert_array_equal(array, trained("tiny").arrays[name])
    back_up(store, tmp_path / "backup.zip")
    for change in (lambda: store.models.delete("tiny"), lambda: publish(store, "tiny")):
        with pytest.raises(ReadOnlyError, match="is read-only"):
            change()
    assert {path: path.read_bytes() for path in copy.glob("rocflow.db*")} == before and len(before) == 1 + len(left)


def test_a_database_with_no_room_names_the_disk(home):
    store = Store(home)
    with pytest.raises(sa.exc.OperationalError) as failure, store.database.write() as connection:
        connection.exec_driver_sql("PRAGMA max_page_count=1")
        connection.exec_driver_sql("CREATE TABLE filler AS SELECT zeroblob(1000000)")
    assert cause_of(failure.value).startswith(f"The disk that holds {home} is full")


def fill(disk):
    with pytest.raises(OSError, match="No space"), (disk / "filler").open("ab", buffering=0) as filler:
        while True:
            filler.write(bytes(4096))


def on_a_real_disk(source, disk):
    """Runs where it has mounts of its own."""
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", disk], check=True)
    home = shutil.copytree(source, disk / "home")

    def served():
        return TestClient(build_app(Settings(home=home)), base_url="http://localhost")

    subprocess.run(["mount", "-o", "remount,ro", disk], check=True)
    with served() as client:
        assert client.post("/v1/models/cavity/query", json={"parameters": AT}).status_code == 200
        assert client.delete("/v1/models/cavity").status_code == 403
    subprocess.run(["mount", "-o", "remount,rw", disk], check=True)
    fill(disk)
    with served() as client:
        assert client.post("/v1/models/cavity/query", json={"parameters": AT}).status_code == 200
        refusal = client.post("/v1/jobs", json=SPECS["tiny"].model_dump())
        assert refusal.status_code == 507 and f"{home} is full" in refusal.text, refusal.text
        assert client.delete("/v1/models/cavity").status_code == 204
        fill(disk)  # again, now that the database is open
        assert client.delete("/v1/models/poor").status_code == 204
        assert client.get("/v1/models").json() == {"models": []}
        assert client.post("/v1/jobs", json=SPECS["tiny"].model_dump()).status_code == 202


@pytest.mark.long
def test_a_real_disk_serves_when_read_only_or_full_and_delete_frees_it(home, tmp_path):
    if not shutil.which("unshare") or subprocess.run([*OWN_MOUNTS, "true"]).returncode:
        pytest.skip("this system lets no process have mounts of its own")
    store = Store(home)
    publish(store, "cavity", "poor")
    store.database.close()
    (disk := tmp_path / "disk").mkdir()
    script = f"import sys, pathlib, {__name__} as t; t.on_a_real_disk(*map(pathlib.Path, sys.argv[1:]))"
    subprocess.run([*OWN_MOUNTS, sys.executable, "-c", script, home, disk], cwd=ROOT, check=True)
