"""How far an unsteady model's statistics are from the full solver's, and those from the true flow's."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.readable import Numbers
from rocflow.solver.errors import ConvergenceError
from rocflow.solver.post.accuracy.comparisons import statistics_errors
from rocflow.solver.post.numbers import History, measure_history
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.roc.unsteady.checks import Trajectory
from rocflow.solver.roc.unsteady.model import UnsteadyModel

_SAFETY = 1.5  # an error bar's share from the model, over the worst error that was seen


class Judged(NamedTuple):
    measure_errors: Floats  # absolute, `(stretches, MEASURES)`; NaN where no case had that measure
    errors: dict[str, float]  # of each statistic against the full solver, over its largest size
    grid_errors: dict[str, float] | None  # likewise


def judge_statistics(
    model: UnsteadyModel, calibrating: list[Trajectory], unseen: list[Trajectory], tick: Callable[[], None]
) -> Judged | None:
    """The first trajectories give the error bars, and the others what the model reports. None if every march fails."""
    assert model.quantities and model.quantities.statistics and model.spec.flow.time
    statistics, time = model.quantities.statistics, model.spec.flow.time
    apart, errors, sizes, of_grid = (list[Floats]() for _ in range(4))
    for truth in dict.fromkeys(calibrating + unseen):
        tick()
        with suppress(ConvergenceError):
            full, reduced = _at_kept_steps(model, model.quantities, truth)
            apart.append(np.abs(full["measures"][0] - reduced["measures"][0]))
            if truth in unseen:
                errors.append(np.abs(full["statistics"][0] - reduced["statistics"][0]))
                history = model.solve(truth.values, statistics.times(time), estimate=False, companion=True)
                fine = measure_history(history, model.quantities)
                sizes.append(statistics.sizes(truth.values, fine["measures"][0]))
                if history.companion:
                    coarse = measure_history(history.companion, model.quantities)
                    divisor = model.solver.bar_constants.divisor
                    of_grid.append(statistics_errors(statistics, truth.values, fine, coarse, divisor) * sizes[-1])
    if not sizes:
        return None

    def worst(found: list[Floats]) -> dict[str, float]:
        shares = np.fmax.reduce(found) / np.fmax.reduce(sizes)
        return {name: share for name, share in zip(statistics.names, shares.tolist(), strict=True) if share >= 0}

    return Judged(_SAFETY * np.fmax.reduce(apart), worst(errors), worst(of_grid) if of_grid else None)


def _at_kept_steps(model: UnsteadyModel, quantities: Quantities, truth: Trajectory) -> tuple[Numbers, Numbers]:
    """The full solver's and the model's. Both miss the same between these steps, so their difference is the model's."""
    assert model.spec.flow.time is not None
    times = truth.steps * model.spec.flow.time.step
    history = History(quantities, times)
    for k in range(len(times)):
        history.add(model.solver.read_states(truth.states[k : k + 1], truth.values, times[k : k + 1]))
    reduced = measure_history(model.solve(truth.values, times, estimate=False), quantities)
    return history.numbers(truth.values), reduced
