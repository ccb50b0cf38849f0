"""Heartbeats, and the resumption of work that nobody is doing any more."""

import threading
import time
from collections.abc import Container, Hashable, Iterable

from dbos import DBOS, WorkflowStatus

from rocflow.app.logs import log_event
from rocflow.models_store.jobs import RETIRED, Jobs

KINDS = ["train", "solve"]  # each names a workflow and its queue


def _pending(worker: str | None = None) -> list[WorkflowStatus]:
    return DBOS.list_workflows(status="PENDING", name=KINDS, executor_id=worker, load_input=False, load_output=False)


def _hand_over(workflows: Iterable[WorkflowStatus]) -> None:
    """Queue them again. Unlike recovery, this does not count as a death of their worker."""
    for each in workflows:
        DBOS.resume_workflow(each.workflow_id, queue_name=each.name)
        log_event("taking over", workflow=each.workflow_id, worker=each.executor_id)


class Recovery:
    """Only this machine's clock is used, so workers need not agree on the time."""

    def __init__(self, jobs: Jobs, worker: str, running: Container[str], timeout: float) -> None:
        self._jobs, self._id, self._running, self._timeout = jobs, worker, running, timeout
        self._beats, self._beating = 0, threading.Lock()
        self._first_seen: dict[Hashable, float] = {}
        self._last_round = time.monotonic()

    def beat(self, last: bool = False) -> dict[str, int]:
        with self._beating:
            self._beats = RETIRED if last or self._beats == RETIRED else self._beats + 1
            return self._jobs.beat(self._id, self._beats)

    def follow_workers(self) -> None:
        pending = _pending()
        # A worker that was given up for dead may have woken, taken work, and died before its next beat.
        beats: dict[str, int | None] = {each.executor_id: None for each in pending if each.executor_id}
        beats |= self.beat()
        del beats[self._id]
        # If the database fails as it confirms a claim, DBOS never starts the workflow that it has claimed.
        idle = [each for each in pending if each.executor_id == self._id and each.workflow_id not in self._running]
        overdue = self._unchanged([*beats.items(), *(each.workflow_id for each in idle)])
        _hand_over(each for each in idle if each.workflow_id in overdue)
        for worker, count in beats.items():
            if count == RETIRED:
                if self._jobs.forget_worker(worker):  # true for one worker only
                    _hand_over(_pending(worker))
            elif (worker, count) in overdue:
                if resumed := DBOS.recover_workflows([worker]):
                    log_event("resuming", worker=worker, workflows=len(resumed))
                self._jobs.forget_worker(worker)

    def _unchanged(self, signs: list[Hashable]) -> set[Hashable]:
        """Those of `signs` that every round has shown for longer than the timeout."""
        now = time.monotonic()
        if now - self._last_round > self._timeout / 2:  # the database was away, so nobody could be heard
            self._first_seen.clear()
        self._last_round = now
        self._first_seen = {sign: self._first_seen.get(sign, now) for sign in signs}
        return {sign for sign, since in self._first_seen.items() if now - since > self._timeout}
