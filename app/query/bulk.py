"""Many parameter sets of a steady model as whole arrays. A set that needs more care is left to be asked alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rocflow.app.query.answers import Answerer
from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.readable import FlowScales, Numbers
from rocflow.solver.core.trust import COARSE_GRID, Trust
from rocflow.solver.errors import RocflowError
from rocflow.solver.post.accuracy.uncertainty import error_bars
from rocflow.solver.post.gradients import gradients_of_sets
from rocflow.solver.post.model import Sweeping, Swept
from rocflow.solver.post.numbers import measure
from rocflow.solver.post.regime import laminar_limit, reynolds_of, turbulence_warnings
from rocflow.solver.post.result import Bars, doubts_of
from rocflow.solver.post.scaling import Scaling
from rocflow.solver.post.verdict import OVERSHOOT, judged_groups, null_warnings, trust_warnings
from rocflow.solver.threads import THREADS, side_by_side

_SWEPT_OUTPUTS = frozenset({"probes", "surfaces", "quantities"})
_LEAST = 64  # sets worth the set-up
_CHUNK, _CHUNK_WITH_GRADIENTS = 1250, 250  # sets between ticks


@dataclass
class Bulk:
    """Some sets of a batch. Each array has a row for each, and only the `answered` ones count."""

    items: Ints  # their places in the batch
    swept: Swept
    numbers: Numbers
    answered: np.ndarray
    scales: FlowScales
    reynolds: Floats
    bars: Bars | None = None
    gradients: dict[str, Numbers] = field(default_factory=dict)
    warnings: dict[int, list[str]] = field(default_factory=dict)  # by row, besides those that all have


def can_answer_in_bulk(answerer: Answerer, count: int) -> bool:
    model, plan, wanted = answerer.loaded.model, answerer.plan, answerer.plan.wanted
    if count < _LEAST or plan.solver == "fom" or not model.sweeping(gradient=plan.gradient):
        return False
    may_be_unbounded = "quantities" in wanted.outputs and wanted.quantities and wanted.quantities.may_be_unbounded
    return _SWEPT_OUTPUTS.issuperset(wanted.outputs) and not may_be_unbounded


def in_bulk(answerer: Answerer, columns: dict[str, Floats], count: int, tick: Callable[[], None]) -> list[Bulk]:
    """`columns` `(count, 1)` has every parameter. A set may be out of range, or NaN."""
    space, model = answerer.loaded.model.space, answerer.loaded.model.sweeping(gradient=answerer.plan.gradient)
    assert model is not None
    inside = np.flatnonzero(space.are_inside(columns, count))
    size = min(_CHUNK_WITH_GRADIENTS if answerer.plan.gradient else _CHUNK, math.ceil(count / THREADS))

    def answer(items: Ints) -> Bulk | None:
        tick()
        try:
            with np.errstate(all="ignore"):
                return _answer(answerer, model, items, {name: columns[name][items] for name in space.names})
        except RocflowError:  # asked alone, the set at fault gets the message
            return None

    chunks = [inside[first : first + size] for first in range(0, len(inside), size)]
    return [each for each in side_by_side(answer, chunks) if each and each.answered.any()]


def _answer(answerer: Answerer, model: Sweeping, items: Ints, columns: dict[str, Floats]) -> Bulk | None:
    wanted, count = answerer.plan.wanted, len(items)
    swept = model.solve_each(columns, count, companion=wanted.uncertainty)
    sweep, pose = swept.sweep, swept.sweep.pose.stacked()
    if not np.isfinite(pose.metric).all():
        return None
    answered = swept.errors.max(axis=1) <= min(answerer.tolerance, np.finfo(float).max)
    if wanted.points is not None:
        answered &= (wanted.points.min() >= 0) & (wanted.points.max(axis=0) <= pose.placings[:, -1, :2]).all(axis=1)
    scales = sweep.flow_scales()
    assert sweep.diffusions is not None
    reynolds = reynolds_of(sweep.flow, sweep.scope(), scales, sweep.diffusions[:, 0])
    bulk = Bulk(items, swept, measure(sweep, wanted), answered, scales, reynolds)

    if wanted.uncertainty:
        if sweep.companion is None:
            return None
        coarse = measure(sweep.companion, replace(wanted, uncertainty=False))
        bulk.bars = error_bars(sweep, bulk.numbers, coarse, wanted, None)
    if answerer.plan.gradient:

        def nearby(runs: dict[str, Floats], length: int) -> Numbers:
            near = model.solve_each_near(sweep.parts[0].coefficients, runs, length)
            bulk.answered &= np.isfinite(near.parts[0].coefficients).reshape(count, -1).all(axis=1)
            return measure(near, replace(wanted, uncertainty=False))

        bulk.gradients, are_usual = gradients_of_sets(nearby, sweep, answerer.loaded.model.space.ranges)
        bulk.answered &= are_usual
    if physical := sweep.flow.physical:
        scaling = Scaling(sweep.flow, physical, columns)
        bulk.gradients = scaling.gradients(bulk.gradients, bulk.numbers)
        bulk.numbers, bulk.bars = scaling.numbers(bulk.numbers), scaling.with_bars(bulk.bars)
    bulk.warnings = _warnings(answerer, bulk)
    return bulk


def _warnings(answerer: Answerer, bulk: Bulk) -> dict[int, list[str]]:
    (sweep, errors, sizes, stable), found = bulk.swept, dict[int, list[str]]()
    estimates, has_null = errors.max(axis=1), np.zeros(len(stable), dtype=bool)
    is_doubtful = (stable == 0) | (estimates > answerer.large_estimate)
    if sizes is not None:
        grid_errors = np.max([sizes.grid_error[group] for group in judged_groups(sweep.flow)], axis=0)
        is_doubtful |= (grid_errors > COARSE_GRID) | (sizes.overshoot > OVERSHOOT)
    for name in bulk.numbers.keys() & {"probes", "quantities"}:
        has_null |= ~np.isfinite(bulk.numbers[name]).reshape(len(stable), -1).all(axis=1)
    is_fast = bulk.reynolds > laminar_limit(bulk.scales)
    for k in np.flatnonzero((is_doubtful | is_fast | has_null) & bulk.answered).tolist():
        warnings = found[k] = doubts_of(estimates[k], answerer.large_estimate)
        if is_doubtful[k]:
            warnings += trust_warnings(sweep.flow, Trust(None if sizes is None else sizes[k], bool(stable[k] != 0)))
        if is_fast[k]:
            values = {name: float(column[k, 0]) for name, column in sweep.columns.items()}
            scales = FlowScales(*(each[k] for each in bulk.scales))
            warnings += turbulence_warnings(sweep.flow, values, scales, bulk.reynolds[k])
        if has_null[k]:
            own = {name: values[k : k + 1] for name, values in bulk.numbers.items()}
            warnings += null_warnings(sweep.flow, answerer.plan.wanted, own)
    return found
