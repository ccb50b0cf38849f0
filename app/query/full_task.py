"""Work for the full solver, as plain values that can be sent to another process."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.query.builder import build_answer
from rocflow.solver.check import check_spec, first_possible, on_coarsest_grid
from rocflow.solver.core.discretisation import Tick, no_tick
from rocflow.solver.errors import ConvergenceError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Range, Spec
from rocflow.solver.full import FullSolve
from rocflow.solver.grid.ladder import Ladder, Room
from rocflow.solver.grid_choice import accuracy_of, rung_for
from rocflow.solver.method import with_method
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.verdict import Verdict, judge
from rocflow.solver.solvers import discretise


@dataclass
class FullTask:
    header: Answer
    warnings: list[str]
    solve: FullSolve
    gradient_by: Mapping[str, Range | None] | None

    @np.errstate(all="ignore")
    def run(self, tick: Tick = no_tick) -> Answer:
        result = self.solve.result(tick)
        header = self.header | {"solver": "fom", "cells": list(result.flow.cells)}
        return build_answer(header, self.warnings, result, self.gradient_by)


@dataclass
class CheckTask:
    """A spec's check, and its grid at the centre of the ranges. With `solves`, that grid's error too."""

    spec: Spec
    solves: bool
    room: Room = Room()

    @np.errstate(all="ignore")
    def run(self, tick: Tick = no_tick) -> Answer:
        spec = self.spec if self.spec.flow.grid else on_coarsest_grid(self.spec)
        warnings, flow, values = check_spec(spec), spec.flow, ParameterSpace(spec.parameters).centre()
        if flow.dimension == 3 or with_method(spec)[0].method == "fitted":
            values = first_possible(spec)[0]
            flow = flow.laid_out_for(values)
        if self.solves and self.spec.flow.grid is None:
            ladder = Ladder(self.spec.flow.laid_out_for(values), values, self.room)
            with suppress(ConvergenceError):  # the solve below reports it
                flow = ladder.at(rung_for(ladder, accuracy_of(self.spec.flow), values, None, tick))
        verdict = _verdict_at(flow, values, tick) if self.solves else Verdict(None, None, None, None, [])
        found: Answer = {"warnings": warnings + verdict.warnings, "parameters": values, "cells": list(flow.cells)}
        found |= {"grid_error": verdict.grid_error, "stable": verdict.stable, "reynolds": verdict.reynolds}
        return found | discretise(flow).drawing(values)


def _verdict_at(flow: Flow, values: Values, tick: Tick) -> Verdict:
    times = np.linspace(0.5, 1, 8) * flow.time.end if flow.time else None
    try:
        return judge(FullSolve(flow, values, times, Wanted(())).unchecked(flow, tick))
    except ConvergenceError as error:
        return Verdict(None, None, None, None, [str(error)])
