"""A worker process. DBOS queues the work and restarts it; the main loop here covers what DBOS leaves open.

That is: handing new jobs to DBOS, noticing dead workers, stopping cancelled work, and cleaning up after a job.
"""

import logging
import shutil
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from dbos import DBOS, SetWorkflowID

from app.jobs.runner import Runner
from app.logs import log_event
from app.settings import Settings
from models_store.database import Unavailable
from models_store.jobs import ACTIVE, RETIRED
from models_store.store import Store

# DBOS gives a workflow only to workers of the same version. Its default follows the source code, which would strand
# queued jobs at every upgrade.
_WORKFLOW_VERSION = "1"
_RESUMES = 10  # so that a job that kills its worker, by running out of memory, does not do so for ever
_BEAT_SECONDS = 0.5
_GIVEN_UP = ["MAX_RECOVERY_ATTEMPTS_EXCEEDED", "ERROR"]


class Worker:
    """One for each process, because DBOS is global."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._id = settings, uuid.uuid4().hex
        self._store = Store(settings.home, settings.database_url)
        self._runner = runner = Runner(self._store, settings.worker_threads, self._enqueue_solves)
        self._outside = ThreadPoolExecutor(1, "enqueue")
        self._queued: set[str] = set()
        self._reported: dict[str, object] = {}
        self._beats = 0
        self._heard: dict[str, tuple[int, float]] = {}  # each worker's last heartbeat, and when it was first seen
        self._last_round = time.monotonic()

        @DBOS.workflow(name="train", max_recovery_attempts=_RESUMES)
        def train(job_id: str) -> None:
            DBOS.run_step({"name": "train"}, runner.train, job_id)

        @DBOS.workflow(name="solve", max_recovery_attempts=_RESUMES)
        def solve(job_id: str, key: str) -> None:
            DBOS.run_step({"name": "solve"}, runner.solve, job_id, key)

        self._train, self._solve = train, solve

    def run(self, stop: threading.Event) -> None:
        """Work until `stop` is set. What is running then is left for another worker, or for the next start."""
        self._store.jobs.beat(self._id, 0)  # before any work is taken, so that this worker can be missed
        DBOS(
            config={
                "name": "rocflow",
                "system_database_url": self._store.database.url.render_as_string(hide_password=False),
                "application_version": _WORKFLOW_VERSION,
                "executor_id": self._id,
                "log_level": "WARNING",
                "use_listen_notify": False,
            }
        )
        DBOS.logger.handlers.clear()
        DBOS.logger.propagate = True
        DBOS.launch()
        for queue, slots, interval in (("train", 1, 0.5), ("solve", self._settings.worker_threads, 0.15)):
            DBOS.register_queue(
                queue, worker_concurrency=slots, polling_interval_sec=interval, on_conflict="always_update"
            )
        log_event("worker ready", worker=self._id, threads=self._settings.worker_threads)
        # On a thread of its own, since DBOS calls block for as long as the database is down.
        threading.Thread(target=self._keep_house, args=(stop,), daemon=True).start()
        stop.wait()

    def retire(self) -> None:
        """Take no more work, and let the others resume this worker's at once."""
        DBOS.destroy()
        with suppress(*Unavailable):
            self._store.jobs.beat(self._id, RETIRED)

    def _enqueue_solves(self, job_id: str, key: str) -> None:
        def enqueue() -> None:
            with SetWorkflowID(f"{job_id}-{key}"):
                DBOS.enqueue_workflow("solve", self._solve, job_id, key)

        self._outside.submit(enqueue).result()  # a step may not start workflows, so another thread does

    def _keep_house(self, stop: threading.Event) -> None:
        while not stop.is_set():
            for chore in (self._follow_jobs, self._follow_workers):
                try:
                    chore()
                except Unavailable:
                    log_event("the database is unavailable", "warning")
                except Exception:
                    if not stop.is_set():
                        logging.getLogger("rocflow").exception("housekeeping failed")
            stop.wait(_BEAT_SECONDS)

    def _follow_jobs(self) -> None:
        watched, jobs = self._runner.watches.copy(), self._store.jobs
        listed = jobs.uncleaned()[::-1]
        active = [job.id for job in listed if job.state in ACTIVE]
        for job_id, watch in watched.items():
            if job_id not in active:
                watch.ended = True
                del self._runner.watches[job_id]
            elif watch.status and watch.status != self._reported.get(job_id):
                jobs.report(job_id, *(status := watch.status))
                self._reported = {job_id: status}
        for job_id in active:
            if job_id not in self._queued:
                with SetWorkflowID(job_id):  # so that it runs once, however many workers enqueue it
                    DBOS.enqueue_workflow("train", self._train, job_id)
        self._queued = set(active)
        for job in listed:
            if job.state not in ACTIVE:
                self._clean(job.id)
        if active:
            for workflow in DBOS.list_workflows(status=_GIVEN_UP, load_input=False, load_output=False):
                cause = (
                    "Its worker died again and again, probably for lack of memory; use a smaller grid or more memory."
                )
                jobs.fail(workflow.workflow_id[:32], cause)

    def _clean(self, job_id: str) -> None:
        workflows = DBOS.list_workflows(workflow_id_prefix=job_id, load_input=False, load_output=False)
        if waiting := [each.workflow_id for each in workflows if each.status == "ENQUEUED"]:
            DBOS.cancel_workflows(waiting)
        shutil.rmtree(self._store.work / job_id, ignore_errors=True)
        if not waiting and all(each.status != "PENDING" for each in workflows):
            DBOS.delete_workflows([each.workflow_id for each in workflows])
            self._store.jobs.mark_cleaned(job_id)

    def _follow_workers(self) -> None:
        """Resume the work of those whose heartbeat has stopped. Only this machine's clock is used."""
        self._beats += 1
        beats, now, timeout = (
            self._store.jobs.beat(self._id, self._beats),
            time.monotonic(),
            self._settings.worker_timeout,
        )
        if now - self._last_round > timeout / 2:  # the database was away, so nobody could be heard
            self._heard.clear()
        self._last_round = now
        self._heard = {
            worker: self._heard[worker] if self._heard.get(worker, (None,))[0] == count else (count, now)
            for worker, count in beats.items()
        }
        for worker, (count, since) in self._heard.items():
            if worker != self._id and (count == RETIRED or now - since > timeout):
                if resumed := DBOS.recover_workflows([worker]):
                    log_event("resuming", worker=worker, workflows=len(resumed))
                self._store.jobs.forget_worker(worker)
