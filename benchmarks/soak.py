"""Kills workers, the server and PostgreSQL at random moments, under training and queries, and counts the harm."""

import random
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import httpx
import numpy as np

from benchmarks.harness import POINTS, Bench, Row, random_sets
from rocflow.models_store.errors import DamagedModelError
from rocflow.models_store.jobs import ACTIVE
from rocflow.models_store.store import Store
from rocflow.solver.core.stored import Trained
from rocflow.solver.training import train, use_one_blas_thread
from tests.support import Postgres, Process, Server, eventually, free_port, spec, status_of

_OVER_RE = {"Re": {"min": 10, "max": 100}, "nu": 0.5}
# Small, so that many jobs start and publish among the kills. The second is large enough for workers to share it.
_SPECS = (
    spec("steady", _OVER_RE, grid=[16, 16]),
    spec("unsteady", _OVER_RE, {"tolerance": 1e-2}, grid=[24, 24], time={"step": 0.001, "end": 8}),
    spec("fitted", _OVER_RE, {"method": "fitted", "max_solves": 16}, grid=[16, 16]),
)
_LONGEST_PAUSE = 8  # seconds between kills; a process takes about three to start
_JOBS_AT_ONCE = 2


class _Restarted:
    """A process that is started again whenever it has ended, as an init system would."""

    def __init__(self, start: Callable[[], Process]) -> None:
        self._start, self._process = start, start()

    def revive(self) -> None:
        if self._process.child.poll() is not None:
            self._process = self._start()

    def kill(self) -> None:
        self.revive()
        self._process.child.kill()
        self._process.child.wait()

    def stop(self) -> None:
        self._process.__exit__()


class _Users:
    """Keep jobs coming, and compare every answer with that of a server that was never disturbed."""

    def __init__(self, url: str, expected: dict[str, list[tuple[dict[str, Any], Any]]]) -> None:
        self._http, self._expected = httpx.Client(base_url=url, timeout=60), expected
        self.stop = threading.Event()
        self.accepted: list[str] = []
        self.published: set[tuple[str, int]] = set()
        self.replies: Counter[str] = Counter()

    def submit(self) -> None:
        while not self.stop.wait(0.3):
            with suppress(httpx.HTTPError):
                jobs = self._http.get("/v1/jobs").raise_for_status().json()["jobs"]
                self.published = self.published | {(job["model"], job["version"]) for job in jobs if job["version"]}
                if sum(job["state"] in ACTIVE for job in jobs) < _JOBS_AT_ONCE:
                    body = _SPECS[len(jobs) % len(_SPECS)].model_dump()
                    self.accepted.append(self._http.post("/v1/jobs", json=body).raise_for_status().json()["id"])

    def query(self) -> None:
        while not self.stop.wait(0.02):
            if self.published:
                self.replies[self.ask(*random.choice(sorted(self.published)))] += 1

    def ask(self, name: str, version: int) -> str:
        body, frames = random.choice(self._expected[name])
        try:
            response = self._http.post(f"/v1/models/{name}@{version}/query", json=body)
        except httpx.TransportError:
            return "unanswered"
        if response.status_code == 503:
            return "unanswered"
        return "right" if response.is_success and response.json()["frames"] == frames else "wrong"


def _undisturbed(home: Path, models: dict[str, Trained]) -> dict[str, list[tuple[dict[str, Any], Any]]]:
    store = Store(home)
    for trained in models.values():
        store.models.publish(trained, store.work)
    with Server(home) as server:
        return {
            each.name: [
                (body, server.answer(each.name, **body)["frames"])
                for values in random_sets(each, 20, 5)
                for body in [{"parameters": values, "outputs": ["probes"], "points": POINTS}]
            ]
            for each in _SPECS
        }


def _kill_at_random(kills: int, database: Postgres, server: _Restarted, workers: list[_Restarted]) -> Counter[str]:
    rng, done = random.Random(0), Counter[str]()
    for count in range(kills):
        due = time.monotonic() + rng.uniform(0, _LONGEST_PAUSE)
        while time.monotonic() < due:
            time.sleep(0.2)
            for process in (server, *workers):
                process.revive()
        kind, victim = rng.choice([("database", database), ("server", server), *(("worker", each) for each in workers)])
        victim.kill()
        if victim is database:
            time.sleep(rng.uniform(0, 2))
            database.start()
        done[kind] += 1
        print(f"Kill {count + 1} of {kills}: {kind}", file=sys.stderr)
    return done


def _is_intact(store: Store, name: str, version: int, trained: Trained) -> bool:
    with suppress(DamagedModelError):
        arrays = store.models.arrays(store.models.record(name, version))
        return all(np.array_equal(arrays[key], array, equal_nan=True) for key, array in trained.arrays.items())
    return False


def _harm(store: Store, users: _Users, models: dict[str, Trained]) -> Iterator[Row]:
    jobs, folders = store.jobs.recent(), store.models.folders()
    succeeded = {job.id: (job.model, job.version) for job in jobs if job.state == "succeeded"}
    intact = {key for key in folders if _is_intact(store, *key, models[key[0]])}
    promised = {*succeeded.values(), *users.published}
    left = {path.name for path in (*store.home.glob("models/*-*"), *store.work.iterdir())} - set(folders.values())
    counts = {
        f"Jobs lost or failed, of {len(jobs)}": len({*users.accepted, *(job.id for job in jobs)} - set(succeeded)),
        f"Models lost, or not bit for bit those of an undisturbed run, of {len(promised)}": len(promised - intact),
        "Models published twice": len(set(folders) - set(succeeded.values())),
        f"Wrong answers, of {users.replies['right'] + users.replies['wrong']:,}": users.replies["wrong"],
        "Folders left behind": len(left),
    }
    yield from (Row(measure, str(count), "0", not count) for measure, count in counts.items())
    yield Row("Queries that met no server, or got 503", f"{users.replies['unanswered']:,}")


def run(bench: Bench, kills: int = 100) -> Iterator[Row]:
    use_one_blas_thread()
    models = {each.name: train(each) for each in _SPECS}
    home, port = bench.home / "soak", free_port()
    users = _Users(address := f"http://127.0.0.1:{port}", _undisturbed(bench.home / "undisturbed", models))
    with ExitStack() as stack:
        stack.callback((database := Postgres()).remove)
        store = Store(home, url := database.new_database())
        start = partial(Process, home, database_url=url, worker_threads=1, worker_timeout=4, access_log="false")
        commands = [("serve", "--port", str(port), "--no-worker", "--no-starters"), ("worker",), ("worker",)]
        server, *workers = processes = [_Restarted(partial(start, *command)) for command in commands]
        for process in processes:
            stack.callback(process.stop)

        def settled() -> bool:
            for process in processes:
                process.revive()
            return not store.jobs.uncleaned() and status_of(f"{address}/health/ready") == 200

        with ThreadPoolExecutor(2) as pool:
            loops = [pool.submit(users.submit), pool.submit(users.query)]
            try:
                done = _kill_at_random(kills, database, server, workers)
            finally:
                users.stop.set()
        for loop in loops:
            loop.result()
        with suppress(AssertionError):  # what never settles is counted below
            eventually(settled, 300)
        users.replies.update(users.ask(*key) for key in store.models.folders())
        yield Row("Kills", ", ".join(f"{kind}: {count}" for kind, count in done.most_common()))
        yield from _harm(store, users, models)
