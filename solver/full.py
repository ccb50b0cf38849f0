"""The full solver's result for a query, on the flow's own grid or on one that meets its accuracy."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Solved, Tick, no_tick
from rocflow.solver.core.fields import NUMBERS
from rocflow.solver.core.points import require_inside
from rocflow.solver.core.readable import Numbers
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.tables import require_within_tables
from rocflow.solver.grid.ladder import Ladder, Room
from rocflow.solver.grid_choice import accuracy_of, held_to_accuracy, rung_after, rung_for, shortfall
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.ranges import range_warnings
from rocflow.solver.post.result import Measured
from rocflow.solver.post.runs import Run, solve_on
from rocflow.solver.shapes.shapes import box_size
from rocflow.solver.solvers import discretise

_UNKNOWN_ERROR = (
    "The grid's error is not known, because a grid with half the lines has no solution; this one is probably too "
    "coarse as well, so refine flow.grid."
)


def solve_full(flow: Flow, values: Values, times: Floats | None = None, near: Floats | None = None) -> Solved:
    return solve_on(discretise(flow), values, times, near)


@dataclass
class FullSolve:
    flow: Flow
    values: Values
    times: Floats | None
    wanted: Wanted
    checks: bool = True  # whether to find the grid's error and the flow's stability
    room: Room = Room()

    @property
    def until(self) -> float | None:
        """How far an unsteady flow is marched."""
        if self.times is None or self.flow.time is None:
            return None
        return max(float(self.times.max()), self.flow.time.end if self.wanted.statistics else 0)

    @np.errstate(all="ignore")
    def result(self, tick: Tick = no_tick) -> Measured:
        require_within_tables(self.flow, self.values)
        if self.wanted.points is not None:
            require_inside(box_size(self.flow, self.values), self.wanted.points)
        return self._checked(self.flow, tick) if self.flow.grid else self._to_accuracy(tick)

    def _checked(self, flow: Flow, tick: Tick) -> Measured:
        warnings = discretise(flow).check([self.values], self.until)
        result = self.unchecked(flow, tick)
        result.warnings[:0] = warnings
        return result

    def unchecked(self, flow: Flow, tick: Tick) -> Measured:
        """For a flow that has a grid, and whose inputs are known to be sound."""
        solution, numbers = Run(self.wanted, self.times, tick).solve(discretise(flow), self.values)
        run = Run(replace(self.wanted, outputs=tuple(numbers.keys() & NUMBERS)), self.times, tick)
        is_compared = self.checks or self.wanted.uncertainty
        coarse = run.check(solution, stability=self.checks) if is_compared else None

        def nearby(sets: list[Values]) -> Iterator[Numbers]:
            near = solution.parts[0].basis.vectors[:, 0]
            return (run.solve(solution.solver, values, near)[1] for values in sets)

        result = Measured.of(solution, self.wanted, self.times, numbers, coarse, nearby)
        result.warnings += [_UNKNOWN_ERROR] * (is_compared and coarse is None)
        result.warnings += solution.solver.cautions(solution, tick) + range_warnings(solution)
        return result

    def _to_accuracy(self, tick: Tick) -> Measured:
        """A steady flow whose check shows that the chosen grid misses is solved again on a finer one."""
        ladder, accuracy = Ladder(self.flow, self.values, self.room), accuracy_of(self.flow)
        rung = rung_for(ladder, accuracy, self.values, self.until, tick)
        while True:
            rung, result = ladder.climb(rung, lambda flow: (self._checked(flow, tick), []))
            trust, is_at_limit = result.trust, rung >= ladder.top
            error = held_to_accuracy(self.flow, trust.sizes) if trust and trust.sizes is not None else 0.0
            if error <= accuracy or is_at_limit or self.flow.time:
                result.warnings += shortfall(self.flow, result.flow, error, is_at_limit)
                return result
            rung = rung_after(rung, error, accuracy)
