"""Databases that are frozen, silent or too old, and a platform that cannot hold a store."""

import gc
import multiprocessing
import sqlite3
import sys
import threading

import psutil
import pytest
import sqlalchemy as sa

from rocflow.models_store import postgres as limits
from rocflow.models_store.database import Database, Unavailable
from rocflow.models_store.errors import StoreError
from rocflow.models_store.store import Store
from tests.support import SPECS, publish


def test_a_frozen_writer_loses_the_lock_and_may_try_again(home, postgres, monkeypatch):
    healthy = Store(home, url := postgres.new_database())
    monkeypatch.setattr(limits, "FROZEN_SECONDS", 0.5)
    frozen = Database(url)
    with pytest.raises(Unavailable), frozen.write() as connection:
        job = healthy.jobs.submit(SPECS["tiny"], [], 9)
        connection.execute(sa.text("DELETE FROM jobs"))
    assert frozen.read(sa.text("SELECT id FROM jobs")) == [(job.id,)]


def test_a_writer_does_not_wait_for_the_lock_for_ever(postgres, monkeypatch):
    monkeypatch.setattr(limits, "LOCK_SECONDS", 0.1)
    database = Database(postgres.new_database())
    with database.write(), pytest.raises(Unavailable, match="lock timeout"), database.write():
        pass


def test_a_connection_that_goes_silent_is_given_up(postgres, monkeypatch):
    database = Database(postgres.new_database())
    with pytest.raises(Unavailable, match="silent"), database.snapshot() as connection:
        backend = psutil.Process(connection.scalar(sa.text("SELECT pg_backend_pid()")))
        backend.suspend()
        (last_resort := threading.Timer(60, backend.resume)).start()
        try:
            with monkeypatch.context() as patch:
                patch.setattr(limits, "SILENCE_SECONDS", 0.3)
                connection.execute(sa.text("SELECT 1"))
        finally:
            last_resort.cancel()
            backend.resume()
    assert database.read(sa.text("SELECT 1")) == [(1,)]


@pytest.mark.parametrize(("encoding", "kept"), [("SQL_ASCII", "ν is 0"), ("LATIN1", r"\u03bd is 0")])
def test_a_database_need_not_be_in_utf_8(home, postgres, encoding, kept):
    store = Store(home, postgres.new_database(encoding=encoding))
    job = store.jobs.submit(SPECS["tiny"], ["Größe ν"], 9)
    store.jobs.fail(job.id, "ν is 0")
    assert (store.jobs.get(job.id).warnings, store.jobs.get(job.id).error) == (["Größe ν"], kept)


@pytest.mark.parametrize(
    ("module", "name", "value", "advice"),
    [(sqlite3, "sqlite_version_info", (3, 34, 1), r"3\.34\.1.*3\.35 or later"), (sys, "platform", "win32", "WSL")],
)
def test_what_cannot_work_is_refused_at_the_start(home, monkeypatch, module, name, value, advice):
    with pytest.raises(StoreError, match=advice), monkeypatch.context() as patch:
        patch.setattr(module, name, value)
        Store(home)


@pytest.mark.parametrize("is_dropped", [False, True], ids=["kept", "dropped"])
def test_what_a_forked_process_publishes_is_kept(home, database_url, is_dropped):
    """The parent lets go of its store while the child works, which made SQLite delete the child's log."""
    fork, first = multiprocessing.get_context("fork"), Store(home, database_url)
    publish(first, "tiny")
    turn = fork.Barrier(2, timeout=60)

    def work():
        own = Store(home, database_url)
        publish(own, "tiny")
        turn.wait()
        turn.wait()
        publish(own, "tiny")

    gc.disable()
    try:
        first = None if is_dropped else first
        (child := fork.Process(target=work)).start()
        turn.wait()
    finally:
        gc.enable()
    del first
    gc.collect()
    second = Store(home, database_url)
    publish(second, "tiny")
    turn.wait()
    child.join()
    second.database.close()
    assert child.exitcode == 0 and Store(home, database_url).models.find("tiny").version == 4
