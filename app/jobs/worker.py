"""A worker process. DBOS queues the work and restarts it; the loops here cover what DBOS leaves open.

That is: handing new jobs to DBOS, noticing dead workers, stopping cancelled work, and cleaning up after a job.
"""

import logging
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from dbos import DBOS, DBOSConfig, SetWorkflowID

from rocflow.app.jobs.recovery import KINDS, Recovery
from rocflow.app.jobs.runner import Runner
from rocflow.app.logs import log_event
from rocflow.app.settings import Settings
from rocflow.models_store.database import Unavailable
from rocflow.models_store.jobs import ACTIVE
from rocflow.models_store.postgres import FROZEN_SECONDS
from rocflow.models_store.store import Store

# DBOS gives a workflow only to workers of the same version. Its default follows the source code, which would strand
# queued jobs at every upgrade.
_WORKFLOW_VERSION = "1"
_MOST_DEATHS = 10  # so that a job that kills its worker, by running out of memory, does not do so for ever
_BEAT_SECONDS = 0.5
_FINISHED = ("SUCCESS", "ERROR", "CANCELLED")
_GIVEN_UP = "MAX_RECOVERY_ATTEMPTS_EXCEEDED"
_DEATHS = "Its worker died again and again, probably for lack of memory; use a smaller grid or more memory."


def _statuses(**which: Any) -> dict[str, str]:
    return {each.workflow_id: each.status for each in DBOS.list_workflows(**which, load_input=False, load_output=False)}


class Worker:
    """One for each process, because DBOS is global."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._id = settings, uuid.uuid4().hex
        self._store = Store(settings.home, settings.database_url)
        self._store.database.require_writable()
        self._runner = Runner(self._store, settings, self._enqueue_solves)
        self._outside = ThreadPoolExecutor(1, "enqueue")
        self._reported: dict[str, object] = {}
        self._running: list[str] = []  # the ids of workflows
        self._recovery = Recovery(self._store.jobs, self._id, self._running, settings.worker_timeout)
        self._workflows = {kind: self._workflow(kind, getattr(self._runner, kind)) for kind in KINDS}

    def _workflow(self, kind: str, step: Callable[..., None]) -> Callable[..., None]:
        @DBOS.workflow(name=kind, max_recovery_attempts=_MOST_DEATHS - 1)  # the first run is no recovery
        def workflow(*arguments: str) -> None:
            self._running.append("-".join(arguments))
            try:
                DBOS.run_step({"name": kind}, step, *arguments)
            finally:
                self._running.remove("-".join(arguments))

        return workflow

    def run(self, stop: threading.Event) -> None:
        """Work until `stop` is set. What is running then is left for another worker, or for the next start."""
        self._recovery.beat()  # before any work is taken, so that this worker can be missed
        DBOS(config=self._configuration())
        DBOS.logger.handlers.clear()
        DBOS.logger.propagate = True
        DBOS.launch()
        for queue, slots, interval in (("train", 1, 0.5), ("solve", self._settings.worker_threads, 0.15)):
            DBOS.register_queue(
                queue, worker_concurrency=slots, polling_interval_sec=interval, on_conflict="always_update"
            )
        log_event("worker ready", worker=self._id, threads=self._settings.worker_threads)
        # On threads of their own, since DBOS calls block for as long as the database is down.
        for chore in (self._follow_jobs, self._recovery.follow_workers):
            threading.Thread(target=self._repeat, args=(chore, stop), daemon=True).start()
        stop.wait()

    def _configuration(self) -> DBOSConfig:
        database = self._store.database
        configuration: DBOSConfig = {
            "name": "rocflow",
            "system_database_url": database.named_url().render_as_string(hide_password=False),
            "application_version": _WORKFLOW_VERSION,
            "executor_id": self._id,
            "log_level": "WARNING",
            "use_listen_notify": False,
        }
        if database.connector:
            configuration["db_engine_kwargs"] = {"creator": database.connector}
            configuration["sys_db_idle_transaction_timeout_sec"] = FROZEN_SECONDS
        return configuration

    def retire(self) -> None:
        """Take no more work, and let the others resume this worker's at once."""
        self._runner.leaving = True
        DBOS.destroy()
        with suppress(*Unavailable):
            self._recovery.beat(last=True)

    def _ensure(self, kind: str, statuses: dict[str, str], *arguments: str) -> None:
        """Queue work that is still to do, unless it is queued or running. Its id lets many workers ask at once."""
        workflow_id = "-".join(arguments)
        if statuses.get(workflow_id) in _FINISHED:  # but what it made has been lost
            DBOS.delete_workflow(workflow_id)
        elif workflow_id in statuses:
            return
        with SetWorkflowID(workflow_id):
            DBOS.enqueue_workflow(kind, self._workflows[kind], *arguments)

    def _enqueue_solves(self, job_id: str, unsolved: Callable[[], list[str]]) -> None:
        def enqueue() -> None:
            statuses = _statuses(workflow_id_prefix=job_id)  # first, so that what finishes meanwhile is not repeated
            for key in unsolved():
                self._ensure("solve", statuses, job_id, key)

        self._outside.submit(enqueue).result()  # a step may not start workflows, so another thread does

    @staticmethod
    def _repeat(chore: Callable[[], None], stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                chore()
            except Unavailable:
                log_event("the database is unavailable", "warning")
            except Exception:
                if not stop.is_set():
                    logging.getLogger("rocflow").exception("housekeeping failed")
            stop.wait(_BEAT_SECONDS)

    def _follow_jobs(self) -> None:
        watched, jobs, statuses = self._runner.watches.copy(), self._store.jobs, _statuses(name="train")
        listed = jobs.uncleaned()[::-1]
        active = [job.id for job in listed if job.state in ACTIVE]
        for job_id, watch in watched.items():
            if job_id not in active or watch.ended:
                watch.ended = True
                del self._runner.watches[job_id]
            elif watch.status and watch.status != self._reported.get(job_id):
                jobs.report(job_id, *(status := watch.status))
                self._reported = {job_id: status}
        for job_id in active:
            self._ensure("train", statuses, job_id)
        for job in listed:
            if job.state not in ACTIVE:
                self._clean(job.id)
        if active:
            for job_id in {workflow_id[:32] for workflow_id in _statuses(status=_GIVEN_UP)}:
                jobs.fail(job_id, _DEATHS)

    def _clean(self, job_id: str) -> None:
        statuses = _statuses(workflow_id_prefix=job_id)
        if waiting := [workflow_id for workflow_id, status in statuses.items() if status == "ENQUEUED"]:
            DBOS.cancel_workflows(waiting)
        self._store.discard_work(job_id)
        if not waiting and "PENDING" not in statuses.values():
            DBOS.delete_workflows(list(statuses))
            self._store.models.discard_unpublished(job_id)
            self._store.jobs.mark_cleaned(job_id)
