"""The probes and quantities of many parameter sets as whole arrays, with no answer built for each."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from rocflow.app.formats.common import frame_numbers
from rocflow.app.query.answers import Answerer
from rocflow.app.query.completion import OVERSHOOT, judge
from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import RocflowError
from rocflow.solver.flow.parameters import Values
from rocflow.solver.post.accuracy.trust import COARSE_GRID
from rocflow.solver.post.numbers import Numbers
from rocflow.solver.post.probes.points import probed
from rocflow.solver.post.solution import Trust
from rocflow.solver.post.sweep import can_sweep, measure_sweep
from rocflow.solver.roc.steady.model import Solved, SteadyModel

Result = TypeVar("Result")

_LEAST = 64  # items worth the set-up
_CHUNK = 1250  # items between ticks
_THREADS = 2


@dataclass(frozen=True)
class Bulk:
    """Some items of a batch whose answers differ only in these arrays, which have the npz format's names."""

    items: Ints
    arrays: dict[str, Floats]


@dataclass(frozen=True)
class Swept:
    """The quantities at some `rows` of the parameters' columns, and the warnings of those rows that have any."""

    rows: Ints
    quantities: dict[str, Floats]
    warnings: dict[int, list[str]]


@dataclass(frozen=True)
class _Measured:
    solved: Solved
    numbers: Numbers
    is_sound: np.ndarray  # every number is finite, and the estimate is within the tolerance
    is_doubtful: np.ndarray  # `judge` has a warning


def _model_for(answerer: Answerer, count: int) -> SteadyModel | None:
    """The model, if it can answer this plan in bulk."""
    model, plan = answerer.loaded.model, answerer.plan
    if count < _LEAST or plan.solver == "fom" or plan.gradient or plan.wanted.uncertainty:
        return None
    return (
        model if isinstance(model, SteadyModel) and not model.layout.motion.moves and can_sweep(plan.wanted) else None
    )


def _by_chunks(answer: Callable[[range], Result | None], count: int) -> list[Result]:
    chunks = [range(first, min(first + _CHUNK, count)) for first in range(0, count, _CHUNK)]
    with ThreadPoolExecutor(_THREADS) as pool:
        return [each for each in pool.map(answer, chunks) if each]


def _measure(answerer: Answerer, model: SteadyModel, sets: list[Values]) -> _Measured | None:
    """None if a set is at fault. Asked one by one, it gets the message."""
    try:
        solved = model.solve_each(sets)
        numbers = measure_sweep(solved.sweep, answerer.plan.wanted, solved.diffusions)
    except RocflowError:
        return None
    is_sound, is_doubtful = (
        solved.errors.max(axis=1) <= min(answerer.tolerance, np.finfo(float).max),
        solved.stable == 0,
    )
    for values in numbers.values():
        is_sound &= np.isfinite(values).reshape(len(sets), -1).all(axis=1)
    if solved.sizes is not None:
        is_doubtful |= (solved.sizes[:, 0] > COARSE_GRID) | (solved.sizes[:, -1] > OVERSHOOT)
    return _Measured(solved, numbers, is_sound, is_doubtful)


def _quantities(answerer: Answerer, measured: _Measured) -> dict[str, Floats]:
    if "quantities" not in measured.numbers:
        return {}
    return dict(zip(answerer.loaded.record.spec.quantities, measured.numbers["quantities"].T, strict=True))


def _doubts(solved: Solved, k: int) -> list[str]:
    warnings: list[str] = []
    trust = Trust(None if solved.sizes is None else solved.sizes[k], bool(solved.stable[k] != 0))
    judge(replace(solved.sweep, trust=trust), warnings)
    return warnings


def quantities_in_bulk(answerer: Answerer, sets: list[Values]) -> list[Swept]:
    """For `sets` that are whole and in range. The caller asks one by one for the rows that are left out."""
    if not (model := _model_for(answerer, len(sets))):
        return []

    def answer(chunk: range) -> Swept | None:
        if not (measured := _measure(answerer, model, sets[chunk.start : chunk.stop])):
            return None
        sound = np.flatnonzero(measured.is_sound)
        quantities = {name: column[sound] for name, column in _quantities(answerer, measured).items()}
        warnings = {chunk[k]: _doubts(measured.solved, k) for k in sound[measured.is_doubtful[sound]].tolist()}
        return Swept(chunk.start + sound, quantities, warnings)

    return _by_chunks(answer, len(sets))


def _in_range(model: SteadyModel, item: Any) -> Values | None:
    with suppress(RocflowError, OverflowError):
        if type(item) is dict and all(type(value) in (float, int) for value in item.values()):
            values = model.space.resolve(item)
            model.space.require_inside(values)
            return {name: float(value) for name, value in values.items()}
    return None


def in_bulk(answerer: Answerer, items: list[Any], tick: Callable[[], None]) -> Bulk | None:
    """Answer the items that need no warning of their own. At least one is left, to say what all of them share."""
    if not (model := _model_for(answerer, len(items))):
        return None

    def answer(chunk: range) -> Bulk | None:
        tick()
        sets = {k: values for k in chunk if (values := _in_range(model, items[k])) is not None}
        if not sets or not (measured := _measure(answerer, model, list(sets.values()))):
            return None
        quiet = measured.is_sound & ~measured.is_doubtful
        arrays = {name: each[quiet] for name, each in _npz_arrays(answerer, measured).items()}
        return Bulk(np.array(list(sets))[quiet], arrays) if quiet.any() else None

    if not (parts := _by_chunks(answer, len(items))):
        return None
    arrays = {name: np.concatenate([each.arrays[name] for each in parts])[1:] for name in parts[0].arrays}
    return Bulk(np.concatenate([each.items for each in parts])[1:], arrays)


def _npz_arrays(answerer: Answerer, measured: _Measured) -> dict[str, Floats]:
    solved, frame = measured.solved, {"quantities": _quantities(answerer, measured)}
    count, fields = solved.errors.shape
    if "probes" in measured.numbers:
        frame["probes"] = dict(zip(probed(solved.sweep.flow), measured.numbers["probes"].swapaxes(0, 1), strict=True))
    return {
        "parameters": np.column_stack([np.zeros((count, 0)), *solved.sweep.values.values()]),
        "stable": solved.stable,
        "error_estimate": solved.errors,
        "grid_error": np.full((count, 2), np.nan) if solved.sizes is None else solved.sizes[:, :fields],
        **{name: values[:, None] for name, values in frame_numbers(frame, solved.sweep.values).items()},
    }


def merged(arrays: dict[str, Any], bulk: Bulk, others: Ints, warnings: list[str]) -> dict[str, Any]:
    """The npz `arrays` of the `others`, joined by the bulk. `warnings` are those that every item has."""
    order = np.argsort(np.append(others, bulk.items))
    texts = {"error": "", "solver": "rom", "warnings": " ".join(warnings)}
    added = bulk.arrays | {name: np.full(len(bulk.items), text) for name, text in texts.items()}
    return arrays | {name: np.concatenate([arrays[name], each])[order] for name, each in added.items()}
