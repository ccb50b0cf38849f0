"""A command's work in this process. The store and the API's schemas load only when they are needed."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from rocflow.app.answer import Answer
from rocflow.app.backends.reply import Reply
from rocflow.app.cli.console import busy
from rocflow.app.formats import SERIES, Format
from rocflow.app.query.answers import Outcome, answerer_for, plan_solve
from rocflow.app.query.full_task import FullTask
from rocflow.app.query.schemas import Batch, Query, Solve
from rocflow.app.settings import Settings
from rocflow.app.validation import validate
from rocflow.models_store.cache import ModelCache
from rocflow.models_store.jobs import Job
from rocflow.models_store.store import Store
from rocflow.solver.errors import RocflowError
from rocflow.solver.flow.spec import Spec
from rocflow.solver.kernels import sparing
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.training import use_one_blas_thread

if TYPE_CHECKING:
    from rocflow.app.api.schemas import ModelInfo


def _reply(outcome: Outcome, form: Format, wanted: Wanted) -> Reply:
    if isinstance(outcome, FullTask):
        with busy("Solving"):
            outcome = outcome.run()
    return Reply(outcome["warnings"], b"" if form is SERIES else form.write(outcome, wanted), outcome)


class Local:
    def __init__(self, settings: Settings) -> None:
        if not sparing():  # which takes longer than one query
            use_one_blas_thread()
        self._settings = settings

    @cached_property
    def store(self) -> Store:
        return Store(self._settings.home, self._settings.database_url)

    @cached_property
    def _cache(self) -> ModelCache:
        return ModelCache(self.store.models, self._settings.cache_bytes)

    def models(self) -> "list[ModelInfo]":
        from rocflow.app.api.models import describe_models

        return describe_models(self.store.models)

    def model(self, reference: str) -> "ModelInfo":
        from rocflow.app.api.schemas import ModelInfo

        record = self.store.models.find(reference)
        return ModelInfo.of(record, self.store.models.catalogue()[record.name])

    def pin(self, reference: str) -> tuple[str, Spec, list[str]]:
        """The version that `reference` stands for now, its spec, and the warnings that all its answers carry."""
        loaded = self._cache.get(reference)
        return loaded.record.reference, loaded.record.spec, loaded.warnings

    def delete(self, reference: str) -> None:
        self.store.models.delete(reference)

    def jobs(self) -> list[Job]:
        return self.store.jobs.recent()

    def job(self, job_id: str) -> Job:
        return self.store.jobs.get(job_id)

    def cancel(self, job_id: str) -> Job:
        return self.store.jobs.cancel(job_id)

    def query(self, reference: str, body: dict[str, Any], form: Format) -> Reply:
        asked = validate(Query, body)
        answerer = answerer_for(self._cache.get(reference), asked, form, self._settings)
        return _reply(answerer(asked.parameters), form, answerer.plan.wanted)

    def solve(self, body: dict[str, Any], form: Format) -> Reply:
        task = plan_solve(validate(Solve, body), form, self._settings)
        return _reply(task, form, task.wanted)

    def solve_row(self, body: dict[str, Any], form: Format) -> Answer:
        """The answer itself, for a table in `form`."""
        return plan_solve(validate(Solve, body), form, self._settings).run()

    def batch(self, reference: str, body: dict[str, Any], form: Format) -> list[Answer | RocflowError]:
        asked = validate(Batch, body)
        answerer = answerer_for(self._cache.get(reference), asked, form, self._settings, len(asked.parameters))
        results: list[Answer | RocflowError] = []
        for outcome in answerer.each(asked.parameters, lambda: None):
            try:
                results.append(outcome.run() if isinstance(outcome, FullTask) else outcome)
            except RocflowError as error:
                results.append(error)
        return results
