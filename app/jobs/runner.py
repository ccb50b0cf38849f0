"""What a worker does for a job: its training, and the solves that it shares with other workers.

Either may run twice after a crash. Both are safe to repeat, and both record their own failures in the job.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from rocflow.app.jobs.workspace import StoredSnapshots, Workspace, is_loss
from rocflow.app.limits import room_for
from rocflow.app.logs import log_event
from rocflow.app.settings import Settings
from rocflow.models_store.database import Unavailable, full_disk
from rocflow.models_store.errors import JobEndedError, NotFoundError
from rocflow.models_store.store import Store
from rocflow.solver.core.snapshots import Request
from rocflow.solver.errors import RocflowError, describe
from rocflow.solver.flow.spec import Spec
from rocflow.solver.training import train

Result = TypeVar("Result")
# Takes a job's id, and a function that gives the keys of its unsolved tasks. Sees that each is queued or running.
Enqueue = Callable[[str, Callable[[], list[str]]], None]

# Work is counted in cells × steps, of which a core does some 5e7 in a second.
_STEADY_STEPS = {"stokes": 40, "navier-stokes": 800}  # the cost of a steady solve
_TASK_WORK = 3e7
_WORTH_SHARING = 5e7
_CHECK_SECONDS = 2  # between checks that every missing solve is still queued or running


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
            if full_disk(error):  # the job's own files may be what fills it
                raise OSError(28, "No space left on device") from error
            time.sleep(1)


class Runner:
    def __init__(self, store: Store, settings: Settings, enqueue: Enqueue) -> None:
        self._store, self._settings, self._enqueue = store, settings, enqueue
        self._cores = threading.Semaphore(settings.worker_threads)
        self.watches: dict[str, Watch] = {}
        self.leaving = False  # once the worker is shutting down, a failure is not the job's

    def train(self, job_id: str) -> None:
        with self._working_on(job_id) as watch:
            spec = patiently(partial(self._store.jobs.spec, job_id))
            watch.report(0, "Starting")
            log_event("training", job=job_id, model=spec.name)
            workspace = self._workspace(job_id, spec)
            workspace.despite_losses(partial(self._train_and_publish, job_id, spec, workspace, watch), watch.tick)

    def _workspace(self, job_id: str, spec: Spec) -> Workspace:
        return Workspace(self._store.work / job_id, spec, room_for(self._settings, spec.flow))

    def _train_and_publish(self, job_id: str, spec: Spec, workspace: Workspace, watch: Watch) -> None:
        source = StoredSnapshots(workspace, partial(self._dispatch, job_id, workspace, watch))
        trained, jobs = train(spec, source, watch.report, workspace.room), self._store.jobs
        warnings = patiently(partial(jobs.get, job_id)).warnings + trained.summary.all_warnings()
        succeed = partial(jobs.succeed, job_id=job_id, warnings=warnings)
        record = patiently(partial(self._store.models.publish, trained, workspace.folder, job_id, succeed))
        log_event("published", job=job_id, model=record.reference)

    def solve(self, job_id: str, key: str) -> None:
        with self._cores, self._working_on(job_id) as watch:
            workspace = self._workspace(job_id, patiently(partial(self._store.jobs.spec, job_id)))
            watch.tick()
            try:
                for request in workspace.load_task(key):
                    if workspace.solve(request, watch.tick) and request.steps is not None and request.kind == "solve":
                        log_event("solved a trajectory", job=job_id, at=describe(request.values))
            except OSError as error:
                if not is_loss(error):
                    raise
                # The job's leader asks again for whatever is missing.
                log_event("a task's files are gone, or ROCFLOW_HOME is not shared", "warning", job=job_id)

    def _dispatch(
        self, job_id: str, workspace: Workspace, watch: Watch, requests: list[Request], done: Callable[[float], None]
    ) -> None:
        flow = workspace.spec(watch.tick).flow
        work = flow.cells[0] * flow.cells[1] * (flow.time.steps if flow.time else _STEADY_STEPS[flow.equations])
        solves = sum(1 + len(request.then) for request in requests)
        if len(requests) == 1 or work * solves < _WORTH_SHARING:
            for request in requests:
                workspace.solve(request, watch.tick)
            return
        size = max(1, min(int(_TASK_WORK / work), math.ceil(len(requests) / 8)))
        tasks = [requests[k : k + size] for k in range(0, len(requests), size)]

        def unsolved() -> list[str]:
            return [workspace.save_task(task) for task in tasks if not all(map(workspace.has, task))]

        waiting, next_check = requests, 0.0
        while waiting := [request for request in waiting if not workspace.has(request)]:
            done(1 - len(waiting) / len(requests))
            if time.monotonic() > next_check:
                patiently(partial(self._enqueue, job_id, unsolved))
                next_check = time.monotonic() + _CHECK_SECONDS
            time.sleep(0.1)

    @contextmanager
    def _working_on(self, job_id: str) -> Iterator[Watch]:
        watch = self.watches.setdefault(job_id, Watch())
        try:
            watch.ended |= job_id not in [job.id for job in patiently(self._store.jobs.active)]
            yield watch
        except (JobEndedError, NotFoundError):  # a restore may have removed it
            pass
        except Exception as error:
            if not self.leaving:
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
                self._store.discard_work(job_id)
                time.sleep(1)
