"""An answer's form, and a full solve as a plain value that can be sent to another process."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from app.answer import Answer
from solver.arrays import Floats
from solver.check import check_flow
from solver.errors import ConvergenceError, describe
from solver.flow.parameters import Values
from solver.flow.spec import Flow, Range
from solver.full import solve_full
from solver.mac.newton import Tick, no_tick
from solver.post.outputs import Wanted, frames, gradients
from solver.post.solution import Solution


def complete(
    header: Answer,
    warnings: list[str],
    solution: Solution,
    wanted: Wanted,
    solve_nearby: Callable[[Values], Solution] | None,
    gradient_by: Mapping[str, Range | None],
) -> Answer:
    """Add the outputs to `header`, and their gradients if there is a way to `solve_nearby`."""
    estimate = solution.error_estimate
    answer = {**header, "error_estimate": estimate and {"velocity": estimate[0], "pressure": estimate[1]}}
    answer["warnings"] = warnings
    if wanted.fields:
        answer["grid"] = wanted.axes(solution.grid)
    answer["frames"] = frames(solution, wanted)
    if solve_nearby:
        derivatives = gradients(solve_nearby, solution.values, gradient_by, wanted)
        for k, frame in enumerate(answer["frames"]):
            frame["gradient"] = derivatives[k] if derivatives else {}
    return answer


@dataclass
class FullTask:
    header: Answer
    warnings: list[str]
    flow: Flow
    values: Values
    times: Floats | None
    wanted: Wanted
    gradient_by: Mapping[str, Range | None] | None
    guess: Floats | None = None

    def run(self, tick: Tick = no_tick) -> Answer:
        with np.errstate(all="ignore"):
            warnings = self.warnings + check_flow(
                self.flow, [self.values], None if self.times is None else self.times.max()
            )
            solution = solve_full(self.flow, self.values, self.times, self.guess, tick)
            if not all(np.abs(part.basis).max() < 1e100 for part in solution.parts):
                raise ConvergenceError(f"The solution overflows at {describe(self.values)}; rescale the flow.")

            def nearby(values: Values) -> Solution:
                return solve_full(self.flow, values, self.times, solution.parts[0].basis[:, 0], tick)

            solve_nearby = None if self.gradient_by is None else nearby
            header = self.header | {"solver": "fom"}
            return complete(header, warnings, solution, self.wanted, solve_nearby, self.gradient_by or {})
