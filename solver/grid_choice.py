"""A grid that meets `flow.accuracy`, predicted from the errors of one or two far coarser ones."""

import math
from functools import partial

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.check import possible_values
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.core.trust import GridSizes
from rocflow.solver.errors import ConvergenceError, InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.grid.ladder import FIRST_RUNG, Ladder, Room
from rocflow.solver.post.accuracy.trust import compare
from rocflow.solver.post.runs import solve_on, steady_companion
from rocflow.solver.solvers import discretise

DEFAULT_ACCURACY, _DEFAULT_IN_SPACE = 0.005, 0.02
_AIM = 0.65  # of the accuracy. Less wastes cells, and more needs a second solve too often
_FURTHEST = 3.0  # in lines: a prediction that reaches further is made again from a finer pilot
_PILOT = 2.3  # that pilot has this many times fewer lines than were predicted
_ORDER, _LEAST_ORDER = 1.9, 1.3
_FRAMES = 6  # over the later half of a march
_MOST_CORNERS = 16


def accuracy_of(flow: Flow) -> float:
    return flow.accuracy or (DEFAULT_ACCURACY if flow.dimension == 2 else _DEFAULT_IN_SPACE)


def held_to_accuracy(flow: Flow, sizes: GridSizes) -> float:
    """A 3-D grid is coarse enough that its pressure must count too, or a drop in it would miss."""
    return sizes.held_to_accuracy if flow.dimension == 2 else float(max(sizes.grid_error.values()))


def _pilot(values: Values, until: float | None, tick: Tick, flow: Flow) -> tuple[float, list[str]]:
    """The error that is the grid's alone, without the time step's; and the check's warnings."""
    warnings, times = discretise(flow).check([values], until), None
    if flow.time:
        times = np.linspace(0.5, 1, _FRAMES) * (flow.time.end if until is None else until)
    with np.errstate(all="ignore"):
        fine = solve_on(discretise(flow), values, times, tick=tick)
        if times is None:
            coarse = steady_companion(fine, tick)
        else:
            coarse = solve_on(fine.solver.on(fine.flow.coarsened()), values, times, tick=tick)
        return held_to_accuracy(flow, compare(fine, coarse).worst()), warnings


def rung_for(ladder: Ladder, accuracy: float, values: Values, until: float | None, tick: Tick) -> float:
    pilot, order = partial(_pilot, values, until, tick), _ORDER
    rung, error = ladder.climb(FIRST_RUNG, pilot)
    while (needed := min(_predicted(rung, error, accuracy, order), ladder.top)) > _FURTHEST * rung:
        finer, its_error = ladder.climb(min(needed / _PILOT, _FURTHEST * rung), pilot)
        order = float(np.clip(math.log(error / (its_error + 1e-300)) / math.log(finer / rung), _LEAST_ORDER, _ORDER))
        rung, error = finer, its_error
    return max(needed, rung)


def _predicted(rung: float, error: float, accuracy: float, order: float) -> float:
    return float(rung * (error / (_AIM * accuracy)) ** (1 / order))


def rung_after(rung: float, error: float, accuracy: float) -> float:
    """For a grid that has missed."""
    return _predicted(rung, error, accuracy, (_ORDER + _LEAST_ORDER) / 2)


def rung_over_ranges(spec: Spec, room: Room, tick: Tick) -> Floats:
    """The finest that the centre or a corner needs, `(1,)`. One that has no solution is left to the training."""
    space, rungs, possible = ParameterSpace(spec.parameters), [], possible_values(spec)
    ladder, corners = Ladder(spec.flow, possible, room), space.corners() if space.dimension else []
    failures: list[Exception] = []
    for values in [possible, *corners[:: len(corners) // _MOST_CORNERS | 1]]:
        try:
            rungs.append(rung_for(ladder, accuracy_of(spec.flow), values, None, tick))
        except (InvalidInputError, ConvergenceError) as error:
            failures.append(error)
    if not rungs:
        raise failures[0]
    return np.array([max(rungs)])


def at_rung(spec: Spec, room: Room, rung: Floats) -> Spec:
    return spec.model_copy(update={"flow": Ladder(spec.flow, possible_values(spec), room).at(float(rung[0]))})


def shortfall(wanted: Flow, chosen: Flow, error: float, is_at_limit: bool) -> list[str]:
    """A warning, if the grid that was chosen misses the accuracy."""
    if error <= (accuracy := accuracy_of(wanted)):
        return []
    if is_at_limit:
        cause = "which is all that the limits on cells and work allow; raise them, or raise flow.accuracy"
    elif chosen.time:
        cause = "where the time step makes much of it; shorten flow.time.step"
    else:
        cause = "in part of the ranges; lower flow.accuracy"
    grid = " × ".join(map(str, chosen.cells))
    return [f"flow.accuracy is {accuracy:g}, but grid_error reaches {error:.2g} on {grid} cells, {cause}."]
