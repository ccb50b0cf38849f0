"""Backups, and restoring them into either database."""

import json
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from rocflow.models_store.backup import back_up, restore
from rocflow.models_store.cache import ModelCache
from rocflow.models_store.errors import DamagedModelError, StoreError
from rocflow.models_store.models import Models
from rocflow.models_store.store import Store
from tests.support import AT, POINTS, ROOT, SPECS, Server, eventually, publish, run, spec, trained

PROBES = {"outputs": ["probes"], "points": POINTS}
ENDLESS = spec("endless", grid=[100, 100], time={"step": 0.001, "end": 900})


@pytest.fixture
def backup(tmp_path):
    store = Store(tmp_path / "source")
    publish(store, "tiny")
    back_up(store, path := tmp_path / "backup.zip")
    return path


@pytest.mark.long
def test_a_backup_taken_under_queries_and_training_gives_the_same_answers_from_either_database(tmp_path, postgres):
    source, first, second = Store(tmp_path / "source"), tmp_path / "first.zip", tmp_path / "second.zip"
    references = ["cavity@1", "cavity@2", "poor"]
    with Server(source.home, flags=["--no-starters"]) as server, ThreadPoolExecutor(1) as pool:
        publish(source, "cavity", "cavity", "cavity", "poor")  # while the server keeps the write-ahead log open
        source.models.delete("cavity@3")
        endless, waiting = (source.jobs.submit(each, [], 9) for each in (ENDLESS, SPECS["tiny"]))
        eventually(lambda: source.jobs.get(endless.id).state == "running")
        answers = [server.answer(name, **PROBES) for name in references]
        backing_up = pool.submit(run, source.home, "backup", first)
        eventually(lambda: server.answer(**PROBES) and backing_up.done())
    assert "3 model versions and 2 jobs" in backing_up.result().stdout

    url = postgres.new_database()
    assert "queued again" in run(tmp_path / "between", "restore", first, database_url=url).stderr
    between = Store(tmp_path / "between", url)
    between.jobs.cancel(endless.id)
    back_up(between, second)
    with Server(between.home, flags=["--no-starters"], database_url=url) as server:
        assert [server.answer(name, **PROBES) for name in references] == answers
        eventually(lambda: between.jobs.get(waiting.id).state == "succeeded")

    restore(last := Store(tmp_path / "last"), second, replace=False)
    for name in references:
        ours, theirs = (store.models.find(name) for store in (last, source))
        assert replace(ours, folder="") == replace(theirs, folder="")
        assert last.models.history(ours) == source.models.history(theirs)
        np.testing.assert_equal(last.models.arrays(ours), source.models.arrays(theirs))
    assert last.jobs.get(waiting.id) == waiting and publish(last, "cavity")[0].version == 4


def test_a_store_is_replaced_only_when_asked_and_its_servers_follow(store, backup):
    for _ in range(2):
        store.models.publish(
            replace(trained("poor"), spec=SPECS["poor"].model_copy(update={"name": "tiny"})), store.work
        )
    cache = ModelCache(store.models, 2**30)
    assert cache.get("tiny@1").model.solve(AT)
    with pytest.raises(StoreError, match="--force"):
        restore(store, backup, replace=False)
    assert store.models.catalogue() == {"tiny": [1, 2]}
    restore(store, backup, replace=True)
    assert cache.get("tiny").record.spec == SPECS["tiny"] and len(list(store.home.glob("models/tiny-*"))) == 1
    assert publish(store, "tiny")[0].version == 3


def _edited(entries, **changes):
    manifest = json.loads(entries["backup.json"])
    manifest["tables"]["model_versions"][0] |= changes
    return entries | {"backup.json": json.dumps(manifest)}


@pytest.mark.parametrize(
    ("alter", "cause"),
    [
        (lambda entries: entries | {"models/tiny@1/basis.npy": b"other"}, "basis.npy does not match"),
        (lambda entries: {"backup.json": entries["backup.json"]}, "damaged"),
        (lambda entries: {"manifest.json": "{}"}, "did not write it"),
        (lambda entries: {"backup.json": '{"kind": "rocflow-backup", "layout": 99}'}, "upgrade rocflow"),
        (lambda entries: _edited(entries, format_version=99), "upgrade rocflow"),
        (lambda entries: _edited(entries, name="../up"), "not valid"),
        (lambda entries: _edited(entries, checksums={"../up": ""}), "not valid"),
    ],
)
def test_a_bad_backup_changes_nothing(home, backup, alter, cause):
    with zipfile.ZipFile(backup) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(backup, "w") as archive:
        for name, data in alter(entries).items():
            archive.writestr(name, data)
    (record,) = publish(store := Store(home), "tiny")
    with pytest.raises(StoreError, match=cause):
        restore(store, backup, replace=True)
    assert store.models.arrays(store.models.find("tiny")) and store.models.find("tiny") == record
    assert not list(store.work.iterdir())


def test_a_backup_leaves_out_a_model_deleted_meanwhile_and_refuses_a_damaged_one(home, backup, monkeypatch):
    _, kept = publish(store := Store(home), "tiny", "tiny")

    def delete_first(models, record, read=Models.checked_files):
        if record.version == 1:
            models.delete("tiny@1")
        return read(models, record)

    monkeypatch.setattr(Models, "checked_files", delete_first)
    assert back_up(store, backup).versions == 1
    good = backup.read_bytes()
    (home / "models" / kept.folder / "basis.npy").write_bytes(b"rubbish")
    with pytest.raises(DamagedModelError, match="tiny@2"):
        back_up(store, backup)
    assert backup.read_bytes() == good


def test_a_backup_never_takes_the_place_of_the_database(home):
    with pytest.raises(StoreError, match="own database"):
        back_up(Store(home), home / "models" / ".." / "rocflow.db")


def test_a_store_of_the_first_format_survives_the_round_trip(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "fixtures" / "format-1.zip", tmp_path)
    old, new = Store(tmp_path / "home"), Store(tmp_path / "new")
    assert back_up(old, tmp_path / "backup.zip") == restore(new, tmp_path / "backup.zip", replace=False)
    for name in old.models.catalogue():
        np.testing.assert_equal(*(store.models.arrays(store.models.find(name)) for store in (old, new)))
