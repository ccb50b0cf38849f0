"""From parameters to an answer: by the reduced model at once, or by a full solve that the caller runs."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.formats import Format
from rocflow.app.limits import admit_flow, admit_full_solves, counted_cells, require_within, room_for
from rocflow.app.query.builder import build_answer
from rocflow.app.query.full_task import FullTask
from rocflow.app.query.plan import Plan, make_plan
from rocflow.app.query.schemas import Options, ParameterSet, Solve
from rocflow.app.query.space import require_slice
from rocflow.app.settings import Settings
from rocflow.app.validation import validate
from rocflow.models_store.cache import Loaded
from rocflow.solver.errors import ConvergenceError, InvalidInputError, OutOfRangeError, RocflowError
from rocflow.solver.flow.definitions import Units
from rocflow.solver.flow.parameters import Values, resolve
from rocflow.solver.flow.spec import parameter_names, unused_parameters
from rocflow.solver.full import FullSolve
from rocflow.solver.post.numbers import keeps_every_frame
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.shapes.errors import GeometryError

Outcome = Answer | FullTask

# An estimate is large at this many times the model's tolerance, within these bounds. Less would warn of sound answers,
# since an estimate is meant to be several times the error.
_LARGE_TIMES, _LARGE_BOUNDS = 10, (0.01, 0.05)


@dataclass(slots=True)
class Answerer:
    """Answers one plan from one model, for any number of parameter sets."""

    loaded: Loaded
    plan: Plan
    settings: Settings

    @property
    def tolerance(self) -> float:
        """The largest estimate that the query accepts."""
        trained = self.loaded.record.spec.training.tolerance if self.plan.solver == "auto" else np.inf
        return self.plan.tolerance or trained

    @property
    def large_estimate(self) -> float:
        """Above it, an answer warns. A query that has a tolerance is held to that instead."""
        if self.tolerance < np.inf:
            return np.inf
        trained, (least, most) = self.loaded.record.spec.training.tolerance, _LARGE_BOUNDS
        return max(trained, least, min(_LARGE_TIMES * trained, most))

    def header(self, values: Values) -> Answer:
        record = self.loaded.record
        header = {"model": record.name, "version": record.version, "solver": "rom", "parameters": values}
        return header | {"cells": list(record.spec.flow.cells)} | _with_units(record.spec.units)

    def __call__(self, parameters: Mapping[str, float]) -> Outcome:
        record, model, plan = self.loaded.record, self.loaded.model, self.plan
        values = model.space.resolve(parameters)
        warnings = self.loaded.warnings + plan.warnings
        header, by = self.header(values), model.space.ranges if plan.gradient else None
        if plan.solver != "fom":
            try:
                result, tolerance = model.result(values, plan.times, plan.wanted), self.tolerance
                estimate = result.estimate() if tolerance < np.inf else 0.0
                if tolerance == np.inf:
                    warnings += result.doubts(self.large_estimate)
                if estimate > tolerance:
                    cause = f"The error estimate {estimate:.2g} is above the tolerance {tolerance:g}"
                    warnings.append(f"{cause}." if plan.solver == "rom" else f"{cause}, so the full solver answered.")
                if estimate <= tolerance or plan.solver == "rom":
                    return build_answer(header, warnings, result, by)
            except (OutOfRangeError, ConvergenceError, GeometryError) as error:
                record.spec.flow.diffusion(values)  # a value that no solver can take is the better message
                if plan.solver == "rom":
                    raise
                warnings.append(f"{str(error).split('; ')[0]}, so the full solver answered.")
        solve = FullSolve(model.flow_at(values), values, plan.times, plan.wanted, plan.checks)
        return _admitted(FullTask(header, warnings, solve, by), self.settings)

    def each(self, items: list[Any], tick: Callable[[], None]) -> list[Outcome | RocflowError]:
        """The outcome of every item of a batch, or what is wrong with it."""
        outcomes: list[Outcome | RocflowError] = []
        for item in items:
            tick()
            try:
                outcome = self(validate(ParameterSet, {"parameters": item}).parameters)
            except (InvalidInputError, ConvergenceError) as error:
                outcomes.append(error.with_traceback(None))
                continue
            outcomes.append(outcome)
        return outcomes

    def legible(self, item: Any) -> dict[str, float]:
        """What can be read of a failed item: its numbers under the spec's names, and the fixed parameters."""
        space, found = self.loaded.model.space, dict[str, float]()
        for key, value in item.items() if isinstance(item, dict) else ():
            with suppress(InvalidInputError):
                found |= space.spell(validate(ParameterSet, {"parameters": {key: value}}).parameters)
        found = space.fixed | found
        return {name: found[name] for name in space.names if name in found}


def answerer_for(loaded: Loaded, options: Options, form: Format, settings: Settings, answers: int = 1) -> Answerer:
    plan = make_plan(options, loaded.record.spec.flow, loaded.model.quantities, form, settings, answers)
    return Answerer(loaded, plan, settings)


def plan_solve(query: Solve, form: Format, settings: Settings) -> FullTask:
    """The full solve of a query that brings its own flow."""
    admit_flow(settings, query.flow)
    # A query may spell a parameter in any letter case, so `U` may be a source's `u`, if nothing reads `U` itself.
    unread = {name.casefold() for name in query.parameters.keys() - query.used_names()}
    query = query.model_copy(update={"flow": query.flow.knowing([*query.parameters, *unread])})
    flow, as_given = query.flow, query.used_names().intersection(query.parameters)
    used = {name.casefold(): name for name in (*query.free_names().difference(flow.axes, "t"), *as_given)}
    try:
        names = [used.get(name.casefold(), name) for name in parameter_names(query.parameters)]
    except InvalidInputError as error:
        raise InvalidInputError(f"parameters: {error}") from None
    names = ["Re" if name.casefold() == "re" else name for name in names]
    query.require_names(names)
    values = resolve(dict(zip(names, query.parameters.values(), strict=True)), names, {})
    plan = make_plan(query, flow, Quantities.of(query, names), form, settings)
    unused = unused_parameters(dict.fromkeys(names, False), [name for name in names if name.casefold() in used])
    header = {"model": None, "version": None, "solver": "fom", "parameters": values}
    header |= _with_units(query.units_with({name: query.units.get(name) for name in names}))
    by = dict.fromkeys(names) if plan.gradient else None
    solve = FullSolve(flow, values, plan.times, plan.wanted, plan.checks)
    return _admitted(FullTask(header, plan.warnings + unused, solve, by), settings)


def _with_units(units: Units) -> Answer:
    return {"units": units} if units else {}


def _admitted(task: FullTask, settings: Settings) -> FullTask:
    solve, solves = task.solve, 1 + 2 * len(task.gradient_by or ())
    flow, wanted, times = solve.flow, solve.wanted, solve.times
    admit_full_solves(settings, flow, solve.until, solves)
    flow.diffusion(solve.values)
    require_slice(wanted.slice, flow, solve.values)
    frames = len(times) if times is not None and keeps_every_frame(wanted, times) else 0
    fields = max(frames, 1) * (1 if wanted.resolution or wanted.slice else max(len(wanted.fields), 1))
    solve.room = room_for(settings, flow, solves, fields)
    kept = frames * counted_cells(flow)
    require_within(settings, "max_values", kept, "The full solver's fields at these times have {} values")
    return task
