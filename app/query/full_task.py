"""Work for the full solver, as plain values that can be sent to another process."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.query.completion import add_error_bars, add_gradients, complete, drawn_parts, judge, judge_regime
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import ConvergenceError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Range, Spec
from rocflow.solver.grid.ladder import Ladder, Room
from rocflow.solver.mac2d.layouts import layout_of
from rocflow.solver.mac2d.outputs.probes.points import require_inside
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.post.numbers import NUMBERS, Numbers, Wanted
from rocflow.solver.shapes.shapes import box_size

if TYPE_CHECKING:  # the full solver is slow to import, and a reduced query does not need it
    from rocflow.solver.full import Run
    from rocflow.solver.mac2d.newton.iteration import Tick

_UNKNOWN_ERROR = (
    "The grid's error is not known, because a grid with half the lines has no solution; this one is probably too "
    "coarse as well, so refine flow.grid."
)


@dataclass
class FullTask:
    header: Answer
    warnings: list[str]
    flow: Flow
    values: Values
    times: Floats | None
    wanted: Wanted
    gradient_by: Mapping[str, Range | None] | None
    checks: bool
    room: Room = Room()

    @property
    def until(self) -> float | None:
        """How far an unsteady flow is marched."""
        if self.times is None or self.flow.time is None:
            return None
        return max(float(self.times.max()), self.flow.time.end if self.wanted.statistics else 0)

    def run(self, tick: "Tick" = lambda: None) -> Answer:
        with np.errstate(all="ignore"):
            if self.wanted.points is not None:
                require_inside(*box_size(self.flow, self.values), self.wanted.points)
            found = self._solve(self.flow, tick) if self.flow.grid else self._solve_to_accuracy(tick)
            return self._answer(found)

    def _solve(self, flow: Flow, tick: "Tick") -> "_Solved":
        from rocflow.solver.check import check_flow
        from rocflow.solver.full import Run
        from rocflow.solver.mac2d.cautions.found import of_solution

        wanted, warnings = self.wanted, check_flow(flow, [self.values], self.until)
        solution, numbers = Run(wanted, self.times, tick).solve(flow, self.values)
        run, coarse = Run(replace(wanted, outputs=tuple(numbers.keys() & NUMBERS)), self.times, tick), None
        if self.checks or wanted.uncertainty:
            coarse = run.check(solution, stability=self.checks)
            warnings += [_UNKNOWN_ERROR] * (coarse is None)
        return _Solved(run, solution, numbers, coarse, warnings + of_solution(solution, tick))

    def _solve_to_accuracy(self, tick: "Tick") -> "_Solved":
        """A steady flow whose check shows that the chosen grid misses is solved again on a finer one."""
        from rocflow.solver.grid_choice import accuracy_of, rung_after, rung_for, shortfall

        ladder, accuracy = Ladder(self.flow, self.values, self.room), accuracy_of(self.flow)
        rung = rung_for(ladder, accuracy, self.values, self.until, tick)
        while True:
            rung, found = ladder.climb(rung, lambda flow: (self._solve(flow, tick), []))
            trust, is_at_limit = found.solution.trust, rung >= ladder.top
            error = trust.sizes.held_to_accuracy if trust and trust.sizes is not None else 0.0
            if error <= accuracy or is_at_limit or self.flow.time:
                found.warnings.extend(shortfall(self.flow, found.solution.flow, error, is_at_limit))
                return found
            rung = rung_after(rung, error, accuracy)

    def _answer(self, found: "_Solved") -> Answer:
        (run, solution, numbers, coarse, warnings), wanted = found, self.wanted
        header = self.header | {"solver": "fom", "cells": list(solution.flow.cells)}
        answer = complete(header, self.warnings + warnings, solution, wanted, numbers, self.times, coarse)
        if wanted.uncertainty:
            add_error_bars(answer, solution, wanted, numbers, coarse, self.times)
        if self.gradient_by is not None:
            near = solution.parts[0].basis.vectors[:, 0]
            solve_nearby = partial(map, lambda at: run.solve(solution.flow, at, near)[1])
            add_gradients(answer, solution, wanted, solve_nearby, self.gradient_by)
        return answer


class _Solved(NamedTuple):
    run: "Run"  # of the numbers alone
    solution: Solution
    numbers: Numbers
    coarse: Numbers | None
    warnings: list[str]


@dataclass
class SpecWarnings:
    """A spec's check alone, as before a job is queued."""

    spec: Spec

    def run(self, _tick: object = None) -> list[str]:
        from rocflow.solver.check import check_spec

        return check_spec(self.spec)


@dataclass
class CheckTask:
    """A spec's check, and its grid at the centre of the ranges. With `solves`, that grid's error too."""

    spec: Spec
    solves: bool
    room: Room = Room()

    def run(self, tick: "Tick" = lambda: None) -> Answer:
        from rocflow.solver.check import check_spec, first_possible, on_coarsest_grid
        from rocflow.solver.full import Run
        from rocflow.solver.grid_choice import accuracy_of, rung_for
        from rocflow.solver.mac2d.cautions.found import of_solution
        from rocflow.solver.method import with_method

        spec = self.spec if self.spec.flow.grid else on_coarsest_grid(self.spec)
        warnings, flow, values = check_spec(spec), spec.flow, ParameterSpace(spec.parameters).centre()
        if with_method(spec)[0].method == "fitted":
            values = first_possible(spec)[0]
            flow = flow.anchored(values)
        if self.solves and self.spec.flow.grid is None:
            ladder = Ladder(self.spec.flow.anchored(values), values, self.room)
            with suppress(ConvergenceError):  # the solve below reports it
                flow = ladder.at(rung_for(ladder, accuracy_of(self.spec.flow), values, None, tick))
        layout, grid_error, stable, reynolds = layout_of(flow), None, None, None
        if self.solves:
            run = Run(Wanted(()), np.linspace(0.5, 1, 8) * flow.time.end if flow.time else None, tick)
            try:
                with np.errstate(all="ignore"):
                    solution = run.solve(flow, values)[0]
                    warnings += [_UNKNOWN_ERROR] * (run.check(solution) is None)
                warnings += of_solution(solution, tick)
                grid_error, stable = judge(solution, warnings)
                reynolds = judge_regime(solution, warnings)
            except ConvergenceError as error:
                warnings.append(str(error))
        pose = layout.motion.pose(values)
        grid = Wanted((), staggered=True).axes(layout.domain.grid_at(pose))
        found: Answer = {"warnings": warnings, "parameters": values, "grid_error": grid_error, "stable": stable}
        found |= {"grid": grid, "reynolds": reynolds, "cells": list(flow.cells), "solids": {}}
        return found | drawn_parts(layout.domain, pose, values)
