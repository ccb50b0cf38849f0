"""How far a solution is from the true flow, judged by a companion on every second line of the grid."""

from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import fields_of, groups_of, levelled_fields, probed
from rocflow.solver.core.trust import GridSizes
from rocflow.solver.flow.description import Flow
from rocflow.solver.mac2d.bar_constants import constants_for
from rocflow.solver.mac2d.fields import TEMPERATURE
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.fields.whole import cell_cover
from rocflow.solver.mac2d.outputs.probes.points import probe
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.post.quantities import Quantities

LEAST_VARIATION = 1e-5  # of a field's level
_POINTS = 2000
_PLAIN_OVERSHOOT = 0.01  # of the span, in some cell. A smaller one between the cells may be only of the interpolation
_PLASTIC = 1.324717957244746  # its powers give an even sequence of points in a square
_ROUND_OFF = 1e-6  # of the speed that the pressure could drive, or the pressure that the speed could raise
_MERE_NOISE = 0.1  # of that: a field that is smaller on both grids is zero, and has no error


def companion_of(flow: Flow) -> Flow:
    """Its time step makes four times the error, as its cells do."""
    coarse = flow.coarsened()
    if flow.time is None:
        return coarse
    step = flow.time.step * (4 if flow.time.order == 1 else 2)
    return coarse.model_copy(update={"time": flow.time.model_copy(update={"step": step})})


def _spread_points(layout: Layout) -> Floats:
    """Evenly over the fluid of the reference grid."""
    size, share = (
        [layout.grid.width, layout.grid.height],
        np.average(layout.cuts.volumes, weights=layout.grid.cell_sizes.prod(axis=1)),
    )
    points = (0.5 + np.arange(int(_POINTS / max(float(share), 0.02)))[:, None] / [_PLASTIC, _PLASTIC**2]) % 1 * size
    return np.asarray(points[~layout.domain.covers(points)] if layout.domain.shapes else points)


def floors(largest: Floats, mobility: float) -> Floats:
    """Each field's magnitude `(..., fields)`, unless that is only round-off. `mobility` is length over viscosity."""
    speed, pressure = largest[..., 0], largest[..., 1]
    least = np.full(largest.shape, 1e-150)
    least[..., 0] += _ROUND_OFF * np.minimum(np.sqrt(pressure), mobility * pressure)
    least[..., 1] += _ROUND_OFF * np.maximum(speed**2, speed / mobility)
    return np.maximum(largest, least)


def by_group(flow: Flow, values: Floats) -> Floats:
    """From the `probed` fields along axis 1 to the magnitude of each group."""
    groups = np.array([each.group for each in fields_of(flow)])
    return np.stack([np.hypot.reduce(np.abs(values[:, groups == name]), axis=1) for name in groups_of(flow)], axis=1)


def levelled(flow: Flow) -> dict[int, int]:
    """For each field whose level is arbitrary: its place among the probed fields, by that of its group."""
    return {groups_of(flow).index(each.group): fields_of(flow).index(each) for each in levelled_fields(flow)}


def after_the_start(layout: Layout, times: Floats | None) -> Any:
    """Selects the times after the pressure of a sudden start, which lasts two steps; or all, if none is."""
    time = layout.flow.time
    if times is None or time is None or layout.flow.initial == "steady":
        return slice(None)
    calm = times >= 3 * time.step
    return calm | ~calm.any()


def compare(fine: Solution, coarse: Solution) -> GridSizes:
    """For each frame."""
    layout, points = fine.layout, fine.layout.shared(_spread_points)
    weights = np.ones(len(points))
    if layout.motion.moves:
        moved = [
            [layout.motion.moved(k, along * by, fine.pose.placings) for by in (1, 1 - 1e-6)]
            for k, along in enumerate(points.T)
        ]
        weights = np.prod([(at - before) / along for (at, before), along in zip(moved, points.T, strict=True)], axis=0)
        points = np.column_stack([at for at, _ in moved])
    if layout.flow.is_round:
        weights = weights * points[:, 1]
    values, others = probe(fine, points), probe(coarse, points)
    wet = np.isfinite(values + others).all(axis=(0, 1))
    values, differences = values[..., wet], by_group(fine.flow, (values - others)[..., wet])
    sizes, largest = _variations(fine, values, weights[wet])
    mobility = min(layout.grid.width, layout.grid.height) / layout.flow.diffusion(fine.values)[0]
    unfloored = np.average(sizes, axis=2, weights=weights[wet])
    means = floors(unfloored, mobility)
    # A flow that has died away, or has not begun, is judged by a tenth of what it is at its strongest.
    strongest = means[after_the_start(coarse.layout, coarse.times)].max(axis=0)
    errors = np.average(differences, axis=2, weights=weights[wet]) / np.maximum(means, 0.1 * strongest)
    errors[(unfloored < _MERE_NOISE * means) & (errors < _MERE_NOISE)] = 0
    return GridSizes.of(
        groups_of(fine.flow),
        errors / layout.shared(constants_for).divisor,
        np.maximum(np.median(differences, axis=2), layout.shared(constants_for).of_the_mean * differences.mean(axis=2)),
        floors(largest, mobility),
        overshoot(fine),
    )


