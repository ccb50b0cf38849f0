"""Work in this process. The store and the API's schemas load only when they are needed."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.backends.reply import Asker, Body, Evaluated, Reply, rows_of, scalar_names, scalars_and_warnings
from rocflow.app.formats import JSON, SERIES, Format
from rocflow.app.limits import in_own_process, room_for
from rocflow.app.progress import Update
from rocflow.app.query.answers import Outcome, answerer_for, plan_solve
from rocflow.app.query.batch import Outcomes
from rocflow.app.query.bulk import can_answer_in_bulk, in_bulk
from rocflow.app.query.calls import bare_quantities
from rocflow.app.query.full_task import FullTask
from rocflow.app.query.schemas import Batch, Query, Solve
from rocflow.app.settings import Settings
from rocflow.app.validation import validate
from rocflow.models_store.cache import Loaded, ModelCache
from rocflow.models_store.jobs import Job
from rocflow.models_store.models import Record
from rocflow.models_store.store import Store
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import RocflowError
from rocflow.solver.flow.parameters import columns as as_columns
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.numbers import Wanted

if TYPE_CHECKING:
    from rocflow.app.api.schemas import ModelInfo


def _finished(outcome: Outcome) -> Answer:
    return outcome.run() if isinstance(outcome, FullTask) else outcome


def _reply(outcome: Outcome, form: Format, wanted: Wanted) -> Reply:
    answer = _finished(outcome)
    return Reply(answer["warnings"], b"" if form is SERIES else form.write(answer, wanted), answer)


class Local:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings.model_copy(update={"home": settings.home.expanduser().absolute(), "api_key": None})
        self._pinned: dict[str, Loaded] = {}

    @property
    def address(self) -> tuple[Any, ...]:
        """The arguments that make the same backend in another process."""
        return (self._settings,)

    @property
    def place(self) -> str:
        return "in the local store"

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

    def describe(self, reference: str) -> dict[str, Any]:
        return self.model(reference).model_dump(mode="json")

    def _find(self, reference: str) -> Loaded:
        return self._cache.get(reference)

    def _loaded(self, reference: str) -> Loaded:
        return self._pinned.get(reference) or self._find(reference)

    def _reference_of(self, record: Record) -> str:
        return record.reference

    def pin(self, reference: str) -> tuple[str, Spec, list[str]]:
        """The version that `reference` stands for now, its spec, and the warnings that all its answers carry.

        It stays in memory, and answers without the database from then on.
        """
        loaded = self._loaded(reference)
        self._pinned[pinned := self._reference_of(loaded.record)] = loaded
        return pinned, loaded.record.spec, loaded.warnings

    def train(self, spec: Spec, update: Update) -> tuple[str, list[str]]:
        """The new version, and its warnings."""
        from rocflow.app.jobs.local import train_locally

        record = train_locally(
            self.store, spec, self._settings.worker_threads, update, room_for(self._settings, spec.flow)
        )
        return record.reference, record.summary.all_warnings()

    def delete(self, reference: str) -> None:
        self.store.models.delete(reference)

    def jobs(self) -> list[Job]:
        return self.store.jobs.recent()

    def job(self, job_id: str) -> Job:
        return self.store.jobs.get(job_id)

    def cancel(self, job_id: str) -> Job:
        return self.store.jobs.cancel(job_id)

    def query(self, reference: str, body: Body, form: Format) -> Reply:
        asked = validate(Query, body)
        answerer = answerer_for(self._loaded(reference), asked, form, self._settings)
        return _reply(answerer(asked.parameters), form, answerer.plan.wanted)

    def answer(self, reference: str, body: Body) -> Answer:
        asked = validate(Query, body)
        return _finished(answerer_for(self._loaded(reference), asked, JSON, self._settings)(asked.parameters))

    def asker(self, reference: str, body: Body) -> Asker:
        """For one set of finite parameters after another. `body` names the scalar outputs, and is checked once."""
        answerer = answerer_for(self._loaded(reference), validate(Query, body), JSON, self._settings)
        return lambda values: bare_quantities(answerer, values) or scalars_and_warnings(_finished(answerer(values)))

    def evaluate(self, reference: str, spec: Spec, body: Body, columns: dict[str, Floats]) -> Evaluated:
        """The scalars at sets that are in range: in bulk where the model allows, and otherwise one by one."""
        loaded, sets = self._loaded(reference), rows_of(columns)
        answerer = answerer_for(loaded, validate(Query, body), JSON, self._settings)
        found, left = Evaluated.blank(scalar_names(spec), len(sets)), np.ones(len(sets), dtype=bool)
        is_swept = can_answer_in_bulk(answerer, len(sets))
        for bulk in in_bulk(answerer, as_columns(sets), len(sets), lambda: None) if is_swept else ():
            rows = bulk.items[bulk.answered]
            left[rows] = False
            for name, values in zip(spec.quantities, bulk.numbers["quantities"].T, strict=True):
                found.values[name][rows] = values[bulk.answered]
            for row, warnings in bulk.warnings.items():
                found.warnings[int(bulk.items[row])] = " ".join(warnings)
        for row in np.flatnonzero(left).tolist():
            try:
                found.put(row, _finished(answerer(sets[row])), loaded.warnings)
            except RocflowError as error:
                found.put(row, error, [])
        return found

    def _planned(self, body: Body, form: Format) -> FullTask:
        asked = validate(Solve, body)
        return plan_solve(asked, form, in_own_process(self._settings, asked.flow))

    def solve(self, body: Body, form: Format) -> Reply:
        task = self._planned(body, form)
        return _reply(task, form, task.solve.wanted)

    def solve_row(self, body: Body, form: Format) -> Answer:
        """The answer itself, for a table in `form`."""
        return self._planned(body, form).run()

    def batch(self, reference: str, body: Body, form: Format) -> list[Answer | RocflowError]:
        asked = validate(Batch, body)
        answerer = answerer_for(self._loaded(reference), asked, form, self._settings, len(asked.parameters))
        results: list[Answer | RocflowError] = []
        found = Outcomes(answerer, asked.parameters, lambda: None)
        for outcome in found.results:
            try:
                results.append(outcome if isinstance(outcome, RocflowError) else _finished(outcome))
            except RocflowError as error:
                results.append(error)
        return found.in_order(results)
