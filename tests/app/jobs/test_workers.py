"""Jobs on real worker processes, with both databases."""

import resource
import shutil
import time
from contextlib import ExitStack
from functools import cache, partial

import numpy as np
import psutil
import pytest
import sqlalchemy as sa

from rocflow.app.jobs.local import train_locally
from rocflow.models_store.jobs import ACTIVE
from rocflow.models_store.store import Store
from rocflow.solver.training import open_model, train
from tests.support import SPECS, Process, Server, eventually, publish, spec, trained

OVER_RE = {"Re": {"min": 10, "max": 100}, "nu": 0.5}
SHARED = spec("shared", OVER_RE, {"tolerance": 1e-3}, grid=[24, 24], time={"step": 0.001, "end": 8})
ENDLESS = spec("endless", OVER_RE, grid=[100, 100], time={"step": 0.001, "end": 900})

pytestmark = pytest.mark.long


@cache
def uninterrupted():
    return train(SHARED)


def worker(store, database_url=None):
    return Process(store.home, "worker", database_url=database_url, worker_threads=1, worker_timeout=4)


def ended(store, job):
    eventually(lambda: store.jobs.get(job.id).state not in ACTIVE)
    return store.jobs.get(job.id)


def solves(store, job):
    return list((store.work / job.id).glob("solve-*"))


def assert_as_if_uninterrupted(store):
    ours, theirs = (
        open_model(SHARED, arrays)
        for arrays in (store.models.arrays(store.models.find("shared")), uninterrupted().arrays)
    )
    np.testing.assert_allclose(*(model.solve({"Re": 33, "nu": 0.5}).states() for model in (ours, theirs)), atol=1e-12)


def test_a_killed_workers_job_is_finished_by_another_without_repeating_solves(store, database_url):
    job = store.jobs.submit(SHARED, [], 9)
    with worker(store, database_url) as first:
        eventually(lambda: len(solves(store, job)) >= 3)
        with worker(store, database_url) as second:
            eventually(lambda: "solved a trajectory" in second.log)
            assert not first.child.children()
            first.child.kill()
            assert store.models.catalogue() == {}
            assert ended(store, job).state == "succeeded"
            eventually(lambda: not store.jobs.uncleaned())
    assert not list(store.work.iterdir()) and "resuming" in second.log
    assert (first.log + second.log).count("solved a trajectory") <= uninterrupted().summary.full_solves
    assert_as_if_uninterrupted(store)


def test_a_clean_stop_is_no_death_and_work_whose_worker_is_forgotten_is_resumed(home):
    store = Store(home)
    job = store.jobs.submit(ENDLESS, [], 9)

    def change_workflows(change):
        with store.database.write() as connection:
            return connection.execute(sa.text(f"UPDATE workflow_status SET {change}")).rowcount

    with worker(store):
        eventually(lambda: list((store.work / job.id).glob("task-*")))
        assert change_workflows("recovery_attempts = 10 WHERE name = 'train'")  # one more death would fail it
        eventually(lambda: change_workflows("status = 'PENDING', executor_id = 'forgotten' WHERE status = 'ENQUEUED'"))
    with Process(home, "worker", worker_timeout=2) as second:
        eventually(lambda: '"event":"training"' in second.log or store.jobs.get(job.id).state not in ACTIVE)
        assert store.jobs.get(job.id).state == "running"
        eventually(lambda: '"event":"resuming","worker":"forgotten"' in second.log)


def test_a_job_fails_at_its_tenth_death_on_a_database_that_only_the_environment_names(home, postgres):
    url = postgres.new_database(encoding="SQL_ASCII")
    store, (server_url, _, name) = Store(home, url), url.rpartition("/")
    first, ninth, tenth = (store.jobs.submit(each, [], 9) for each in (ENDLESS, SPECS["tiny"], SPECS["tiny"]))

    def change_workflow(job, status, change):
        with store.database.write() as connection:
            which = f"workflow_uuid = '{job.id}' AND status = '{status}'"
            return connection.execute(sa.text(f"UPDATE dbos.workflow_status SET {change} WHERE {which}")).rowcount

    with Process(home, "worker", env={"PGDATABASE": name}, database_url=server_url, worker_timeout=2) as process:
        eventually(lambda: process.child.poll() is not None or store.jobs.get(first.id).state == "running")
        assert process.child.poll() is None, process.log
        runs = sa.text(f"SELECT recovery_attempts FROM dbos.workflow_status WHERE workflow_uuid = '{first.id}'")
        assert store.database.read(runs) == [(1,)]  # so this counts the runs, each of which a death has ended
        for job, deaths in ((ninth, 9), (tenth, 10)):
            died = f"status = 'PENDING', executor_id = 'dead', recovery_attempts = {deaths}"
            eventually(partial(change_workflow, job, "ENQUEUED", died))
        store.jobs.cancel(first.id)
        assert ended(store, ninth).state == "succeeded"
        assert "died again and again" in ended(store, tenth).error