def spans(low: Floats, high: Floats) -> Floats:
    """A field's variation, unless that is all but round-off beside its level."""
    return np.asarray(np.maximum(high - low, LEAST_VARIATION * np.maximum(np.abs(low), np.abs(high))))


def largest_of(flow: Flow, values: Floats) -> Floats:
    """What errors are relative to, `(frames, groups)`, from the `probed` fields `(frames, fields, points)`."""
    largest = by_group(flow, values).max(axis=2, initial=0)
    for group, k in levelled(flow).items() if values.size else ():
        largest[:, group] = spans(values[:, k].min(axis=1), values[:, k].max(axis=1))
    return largest


def _variations(solution: Solution, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each group's size at each point, and its largest. T varies in time too, from the level that it starts at."""
    sizes, largest = by_group(solution.flow, values), largest_of(solution.flow, values)
    for group, k in levelled(solution.flow).items():
        field = values[:, k]
        level = np.average(field, axis=1, weights=weights)
        least = LEAST_VARIATION * np.abs(level)
        if probed(solution.flow)[k] == "T" and solution.times is not None:
            least = np.maximum(least, np.abs(level - starting_level(solution, level[solution.times.argmin()])))
        sizes[:, group] = np.maximum(np.abs(field - level[:, None]), least[:, None])
        largest[:, group] = np.maximum(largest[:, group], least)
    return sizes, largest


def starting_level(solution: Solution, earliest: float) -> float:
    """The mean T at t = 0. That of a steady start is not kept, so the `earliest` frame's stands for it."""
    return earliest if solution.flow.initial == "steady" else float(_starting_temperatures(solution).mean())


def _starting_temperatures(solution: Solution) -> Floats:
    from rocflow.solver.mac2d.unsteady.start import initial_values

    layout = solution.layout
    if layout.flow.initial is None:
        return np.zeros(1)
    start = initial_values(layout, solution.values, solution.pose.metric)
    return np.asarray(start[layout.rows_of[TEMPERATURE]][layout.cuts.volumes > 0])


def overshoot(solution: Solution) -> Floats:
    """For each frame: how far T passes the bounds that its surfaces and its start set, as a share of their span."""
    layout, flow, result = solution.layout, solution.flow, np.zeros(solution.frame_count)
    if flow.heat is None or any(map(flow.source_reads, flow.flow_values)):  # a reaction's T has no such bounds
        return result
    bounds, gains = (
        np.r_[_given(solution, ".T"), _given(solution, ".ambient")],
        np.r_[0, _given(solution, ".heat_flux"), _given(solution, ".source")],
    )
    if flow.time and flow.initial != "steady":
        bounds = np.append(bounds, _starting_temperatures(solution))
    levels = [f"{place}.T" for place, each in flow.surfaces().items() if each.T is not None]
    levels += [f"{place}.ambient" for place, each in flow.surfaces().items() if each.exchanges_heat]
    if any(key not in layout.inputs for key in levels):  # it is zero
        bounds = np.append(bounds, 0)
    seen = layout.cuts.volumes > 0
    seen[layout.shared(cell_cover)[0] if layout.domain.shapes else []] = False
    warmth = solution.states()[:, layout.T][:, seen]
    low = bounds.min() if gains.min() >= 0 else min(bounds.min(), warmth.min())  # a sink leaves no lower bound
    high = bounds.max() if gains.max() <= 0 else max(bounds.max(), warmth.max())
    beyond = np.maximum(low - warmth.min(axis=1), warmth.max(axis=1) - high)
    span = max(high - low, 1e-9 * np.abs(bounds).max()) or np.ptp(warmth) or 1.0
    if beyond.max() > _PLAIN_OVERSHOOT * span:  # then give the peak between the cells, as `fluid.max(T)` does
        lowest, highest = Quantities(flow, {"low": "fluid.min(T)", "high": "fluid.max(T)"}).readings(solution, None).T
        beyond = np.maximum((low - lowest) * (gains.min() >= 0), (highest - high) * (gains.max() <= 0))
    return np.asarray(np.maximum(result, beyond) / span)


def _given(solution: Solution, ending: str) -> Floats:
    """The extremes of the inputs whose place has this ending, up to the last frame."""
    from rocflow.solver.mac2d.layout.forcing import Forcing

    layout, time = solution.layout, solution.flow.time
    chosen = layout.inputs.positions(*(key for key in layout.inputs if key.endswith(ending)))
    if not len(chosen):
        return np.zeros(0)
    forcing, scope = Forcing(layout, chosen), dict[str, Any](solution.values)
    if time and solution.times is not None and forcing.varies:
        first, last = int(solution.flow.initial != "steady"), max(solution.times.max() / time.step, 1)
        steps = np.unique(np.linspace(first, last, 2 + 2_000_000 // len(chosen)).round())
        scope["t"] = steps[:, None] * time.step
    inputs = forcing.inputs(scope, solution.pose.metric, np.shape(scope.get("t", 0))[:1])
    return np.array([inputs.min(), inputs.max()])
