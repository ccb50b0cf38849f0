"""Work for the full solver, as plain values that can be sent to another process."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.query.completion import add_error_bars, add_gradients, complete, drawn_parts, judge
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import ConvergenceError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Range, Spec
from rocflow.solver.geometry.shapes import box_size
from rocflow.solver.mac.layout.layout import Layout
from rocflow.solver.post.numbers import NUMBERS, Wanted
from rocflow.solver.post.probes.points import require_inside

if TYPE_CHECKING:  # the full solver is slow to import, and a reduced query does not need it
    from rocflow.solver.mac.newton.iteration import Tick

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

    @property
    def until(self) -> float | None:
        """How far an unsteady flow is marched."""
        if self.times is None or self.flow.time is None:
            return None
        return max(float(self.times.max()), self.flow.time.end if self.wanted.statistics else 0)

    def run(self, tick: "Tick" = lambda: None) -> Answer:
        from rocflow.solver.check import check_flow
        from rocflow.solver.full import Run

        wanted, times = self.wanted, self.times
        with np.errstate(all="ignore"):
            if wanted.points is not None:
                require_inside(*box_size(self.flow, self.values), wanted.points)
            warnings = self.warnings + check_flow(self.flow, [self.values], self.until)
            solution, numbers = Run(wanted, times, tick).solve(self.flow, self.values)
            run, coarse = Run(replace(wanted, outputs=tuple(numbers.keys() & NUMBERS)), times, tick), None
            if self.checks or wanted.uncertainty:
                coarse = run.check(solution, stability=self.checks)
                warnings += [_UNKNOWN_ERROR] * (coarse is None)
            answer = complete(self.header | {"solver": "fom"}, warnings, solution, wanted, numbers, times, coarse)
            if wanted.uncertainty:
                add_error_bars(answer, solution, wanted, numbers, coarse, times)
            if self.gradient_by is not None:
                near = solution.parts[0].basis.vectors[:, 0]
                add_gradients(
                    answer, solution, wanted, lambda at: run.solve(solution.flow, at, near)[1], self.gradient_by
                )
            return answer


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

    def run(self, tick: "Tick" = lambda: None) -> Answer:
        from rocflow.solver.check import check_spec, first_possible
        from rocflow.solver.full import Run
        from rocflow.solver.method import with_method

        warnings, flow, values = check_spec(self.spec), self.spec.flow, ParameterSpace(self.spec.parameters).centre()
        if with_method(self.spec)[0].method == "fitted":
            values = first_possible(self.spec)[0]
            flow = flow.anchored(values)
        layout, grid_error, stable = Layout.of(flow), None, None
        if self.solves:
            run = Run(Wanted(()), np.linspace(0.5, 1, 8) * flow.time.end if flow.time else None, tick)
            try:
                with np.errstate(all="ignore"):
                    solution = run.solve(flow, values)[0]
                    warnings += [_UNKNOWN_ERROR] * (run.check(solution) is None)
                grid_error, stable = judge(solution, warnings)
            except ConvergenceError as error:
                warnings.append(str(error))
        pose = layout.motion.pose(values)
        grid = Wanted((), staggered=True).axes(layout.domain.grid_at(pose))
        found = {"warnings": warnings, "parameters": values, "grid_error": grid_error, "stable": stable, "grid": grid}
        return found | {"solids": {}} | drawn_parts(layout.domain, pose, values)