def test_training_in_process_redoes_lost_files(home):
    store, losses = Store(home), [0.3, 0.9]

    def lose(fraction, _):
        if losses and fraction > losses[0]:
            del losses[0]
            shutil.rmtree(store.work)

    np.testing.assert_equal(store.models.arrays(train_locally(store, SPECS["tiny"], 1, lose)), trained("tiny").arrays)
    assert not losses


def test_cancel_frees_the_processor_and_the_worker_goes_on(store, database_url):
    job, *twins = (store.jobs.submit(each, [], 9) for each in (ENDLESS, SPECS["tiny"], SPECS["tiny"]))
    with worker(store, database_url) as process:
        eventually(lambda: list((store.work / job.id).glob("task-*")) and process.child.cpu_percent(0.5) > 30)
        store.jobs.cancel(job.id)
        assert sorted(ended(store, twin).version for twin in twins) == [1, 2]
        eventually(lambda: not store.jobs.uncleaned() and process.child.cpu_percent(0.5) < 20, 30)
    assert store.jobs.get(job.id).state == "cancelled" and not list(store.work.iterdir())


def test_a_failed_job_says_why_and_a_full_disk_loses_nothing(home):
    store = Store(home)
    publish(store, "tiny")
    wild = spec("wild", {"Re": 1e5, "nu": 0}, grid=[16, 16], force={"x": "sin(7*y) + x*y", "y": "cos(5*x)"})
    with worker(store) as process:
        assert "no steady solution at Re=100000, nu=0" in ended(store, store.jobs.submit(wild, [], 9)).error
        if hasattr(psutil, "RLIMIT_FSIZE"):  # a write that fails partway, as it does on a full disk
            process.child.rlimit(psutil.RLIMIT_FSIZE, (8_000_000, resource.RLIM_INFINITY))
            large = spec("large", OVER_RE, grid=[80, 80], time={"step": 0.01, "end": 2})
            assert "could not use ROCFLOW_HOME: File too large" in ended(store, store.jobs.submit(large, [], 9)).error
        assert ended(store, store.jobs.submit(SPECS["tiny"], [], 9)).version == 2
    assert store.models.catalogue() == {"tiny": [1, 2]} and store.models.arrays(store.models.find("tiny@1"))


def test_the_service_rides_out_lost_working_files_and_a_database_restart(home, postgres):
    url = postgres.new_database()
    store = Store(home, url)
    publish(store, "cavity")
    with Server(home, flags=["--no-starters"], database_url=url) as server:
        job = store.jobs.submit(SHARED, [], 9)
        eventually(lambda: solves(store, job))
        store.work.rename(home / "lost")
        eventually(lambda: solves(store, job))
        postgres.stop()
        try:
            assert server.query().status_code == 200
            assert server.http.get("/v1/jobs").status_code == server.http.get("/health/ready").status_code == 503
            time.sleep(3)
        finally:
            postgres.start()
        assert ended(store, job).state == "succeeded"
        assert server.is_ready() and server.answer("shared", parameters={"Re": 50})
    assert_as_if_uninterrupted(store)


def test_two_servers_on_an_empty_store_queue_the_starters_once(home, database_url):
    with ExitStack() as stack:
        servers = [Server(home, flags=["--no-worker"], database_url=database_url) for _ in range(2)]
        for server in servers:
            stack.callback(server.__exit__)
        eventually(lambda: all(server.is_ready() for server in servers))
        jobs = servers[0].http.get("/v1/jobs").json()["jobs"]
        assert [job["model"] for job in jobs] == ["cavity-unsteady", "cavity", "stokes", "cylinder"]
        waiting = servers[1].query().json()
        assert "queued for training" in waiting["detail"] and (waiting["job"], waiting["progress"]) == (
            jobs[1]["id"],
            0,
        )
        assert servers[1].http.post(f"/v1/jobs/{jobs[1]['id']}/cancel").json()["state"] == "cancelled"


def test_serve_restarts_its_worker(home):
    with Server(home, flags=["--no-starters"]) as server:
        eventually(lambda: "worker ready" in server.log)
        next(child for child in server.child.children() if "worker" in child.cmdline()).kill()
        job = server.http.post("/v1/jobs", json=SPECS["tiny"].model_dump()).json()
        eventually(lambda: server.http.get(f"/v1/jobs/{job['id']}").json()["state"] == "succeeded")
        assert server.answer("tiny", parameters={"Re": 20})["version"] == 1
