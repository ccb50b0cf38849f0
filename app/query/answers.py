"""From parameters to an answer: by the reduced model at once, or by a full solve that the caller runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from app.answer import Answer
from app.formats import Format
from app.limits import admit_flow, admit_full_solves, require_within
from app.query.full_task import FullTask, complete
from app.query.plan import Plan, make_plan
from app.query.schemas import Options, ParameterSet, Solve
from app.settings import Settings
from app.validation import validate
from models_store.cache import Loaded
from solver.errors import ConvergenceError, InvalidInputError, OutOfRangeError, RocflowError
from solver.flow.parameters import resolve
from solver.flow.spec import parameter_names
from solver.geometry.grid import Grid

Outcome = Answer | FullTask


@dataclass(slots=True)
class Answerer:
    """Answers one plan from one model, for any number of parameter sets."""

    loaded: Loaded
    plan: Plan
    settings: Settings

    def __call__(self, parameters: Mapping[str, float]) -> Outcome:
        record, model, plan = self.loaded.record, self.loaded.model, self.plan
        values = model.space.resolve(parameters)
        warnings = self.loaded.warnings + plan.warnings
        header = {"model": record.name, "version": record.version, "solver": "rom", "parameters": values}
        guess = None
        if plan.solver != "fom":
            try:
                solution = model.solve(values, plan.times)
                estimate = max(solution.error_estimate or (0.0,))
                tolerance = plan.tolerance or (record.spec.training.tolerance if plan.solver == "auto" else np.inf)
                if estimate > tolerance:
                    cause = f"The error estimate {estimate:.2g} is above the tolerance {tolerance:g}"
                    warnings.append(f"{cause}." if plan.solver == "rom" else f"{cause}, so the full solver answered.")
                if estimate <= tolerance or plan.solver == "rom":
                    smooth = (
                        partial(model.solve, times=plan.times, estimate=False, smooth=True) if plan.gradient else None
                    )
                    return complete(header, warnings, solution, plan.wanted, smooth, model.space.ranges)
                guess = solution.states()[0] if plan.times is None else None
            except (OutOfRangeError, ConvergenceError) as error:
                if plan.solver == "rom":
                    raise
                warnings.append(f"{str(error).split('; ')[0]}, so the full solver answered.")
        by = model.space.ranges if plan.gradient else None
        task = FullTask(header, warnings, record.spec.flow, values, plan.times, plan.wanted, by, guess)
        return _admitted(task, self.settings)

    def each(self, items: list[Any], tick: Callable[[], None]) -> list[Outcome | RocflowError]:
        """The outcome of every item of a batch, or what is wrong with it."""
        outcomes: list[Outcome | RocflowError] = []
        kept = 0
        for item in items:
            tick()
            try:
                outcome = self(validate(ParameterSet, {"parameters": item}).parameters)
            except (InvalidInputError, ConvergenceError) as error:
                outcomes.append(error.with_traceback(None))
                continue
            if isinstance(outcome, FullTask) and outcome.guess is not None:
                kept += outcome.guess.size
                outcome.guess = outcome.guess if kept <= self.settings.max_values else None
            outcomes.append(outcome)
        return outcomes


def answerer_for(loaded: Loaded, options: Options, form: Format, settings: Settings, answers: int = 1) -> Answerer:
    plan = make_plan(options, loaded.record.spec.flow, loaded.model.grid, form, settings, answers)
    return Answerer(loaded, plan, settings)


def plan_solve(query: Solve, form: Format, settings: Settings) -> FullTask:
    """The full solve of a query that brings its own flow."""
    flow = query.flow
    admit_flow(settings, flow)
    used = {name.casefold(): name for name in flow.used_names() - {"x", "y", "t"}}
    try:
        names = [used.get(name.casefold(), name) for name in parameter_names(query.parameters)]
    except InvalidInputError as error:
        raise InvalidInputError(f"parameters: {error}") from None
    names = ["Re" if name.casefold() == "re" else name for name in names]
    flow.require_names(names)
    values = resolve(dict(zip(names, query.parameters.values(), strict=True)), names, {})
    plan = make_plan(query, flow, Grid.of(flow), form, settings)
    unused = [
        f"The parameter '{name}' appears in no expression." for name in names if name.casefold() not in (*used, "re")
    ]
    header = {"model": None, "version": None, "solver": "fom", "parameters": values}
    by = dict.fromkeys(names) if plan.gradient else None
    return _admitted(FullTask(header, plan.warnings + unused, flow, values, plan.times, plan.wanted, by), settings)


def _admitted(task: FullTask, settings: Settings) -> FullTask:
    until = None if task.times is None else float(task.times.max())
    admit_full_solves(settings, task.flow, until, 1 + 2 * len(task.gradient_by or ()))
    if task.times is not None:
        kept = len(task.times) * task.flow.grid[0] * task.flow.grid[1]
        require_within(settings, "max_values", kept, "The full solver's fields at these times have {} values")
    return task
