"""What a worker does for a job: its training, and the solves that it shares with other workers.

Either may run twice after a crash. Both are safe to repeat, and both record their own failures in the job.
"""

import logging
import math
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from app.jobs.workspace import StoredSnapshots, Workspace
from app.logs import log_event
from models_store.database import Unavailable
from models_store.errors import JobEndedError
from models_store.jobs import ACTIVE
from models_store.store import Store
from solver.errors import RocflowError, describe
from solver.roc.snapshots import Request
from solver.training import train

Result = TypeVar("Result")

# Work is counted in cells × steps, of which a core does some 5e7 in a second.
_STEADY_STEPS = {"stokes": 40, "navier-stokes": 800}  # the cost of a steady solve
_TASK_WORK = 3e7
_WORTH_SHARING = 5e7


@dataclass
class Watch:
    """A job that has work running here. The worker's main loop stores its progress, and tells it when to stop."""

    ended: bool = False
    status: tuple[float, str] | None = None

    def tick(self) -> None:
        if self.ended:
            raise JobEndedError("The job has ended.")

    def report(self, fraction: float, message: str) -> None:
        self.tick()
        self.status = (min(fraction, 0.99), message)


def patiently(action: Callable[[], Result]) -> Result:
    """Wait out a database that is down."""
    while True:
        try:
            return action()
        except Unavailable as error:
            if "disk is full" in str(error):  # SQLite; the job's own files may be what fills it
                raise OSError(28, "No space left on device") from error
            time.sleep(1)


class Runner:
    def __init__(self, store: Store, threads: int, enqueue: Callable[[str, str], None]) -> None:
        self._store, self._enqueue = store, enqueue
        self._cores = threading.Semaphore(threads)
        self.watches: dict[str, Watch] = {}

    def train(self, job_id: str) -> None:
        with self._working_on(job_id) as watch:
            jobs, folder = self._store.jobs, self._store.work / job_id
            spec = patiently(partial(jobs.spec, job_id))
            watch.report(0, "Starting")
            log_event("training", job=job_id, model=spec.name)
            folder.mkdir(exist_ok=True)
            workspace = Workspace(folder, spec.flow)
            source = StoredSnapshots(workspace, partial(self._dispatch, job_id, workspace, watch))
            trained = train(spec, source, watch.report)
            missed = trained.summary.validation.warning()
            warnings = patiently(partial(jobs.get, job_id)).warnings + ([missed] if missed else [])
            succeed = partial(jobs.succeed, job_id=job_id, warnings=warnings)
            record = patiently(partial(self._store.models.publish, trained, folder, job_id, succeed))
            log_event("published", job=job_id, model=record.reference)

    def solve(self, job_id: str, key: str) -> None:
        with self._cores, self._working_on(job_id) as watch:
            workspace = Workspace(self._store.work / job_id, patiently(partial(self._store.jobs.spec, job_id)).flow)
            watch.tick()
            requests = workspace.load_task(key)
            for request in requests:
                if workspace.solve(request, watch.tick) and request.steps is not None:
                    log_event("solved a trajectory", job=job_id, at=describe(request.values))

    def _dispatch(
        self, job_id: str, workspace: Workspace, watch: Watch, requests: list[Request], done: Callable[[float], None]
    ) -> None:
        flow = workspace.flow
        work = flow.grid[0] * flow.grid[1] * (flow.time.steps if flow.time else _STEADY_STEPS[flow.equations])
        if len(requests) == 1 or work * len(requests) < _WORTH_SHARING:
            for request in requests:
                workspace.solve(request, watch.tick)
            return
        size = max(1, min(int(_TASK_WORK / work), math.ceil(len(requests) / 8)))
        for k in range(0, len(requests), size):
            watch.tick()
            if not all(map(workspace.has, requests[k : k + size])):
                patiently(partial(self._enqueue, job_id, workspace.save_task(requests[k : k + size])))
        waiting = requests
        while waiting := [request for request in waiting if not workspace.has(request)]:
            done(1 - len(waiting) / len(requests))
            time.sleep(0.1)

    @contextmanager
    def _working_on(self, job_id: str) -> Iterator[Watch]:
        watch = self.watches.setdefault(job_id, Watch())
        try:
            watch.ended |= patiently(partial(self._store.jobs.get, job_id)).state not in ACTIVE
            yield watch
        except JobEndedError:
            pass
        except Exception as error:
            self._fail(job_id, watch, error)

    def _fail(self, job_id: str, watch: Watch, error: Exception) -> None:
        if isinstance(error, RocflowError):
            cause = str(error)
        elif isinstance(error, MemoryError):
            cause = "The worker ran out of memory; use a smaller grid, or a larger machine."
        elif isinstance(error, OSError):
            cause = f"The worker could not use ROCFLOW_HOME: {error.strerror or error}; mend that, and submit again."
        else:
            cause = f"An unexpected failure, which the worker's log has in full: {error!r}"
            logging.getLogger("rocflow").exception("job %s failed", job_id)
        while not watch.ended:
            try:
                self._store.jobs.fail(job_id, cause)
                watch.ended = True
                log_event("stopped", "warning", job=job_id, cause=cause)
            except Unavailable:
                # On a full disk, even the failure cannot be recorded until the job's files are gone.
                shutil.rmtree(self._store.work / job_id, ignore_errors=True)
                time.sleep(1)
