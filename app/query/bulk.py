"""The probes of a large batch as whole arrays, with no answer built for each item."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.app.query.answers import Answerer
from rocflow.app.query.completion import OVERSHOOT
from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import RocflowError
from rocflow.solver.flow.parameters import Values, columns
from rocflow.solver.post.accuracy.trust import COARSE_GRID
from rocflow.solver.post.probes.points import probe, probed
from rocflow.solver.post.solution import Solution
from rocflow.solver.roc.steady.model import SteadyModel

_LEAST = 64  # items worth the set-up
_CHUNK = 1250  # items between ticks
_THREADS = 2


class _Frames(Solution):
    """A frame for each parameter set, whose values are columns."""

    @property
    def frame_count(self) -> int:
        return len(self.parts[0].coefficients)


@dataclass(frozen=True)
class Bulk:
    """Some items of a batch whose answers differ only in these arrays, which have the npz format's names."""

    items: Ints
    arrays: dict[str, Floats]


def _in_range(model: SteadyModel, item: Any) -> Values | None:
    with suppress(RocflowError, OverflowError):
        if type(item) is dict and all(type(value) in (float, int) for value in item.values()):
            values = model.space.resolve(item)
            model.space.require_inside(values)
            return {name: float(value) for name, value in values.items()}
    return None


def in_bulk(answerer: Answerer, items: list[Any], tick: Callable[[], None]) -> Bulk | None:
    """Answer the items that need no warning of their own. At least one is left, to say what all of them share."""
    model, plan = answerer.loaded.model, answerer.plan
    simple = (
        plan.wanted.outputs == ("probes",) and plan.solver != "fom" and not (plan.gradient or plan.wanted.uncertainty)
    )
    if not simple or len(items) < _LEAST or not isinstance(model, SteadyModel) or model.layout.motion.moves:
        return None

    def answer(first: int) -> Bulk | None:
        tick()
        found = {k: _in_range(model, items[k]) for k in range(first, min(first + _CHUNK, len(items)))}
        sets = {k: values for k, values in found.items() if values is not None}
        with suppress(RocflowError):  # one by one, the item at fault gets the message
            return _answer(answerer, model, sets) if sets else None
        return None

    with ThreadPoolExecutor(_THREADS) as pool:
        parts = [each for each in pool.map(answer, range(0, len(items), _CHUNK)) if each and len(each.items)]
    if not parts:
        return None
    arrays = {name: np.concatenate([each.arrays[name] for each in parts])[1:] for name in parts[0].arrays}
    return Bulk(np.concatenate([each.items for each in parts])[1:], arrays)


def _answer(answerer: Answerer, model: SteadyModel, sets: dict[int, Values]) -> Bulk:
    values, points = list(sets.values()), answerer.plan.wanted.points
    assert points is not None
    solved, scope = model.solve_each(values), dict[str, Any](columns(values))
    probes = probe(_Frames(model.layout, model.layout.motion.rest, scope, None, [solved.part]), points)
    quiet = (
        (solved.errors.max(axis=1) <= answerer.tolerance) & np.isfinite(probes).all(axis=(1, 2)) & (solved.stable != 0)
    )
    grid_error = np.full((len(values), 2), np.nan)
    if solved.sizes is not None:
        grid_error = solved.sizes[:, : solved.errors.shape[1]]
        quiet &= (solved.sizes[:, 0] <= COARSE_GRID) & (solved.sizes[:, -1] <= OVERSHOOT)
    arrays = {"parameters": np.hstack([np.zeros((len(values), 0)), *scope.values()]), "stable": solved.stable}
    arrays |= {"error_estimate": solved.errors, "grid_error": grid_error}
    arrays |= {f"probes_{name}": probes[:, None, k] for k, name in enumerate(probed(model.spec.flow))}
    return Bulk(np.array(list(sets))[quiet], {name: each[quiet] for name, each in arrays.items()})


def merged(arrays: dict[str, Any], bulk: Bulk, others: Ints, warnings: list[str]) -> dict[str, Any]:
    """The npz `arrays` of the `others`, joined by the bulk. `warnings` are those that every item has."""
    order = np.argsort(np.append(others, bulk.items))
    texts = {"error": "", "solver": "rom", "warnings": " ".join(warnings)}
    added = bulk.arrays | {name: np.full(len(bulk.items), text) for name, text in texts.items()}
    return arrays | {name: np.concatenate([arrays[name], each])[order] for name, each in added.items()}
