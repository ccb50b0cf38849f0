"""Derivatives by the parameters: second-order differences of the solver that answered."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Solved
from rocflow.solver.core.readable import Numbers
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.materials import diffusions_of
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.spec import Range
from rocflow.solver.shapes.shapes import placings, placings_of_sets

_STEP = 5e-4  # of the parameter's own scale
# A step changes what drives the flow by a share between these. Less drowns in the solver's noise; more is not linear.
_LEAST_CHANGE, _MOST_CHANGE = 2e-6, 2e-2
_DROWNED = 1e-9  # a change this small shows a value that is zero but for round-off, and so gives no scale

Solve = Callable[[list[Values]], Iterable[Numbers]]
Adjust = Callable[[str, float, float], float]  # from a parameter's name, its usual step and its longest, to its step


def _as_it_is(_name: str, step: float, _most: float) -> float:
    return step


def gradients(solve: Solve, solution: Solved, by: Mapping[str, Range | None]) -> dict[str, Numbers]:
    """With steps that suit the flow's inputs."""
    return differences(solve, solution.values, by, partial(_fitted_step, solution))


def differences(
    solve: Solve, values: Values, by: Mapping[str, Range | None], adjust: Adjust = _as_it_is
) -> dict[str, Numbers]:
    """They are central, or one-sided at the edge of a parameter's range."""
    stencil = [
        (name, *point) for name, interval in by.items() for point in _stencil(name, values[name], interval, adjust)
    ]
    result: dict[str, Numbers] = {}
    solved = solve([{**values, name: value} for name, value, _ in stencil])
    for (name, _, weight), numbers in zip(stencil, solved, strict=True):
        total = result.get(name, {})
        result[name] = {key: total.get(key, 0.0) + weight * each for key, each in numbers.items()}
    return result


def _usual_step(name: str, value: Any, interval: Range) -> Any:
    width = interval.max - interval.min
    return _STEP * (
        np.minimum(value, width) if interval.min > 0 and (name == "Re" or interval.scale == "log") else width
    )


def _stencil(name: str, value: float, interval: Range | None, adjust: Adjust) -> list[tuple[float, float]]:
    """Where to solve, and the weight of each solution."""
    if interval is None or not interval.min <= value <= interval.max:
        h = adjust(name, _STEP * (abs(value) or 1.0), np.inf)
    else:
        h = float(_usual_step(name, value, interval))
        h = abs(adjust(name, h if value + h <= interval.max else -h, abs(h)))
        if not interval.min <= value - h < value + h <= interval.max:
            h = h if value - h < interval.min else -h
            return [(value, -1.5 / h), (value + h, 2 / h), (value + 2 * h, -0.5 / h)]
    return [(value - h, -0.5 / h), (value + h, 0.5 / h)]


def _fitted_step(solution: Solved, name: str, step: float, most: float) -> float:
    """A step that suits the scale on which the flow's inputs depend on the parameter, whatever its units."""
    flow, watched = solution.flow, solution.solver.inputs_reading(name)
    clock = {} if flow.time is None else {"t": np.linspace(flow.time.step, flow.time.end, 7)[:, None]}

    def inputs(values: Values) -> list[Floats]:
        shapes = [placings(flow, values)[:, :2], placings(flow, values)] if solution.solver.moves else []
        return [*(each(values | clock) for each in watched), *map(np.array, flow.diffusion(values)), *shapes]

    def is_straight(reach: float) -> bool:
        try:
            low, high = (inputs(solution.values | {name: solution.values[name] + way}) for way in (-reach, reach))
        except InvalidInputError:
            return False
        bends = (
            np.abs(a - 2 * b + c).max() / np.abs(b).max() for a, b, c in zip(low, before, high, strict=True) if b.any()
        )
        return all(bend < 1e-3 * _DROWNED for bend in bends)

    before, first = inputs(solution.values), step
    for _ in range(12):
        try:
            after = inputs(solution.values | {name: solution.values[name] + step})
        except InvalidInputError:
            step /= 100
            continue
        # An input that is zero here has no scale to judge by, and is as linear for a short step as for any.
        pairs = [(np.abs(b - a).max(), size) for a, b in zip(before, after, strict=True) if (size := np.abs(a).max())]
        change = max((moved / size for moved, size in pairs), default=0.0)
        if change > _MOST_CHANGE:
            if abs(step) <= 1e-9 * abs(solution.values[name]):
                break
            step *= 2 * _STEP / min(change, 1)
        elif 0 < change < _LEAST_CHANGE and abs(step) < most and not solution.values[name] and abs(step) >= abs(first):
            step *= min(_STEP / change, 1e3)
        elif change < _DROWNED and watched and abs(first) <= abs(step) < most and is_straight(1e4 * step):
            step *= 1e4
        else:
            return step
    return first  # an input jumps at a watched point, but the scheme has its mean, which does not


def gradients_of_sets(
    solve: Callable[[dict[str, Floats], int], Numbers], sweep: Solved, by: Mapping[str, Range]
) -> tuple[dict[str, Numbers], np.ndarray]:
    """For a sweep, and whether each set's are those that `gradients` gives: central, and with the usual step.

    `solve` gets columns and their length. They have a run for each set: itself, and then a step down and up in each.
    """
    count, run, steps = sweep.frame_count, 1 + 2 * len(by), {}
    runs = {name: np.repeat(column, run, axis=1) for name, column in sweep.columns.items()}
    before, are_usual = _inputs_of_sets(sweep, sweep.columns), np.ones(count, dtype=bool)
    for k, (name, interval) in enumerate(by.items()):
        value = sweep.columns[name][:, 0]
        h = steps[name] = np.zeros(count) + _usual_step(name, value, interval)
        are_usual &= (interval.min <= value - h) & (value + h <= interval.max)
        runs[name][:, 2 * k + 1 : 2 * k + 3] = np.clip([value - h, value + h], interval.min, interval.max).T
        after = _inputs_of_sets(sweep, sweep.columns | {name: runs[name][:, 2 * k + 2, None]})
        for old, new in zip(before, after, strict=True):
            size = np.abs(old).max(axis=1)
            are_usual &= (np.abs(new - old).max(axis=1) <= _MOST_CHANGE * size) | (size == 0)
    numbers = solve({name: each.reshape(-1, 1) for name, each in runs.items()}, count * run)

    def central(values: Floats, k: int, h: Floats) -> Floats:
        weight = (0.5 / h).reshape(-1, *[1] * (values.ndim - 1))
        return np.asarray(weight * values[2 * k + 2 :: run] - weight * values[2 * k + 1 :: run])

    found = {name: {key: central(each, k, steps[name]) for key, each in numbers.items()} for k, name in enumerate(by)}
    return found, are_usual


def _inputs_of_sets(sweep: Solved, columns: dict[str, Floats]) -> list[Floats]:
    """What `_fitted_step` watches, each with a row for every set, or one for all."""
    inputs = [np.atleast_2d(each(columns)) for each in sweep.solver.inputs_reading(None)]
    inputs += list(diffusions_of(sweep.flow, columns, sweep.frame_count).T[:, :, None])
    if sweep.solver.moves:
        placed = placings_of_sets(sweep.flow, columns, sweep.frame_count)
        inputs += [each.reshape(len(placed), -1) for each in (placed[:, :, :2], placed)]
    return inputs
