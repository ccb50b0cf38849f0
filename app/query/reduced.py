"""An R2-ROC model's answer."""

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.query.completion import add_error_bars, add_gradients, complete
from rocflow.app.query.plan import Plan
from rocflow.solver.arrays import Floats
from rocflow.solver.flow.keys import EDITION
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.mac2d.outputs.probes.points import require_inside
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.post.numbers import Numbers, measure, measure_history
from rocflow.solver.roc.steady.model import SteadyModel
from rocflow.solver.roc.unsteady.model import UnsteadyModel

_NO_FIRST_PRESSURE = (
    "Before the first step, this model leaves out the pressure that the forces make at once; use solver 'fom', or "
    "train it again by the method 'windowed'."
)


def _lacks_first_pressure(spec: Spec, times: Floats) -> bool:
    is_early = spec.flow.time is not None and times.min() < spec.flow.time.step
    return bool(is_early and not spec.has_opening and spec.flow.placed(edition=EDITION).starts_under_load)


class Reduced:
    """One solve, which gives the frames that a plan asks for and any history that its statistics need."""

    def __init__(self, model: SteadyModel | UnsteadyModel, plan: Plan, values: Values, *, smooth: bool = False) -> None:
        self._model, self._plan, self._history = model, plan, None
        times, statistics = plan.times, plan.wanted.statistics
        if statistics and times is not None and model.spec.flow.time:
            times = np.append(times, statistics.times(model.spec.flow.time))
        is_compared = not smooth and plan.wanted.needs_coarse
        self.solution = model.solve(values, times, estimate=not smooth, smooth=smooth, companion=is_compared)
        if statistics and plan.times is not None:
            self.solution, self._history = self.solution.split(len(plan.times))

    @property
    def estimate(self) -> float:
        return max(self.solution.error_estimate or (0.0,))

    def _numbers(self, solution: Solution, history: Solution | None) -> Numbers:
        wanted = self._plan.wanted
        numbers = measure(solution, wanted)
        return numbers | measure_history(history, wanted.quantities) if history and wanted.quantities else numbers

    def _nearby(self, sets: list[Values]) -> list[Numbers]:
        if isinstance(self._model, SteadyModel):
            return [self._numbers(each, None) for each in self._model.solve_near(self.solution, sets)]
        others = (Reduced(self._model, self._plan, values, smooth=True) for values in sets)
        return [self._numbers(other.solution, other._history) for other in others]

    def answer(self, header: Answer, warnings: list[str]) -> Answer:
        model, solution, wanted, times = self._model, self.solution, self._plan.wanted, self._plan.times
        if wanted.points is not None and model.layout.motion.moves:
            require_inside(solution.pose.placings[-1, 0], solution.pose.placings[-1, 1], wanted.points)
        numbers, coarse = self._numbers(solution, self._history), None
        if solution.companion:
            coarse = self._numbers(solution.companion, self._history.companion if self._history else None)
        if times is not None and _lacks_first_pressure(model.spec, times):
            warnings.append(_NO_FIRST_PRESSURE)
        answer = complete(header, warnings, solution, wanted, numbers, times, coarse)
        if wanted.uncertainty:
            add_error_bars(answer, solution, wanted, numbers, coarse, times)
        if self._plan.gradient:
            add_gradients(answer, solution, wanted, self._nearby, model.space.ranges)
        return answer
