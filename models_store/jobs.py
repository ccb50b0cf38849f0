"""Training jobs and worker heartbeats, as users and workers see them. The workflow engine keeps its own tables."""

import re
import time
import uuid
from datetime import datetime
from typing import Any, Literal

import sqlalchemy as sa
from pydantic import BaseModel, Field

from rocflow.models_store.database import Database
from rocflow.models_store.errors import JobEndedError, NotFoundError, QueueFullError
from rocflow.models_store.tables import jobs, milestones, model_versions, workers
from rocflow.solver.flow.spec import Spec

ACTIVE = ("queued", "running")
RETIRED = -1  # the heartbeat of a worker that has stopped on purpose
WAITING = {"state": "queued", "progress": 0, "message": "Waiting for a worker", "cleaned": False}
_IS_ACTIVE = jobs.c.state.in_(ACTIVE)


class Job(BaseModel):
    id: str
    state: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: float = Field(description="From 0 to 1")
    message: str
    model: str = Field(description="The name of the model being trained")
    version: int | None = Field(description="The version that the job published")
    error: str | None
    warnings: list[str]
    created_at: datetime
    finished_at: datetime | None


class Jobs:
    def __init__(self, database: Database) -> None:
        self._database = database

    def submit(self, spec: Spec, warnings: list[str], most_queued: int) -> Job:
        with self._database.write() as connection:
            if (connection.scalar(sa.select(sa.func.count()).where(jobs.c.state == "queued")) or 0) >= most_queued:
                raise QueueFullError(f"{most_queued} jobs are queued, which is the limit; cancel one, or try later.")
            job_id = self._insert(connection, spec, warnings)
        return self.get(job_id)

    def submit_starters(self, specs: list[Spec]) -> None:
        """Queue those that have no model or job yet. Only the first call on a store does anything."""
        with self._database.write() as connection:
            if connection.scalar(sa.select(milestones.c.name).filter_by(name="starters")):
                return
            connection.execute(milestones.insert().values(name="starters"))
            taken = set(
                connection.scalars(sa.select(model_versions.c.name).union(sa.select(jobs.c.model).where(_IS_ACTIVE)))
            )
            for spec in specs:
                if spec.name not in taken:
                    self._insert(connection, spec, [])

    @staticmethod
    def _insert(connection: sa.Connection, spec: Spec, warnings: list[str]) -> str:
        job_id = uuid.uuid4().hex
        row = {"id": job_id, "model": spec.name, "spec": spec.model_dump(mode="json"), "warnings": warnings}
        connection.execute(jobs.insert().values(**row, **WAITING, created_at=time.time()))
        return job_id

    def _select(self, *conditions: Any, limit: int | None = None) -> list[Job]:
        query = sa.select(*(jobs.c[name] for name in Job.model_fields)).where(*conditions)
        return [
            Job(**row._asdict()) for row in self._database.read(query.order_by(jobs.c.created_at.desc()).limit(limit))
        ]

    def get(self, job_id: str) -> Job:
        found = self._select(jobs.c.id == job_id) if re.fullmatch("[0-9a-f]{32}", job_id) else []
        if not found:
            raise NotFoundError(f"There is no job with the id {job_id[:40]!r}; list the jobs to find it.")
        return found[0]

    def recent(self, limit: int = 1000) -> list[Job]:
        """Newest first."""
        return self._select(limit=limit)

    def active(self) -> list[Job]:
        return self._select(_IS_ACTIVE)

    def uncleaned(self) -> list[Job]:
        """Active jobs, and ended ones whose working files remain."""
        return self._select(~jobs.c.cleaned)

    def counts(self) -> dict[str, int]:
        rows = self._database.read(sa.select(jobs.c.state, sa.func.count()).group_by(jobs.c.state))
        return {row[0]: row[1] for row in rows}

    def spec(self, job_id: str) -> Spec:
        return Spec.model_validate(self._database.read(sa.select(jobs.c.spec).filter_by(id=job_id))[0].spec)

    @staticmethod
    def _update(connection: sa.Connection, job_id: str, **values: Any) -> bool:
        """Change a job unless it has ended."""
        return bool(connection.execute(jobs.update().where(jobs.c.id == job_id, _IS_ACTIVE).values(**values)).rowcount)

    def report(self, job_id: str, progress: float, message: str) -> None:
        """Mark a job as running. Its progress never falls, even when it is resumed."""
        highest = sa.case((jobs.c.progress > progress, jobs.c.progress), else_=progress)
        with self._database.write() as connection:
            self._update(connection, job_id, state="running", progress=highest, message=message)

    def succeed(self, connection: sa.Connection, version: int, *, job_id: str, warnings: list[str]) -> None:
        """Part of the transaction that publishes the model, so that a job publishes once or not at all."""
        done = {"state": "succeeded", "progress": 1, "message": "Done", "finished_at": time.time()}
        if not self._update(connection, job_id, **done, version=version, warnings=warnings):
            raise JobEndedError(f"The job {job_id} has ended.")

    def fail(self, job_id: str, error: str) -> None:
        with self._database.write() as connection:
            self._update(connection, job_id, state="failed", message="Failed", error=error, finished_at=time.time())

    def cancel(self, job_id: str) -> Job:
        self.get(job_id)
        with self._database.write() as connection:
            self._update(connection, job_id, state="cancelled", message="Cancelled", finished_at=time.time())
        job = self.get(job_id)
        if job.state != "cancelled":
            raise JobEndedError(f"The job {job_id} has already {job.state}, so there is nothing to cancel.")
        return job

    def mark_cleaned(self, job_id: str) -> None:
        with self._database.write() as connection:
            connection.execute(jobs.update().where(jobs.c.id == job_id, ~_IS_ACTIVE).values(cleaned=True))

    def beat(self, worker_id: str, beats: int) -> dict[str, int]:
        """Record a worker's heartbeat, and give every worker's."""
        with self._database.write() as connection:
            if not connection.execute(workers.update().filter_by(id=worker_id).values(beats=beats)).rowcount:
                connection.execute(workers.insert().values(id=worker_id, beats=beats))
            return {row.id: row.beats for row in connection.execute(workers.select())}

    def forget_worker(self, worker_id: str) -> bool:
        """False if it was forgotten already."""
        with self._database.write() as connection:
            return bool(connection.execute(workers.delete().filter_by(id=worker_id)).rowcount)
