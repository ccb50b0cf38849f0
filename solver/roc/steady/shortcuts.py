"""The few stations of each place that a reduced model must read, so that a query's work does not grow with the grid.

An integral gets a quadrature of its own, with positive weights. An extreme gets the stations where it was seen, from
which a query climbs. Both are learnt from the model's own answers and tried on others; one that fails is not kept.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.discretisation import Solved
from rocflow.solver.core.readable import Frames, Stations
from rocflow.solver.core.solution import Shortcut
from rocflow.solver.core.stored import Arrays
from rocflow.solver.errors import ConvergenceError
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.numbers import readings_of
from rocflow.solver.post.places.reducers import Extreme, Reducer
from rocflow.solver.roc.steady.model import SteadyModel

_SETS_PER_PARAMETER, _MOST_SETS, _TRIAL_SETS = 96, 384, 64
_SHARE = 0.02  # of the model's tolerance, that a shortcut may miss by
_MOST_MISS = 1e-5  # whatever the tolerance, relative to the reading's largest size
_RANK_MARGIN = 1e-3  # a quadrature keeps the modes above this share of what it may miss by
_MOST_VALUES = 3e7  # of an integrand, over all stations and sets


class _Case(NamedTuple):
    frames: Frames
    scope: dict[str, Any]
    readings: Floats  # of the reducers, from all stations


def has_reductions(spec: Spec) -> bool:
    return any(parse(text, True).reductions for text in spec.quantities.values())


def shortcut_arrays(model: SteadyModel, tick: Callable[[], None]) -> Arrays:
    """For the model's grid and its companion's, as `StoredModel` opens them."""
    quantities, space, seed, arrays = model.quantities, model.space, model.spec.training.seed, Arrays()
    assert quantities is not None
    sets = space.corners() + space.sample(min(_SETS_PER_PARAMETER * space.dimension, _MOST_SETS), [seed, 7], edges=True)
    taught, tried = _solved(model, sets), _solved(model, space.sample(_TRIAL_SETS, [seed, 8]))
    allowed = min(_SHARE * model.spec.training.tolerance, _MOST_MISS)
    for prefix, grid in (("places.", lambda each: each), ("places.coarse.", lambda each: each.companion)):
        if not (taught and tried and grid(taught[0])):
            continue
        lessons, trials = ([*_cases(model, map(grid, each), tick)] for each in (taught, tried))
        for k, reducer in enumerate(quantities.reducers):
            if not model.solver.has_fixed_stations(reducer.place):
                continue
            tick()
            stations = reducer.stations(grid(taught[0]))
            if shortcut := _learnt(reducer, k, stations, lessons, trials, allowed):
                arrays |= {f"{prefix}{k}.{part}": each for part, each in shortcut._asdict().items()}
    return arrays


def _solved(model: SteadyModel, sets: list[dict[str, float]]) -> list[Solved]:
    solved = []
    for values in sets:
        with suppress(ConvergenceError):
            solved.append(model.solve(values, estimate=False, companion=True))
    return solved


def _cases(model: SteadyModel, solutions: Iterator[Solved], tick: Callable[[], None]) -> Iterator[_Case]:
    quantities = model.quantities
    assert quantities is not None
    for solution in solutions:
        tick()
        readings = readings_of(solution, quantities)
        scope = quantities.scope(solution.values, None, readings)
        yield _Case(next(solution.frames()), scope, readings[0, quantities.first_reduction :])


def _learnt(
    reducer: Reducer, k: int, stations: Stations, lessons: list[_Case], trials: list[_Case], allowed: float
) -> Shortcut | None:
    truths = np.array([each.readings[k] for each in lessons + trials])
    if not np.isfinite(truths).all():
        return None
    shortcut: Shortcut | None
    with np.errstate(all="ignore"):
        if isinstance(reducer, Extreme):
            shortcut, size = _seeds(reducer, stations, lessons), float(np.abs(truths).max())
        else:
            shortcut, size = _quadrature(reducer, stations, lessons, _RANK_MARGIN * allowed)
        if shortcut is None:
            return None
        found = [reducer.reduce_at(stations, *shortcut[:2], each.frames, each.scope)[0] for each in lessons + trials]
    return shortcut if np.abs(found - truths).max() <= allowed * size else None


def _seeds(extreme: Extreme, stations: Stations, lessons: list[_Case]) -> Shortcut:
    seen = [extreme.best_of(stations, each.frames.afresh(), each.scope, stations.candidates) for each in lessons]
    seeds = np.unique(seen)
    return Shortcut(seeds, np.zeros(len(seeds)), stations.points[seeds])


def _quadrature(
    reducer: Reducer, stations: Stations, lessons: list[_Case], cut: float
) -> tuple[Shortcut | None, float]:
    """Exact for the leading modes of the integrand. Also gives the reading's size, were nothing to cancel in it."""
    at, sizes = stations.weighted, stations.sizes[stations.weighted]
    lessons = lessons[: max(int(_MOST_VALUES / len(at)), 16)]
    growths = np.array([np.ones(len(at)) * stations.weights(each.frames.solution.pose.metric, at) for each in lessons])
    values = growths * [reducer.values(stations, each.frames.afresh(), each.scope, at)[0] for each in lessons]
    size = float((np.abs(values) @ sizes / (growths @ sizes if reducer.operation == "mean" else 1)).max())
    roots = np.sqrt(sizes)
    modes = _leading(np.vstack([_leading(each * roots, cut) for each in (values, growths)]), 1e-12) / roots
    if 2 * len(modes) >= len(at):
        return None, size
    kept, weights = _recombined(modes, sizes)
    return Shortcut(at[kept], weights, stations.points[at[kept]]), size


def _leading(rows: Floats, cut: float) -> Floats:
    """Orthonormal rows that span these, but for singular values below `cut` of the largest."""
    across, triangle = np.linalg.qr(rows.T)
    turned, strengths, _ = np.linalg.svd(triangle, full_matrices=False)
    return np.asarray((across @ turned[:, strengths > cut * strengths[0]]).T)


def _recombined(modes: Floats, sizes: Floats) -> tuple[Ints, Floats]:
    """Carathéodory's reduction: about as many points as there are modes, with positive weights that give the same sums.

    The points are joined into groups, of which at most half are needed. That repeats until few are left.
    """
    kept, weights = np.arange(len(sizes)), sizes.copy()
    while len(kept) > len(modes):
        starts = np.unique(np.linspace(0, len(kept), 2 * len(modes), endpoint=False).astype(int))
        totals = np.add.reduceat(weights, starts)
        means = np.add.reduceat(modes[:, kept] * weights, starts, axis=1) / totals
        weights *= np.repeat(_thinned(means, totals) / totals, np.diff(starts, append=len(kept)))
        kept, weights = kept[weights > 0], weights[weights > 0]
    return kept, weights


def _thinned(columns: Floats, weights: Floats) -> Floats:
    """The weights are moved along each direction that leaves `columns @ weights` alone, until one of them is 0."""
    weights, free = weights.copy(), np.linalg.svd(columns)[2][len(columns) :].T.copy()
    for k in range(free.shape[1]):
        direction = free[:, k] if free[:, k].max() > -free[:, k].min() else -free[:, k]
        ratios = np.where(direction > 1e-13 * direction.max(), weights / direction, np.inf)
        dropped = ratios.argmin()
        weights = np.maximum(weights - ratios[dropped] * direction, 0)
        free[:, k + 1 :] -= np.outer(direction / direction[dropped], free[dropped, k + 1 :])
        weights[dropped], free[dropped, k + 1 :] = 0, 0
    return weights
