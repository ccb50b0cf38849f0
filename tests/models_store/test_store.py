import io
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sqlalchemy as sa
from alembic import command
from alembic.script import ScriptDirectory

from rocflow.models_store import files
from rocflow.models_store.cache import ModelCache
from rocflow.models_store.database import REVISION, migration_config
from rocflow.models_store.errors import DamagedModelError, JobEndedError, NotFoundError, QueueFullError, StoreError
from rocflow.models_store.exchange import export_model, read_model
from rocflow.models_store.store import Store
from tests.support import SPECS, publish, trained


def test_a_model_comes_back_as_it_was_stored(store):
    (record,) = publish(store, "tiny")
    assert (record.spec, record.summary) == (SPECS["tiny"], trained("tiny").summary)
    assert store.models.history(record) == trained("tiny").history
    np.testing.assert_equal(store.models.arrays(record), trained("tiny").arrays)
    assert not list(store.work.iterdir())


def test_versions_are_never_reused_even_by_writers_at_once(home, database_url):
    trained("tiny")
    with ThreadPoolExecutor(4) as pool:
        versions = sorted(pool.map(lambda _: publish(Store(home, database_url), "tiny")[0].version, range(4)))
    store = Store(home, database_url)
    store.models.delete("tiny@4")
    assert (versions, store.models.find("tiny").version) == ([1, 2, 3, 4], 3)
    store.models.delete("tiny")
    assert [path.name for path in (home / "models").iterdir()] == [".changed"]
    assert publish(store, "tiny")[0].version == 5


def test_the_migrations_build_the_declared_schema(store):
    config = migration_config()
    assert ScriptDirectory.from_config(config).get_current_head() == REVISION
    with store.database.write() as connection:
        connection.execute(sa.text("CREATE TABLE workflow_status (id INTEGER)"))  # one of DBOS's own
        config.attributes["connection"] = connection
        command.check(config)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE alembic_version SET version_num = '9999'", "unknown schema"),
        ("DROP TABLE alembic_version", "another program"),
    ],
)
def test_a_newer_or_foreign_database_is_refused(store, database_url, statement, cause):
    with store.database.write() as connection:
        connection.execute(sa.text(statement))
    with pytest.raises(StoreError, match=cause):
        Store(store.home, database_url)


def test_a_job_publishes_once_and_not_after_it_is_cancelled(store):
    def finish(job):
        def succeed(connection, version):
            store.jobs.succeed(connection, version, job_id=job.id, warnings=[])

        return store.models.publish(trained("tiny"), store.work, job.id, succeed)

    first, second = (store.jobs.submit(SPECS["tiny"], [], 2) for _ in range(2))
    with pytest.raises(QueueFullError):
        store.jobs.submit(SPECS["tiny"], [], 2)
    (store.home / "models" / f"tiny-{first.id}" / "left by a crash").mkdir(parents=True)
    record = finish(first)
    store.jobs.cancel(second.id)
    for job in (first, second):
        with pytest.raises(JobEndedError):
            finish(job)
    store.models.discard_unpublished(first.id)
    assert store.models.catalogue() == {"tiny": [1]} and store.models.arrays(record)
    assert {path.name for path in (store.home / "models").iterdir()} == {".changed", record.folder}


@pytest.mark.parametrize(
    "damage", [lambda path: path.unlink(), lambda path: path.write_bytes(path.read_bytes()[:-1] + b"!")]
)
def test_a_damaged_file_is_reported_by_name(home, damage):
    store = Store(home)
    (record,) = publish(store, "tiny")
    damage(home / "models" / record.folder / "basis.npy")
    with pytest.raises(DamagedModelError, match=r"'tiny@1' is damaged: the file basis\.npy"):
        store.models.arrays(record)


def test_the_cache_is_bounded_and_follows_the_store(home):
    store = Store(home)
    publish(store, "tiny", "tiny", "tiny")
    one = ModelCache(store.models, 1).get("tiny").size
    cache = ModelCache(store.models, 2 * one)
    for reference in ("tiny@1", "tiny@2", "tiny@1", "tiny@3"):
        cache.get(reference)
    assert cache.size == 2 * one and cache.ready("tiny@1") and not cache.ready("tiny@2")
    store.models.delete("tiny@3")
    assert cache.get("tiny").record.version == 2
    with pytest.raises(NotFoundError):
        cache.get("tiny@3")


def _replace_array(entries, name, array):
    np.save(buffer := io.BytesIO(), array)
    manifest = json.loads(entries["manifest.json"])
    manifest["checksums"][name] = files.checksum(buffer.getvalue())
    return entries | {f"{name}.npy": buffer.getvalue(), "manifest.json": json.dumps(manifest)}


@pytest.mark.parametrize(
    ("alter", "cause"),
    [
        (lambda entries: entries | {"rows.npy": entries["terms.npy"]}, "checksum"),
        (lambda entries: {name: data for name, data in entries.items() if name != "basis.npy"}, "basis.npy"),
        (lambda entries: _replace_array(entries, "rows", np.array([{}])), "not a plain array"),
        (lambda entries: _replace_array(entries, "terms", np.zeros((2, 2))), "does not fit"),
        (lambda entries: _replace_array(entries, "../up", np.zeros(1)), "manifest is not valid"),
        (
            lambda entries: entries | {"manifest.json": '{"kind": "rocflow-model", "format_version": 99}'},
            "newer rocflow",
        ),
        (lambda entries: entries | {"padding": bytes(2_000_000)}, "unpacks to"),
    ],
)
def test_an_altered_export_is_refused(home, tmp_path, alter, cause):
    store, path = Store(home), tmp_path / "tiny.rocflow"
    export_model(store, publish(store, "tiny")[0], path)
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in alter(entries).items():
            archive.writestr(name, data)
    with pytest.raises(DamagedModelError, match=cause):
        read_model(path, 1_000_000, lambda _: None)
