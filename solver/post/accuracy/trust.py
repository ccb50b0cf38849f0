"""How far a solution is from the true flow, judged by a companion on every second line of the grid."""

from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Solved
from rocflow.solver.core.fields import fields_of, groups_of, levelled_fields, probed
from rocflow.solver.core.readable import Readable
from rocflow.solver.core.trust import GridSizes
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.quantities import surface_keys

LEAST_VARIATION = 1e-5  # of a field's level
_ROUND_OFF = 1e-6  # of the speed that the pressure could drive, or the pressure that the speed could raise
_MERE_NOISE = 0.1  # of that: a field that is smaller on both grids is zero, and has no error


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


def after_the_start(flow: Flow, times: Floats | None) -> Any:
    """Selects the times after the pressure of a sudden start, which lasts two steps; or all, if none is."""
    time = flow.time
    if times is None or time is None or flow.initial == "steady":
        return slice(None)
    calm = times >= 3 * time.step
    return calm | ~calm.any()


def compare(fine: Solved, coarse: Readable) -> GridSizes:
    """For each frame."""
    (points, weights), constants = fine.spread_points(), fine.solver.bar_constants
    values, others = fine.probe(points), coarse.probe(points)
    wet = np.isfinite(values + others).all(axis=(0, 1))
    values, differences = values[..., wet], by_group(fine.flow, (values - others)[..., wet])
    sizes, largest = _variations(fine, values, weights[wet])
    mobility = min(lines[-1] for lines in fine.solver.lines) / fine.diffusion[0]
    unfloored = np.average(sizes, axis=2, weights=weights[wet])
    means = floors(unfloored, mobility)
    # A flow that has died away, or has not begun, is judged by a tenth of what it is at its strongest.
    strongest = means[after_the_start(coarse.flow, coarse.times)].max(axis=0)
    errors = np.average(differences, axis=2, weights=weights[wet]) / np.maximum(means, 0.1 * strongest)
    errors[(unfloored < _MERE_NOISE * means) & (errors < _MERE_NOISE)] = 0
    return GridSizes.of(
        groups_of(fine.flow),
        errors / constants.divisor,
        np.maximum(np.median(differences, axis=2), constants.of_the_mean * differences.mean(axis=2)),
        floors(largest, mobility),
        fine.overshoot(),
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


def _drop_to_ports(solution: Readable, level: Floats) -> Floats:
    """A pressure may be all but uniform, and make its whole drop in an open patch. Half of that is what a duct has."""
    ports = [part.number for part in solution.flow.wall_parts if part.is_patch and part.is_open]
    if not ports:
        return np.zeros(len(level))
    pressures = solution.surfaces(with_sections=False)[:, ports, surface_keys(solution.flow).index("mean_pressure")]
    return np.asarray(np.abs(pressures - level[:, None]).max(axis=1) / 2)


def _variations(solution: Readable, values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each group's size at each point, and its largest. T varies in time too, from the level that it starts at."""
    sizes, largest = by_group(solution.flow, values), largest_of(solution.flow, values)
    for group, k in levelled(solution.flow).items():
        field = values[:, k]
        level = np.average(field, axis=1, weights=weights)
        least = LEAST_VARIATION * np.abs(level)
        if probed(solution.flow)[k] == "T" and solution.times is not None:
            is_kept = solution.flow.initial != "steady"  # otherwise the earliest frame stands for the start
            start = solution.starting_temperature() if is_kept else level[solution.times.argmin()]
            least = np.maximum(least, np.abs(level - start))
        if probed(solution.flow)[k] == "p" and solution.flow.patches:
            least = np.maximum(least, _drop_to_ports(solution, level))
        sizes[:, group] = np.maximum(np.abs(field - level[:, None]), least[:, None])
        largest[:, group] = np.maximum(largest[:, group], least)
    return sizes, largest
