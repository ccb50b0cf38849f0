"""An error bar from all causes, and the best guess at the true value, for every number of an answer."""

import numpy as np

from solver.arrays import Floats
from solver.geometry.cuts import WALLS
from solver.mac.layout import Layout
from solver.post.numbers import Numbers, Wanted
from solver.post.solution import ERROR, LARGEST, TYPICAL, Solution
from solver.post.trust import convergence

# Two grids that are both too coarse differ by less than their error. A bar is doubled at this error in velocity.
# In time, much of so large an error is one of phase, which their difference shows in full.
_UNRESOLVED, _UNRESOLVED_IN_TIME, _MOST_WIDENING = 0.08, 0.16, 3.0
_MEANS = (4, 6)  # of p and of T, among a surface's keys


def _extents(layout: Layout) -> Floats:
    """Of each surface before it is placed, `(surfaces, 2)`."""
    return np.array([[0, 1], [0, 1], [1, 0], [1, 0], *(np.ptp(shape.figure, axis=0) for shape in layout.domain.shapes)])


def _surface_scales(values: Floats, solution: Solution, pressure: float) -> Floats:
    """What each of the surfaces' values is small or large beside."""
    scales, force, extents = np.abs(values), np.hypot(values[..., 0], values[..., 1]), solution.layout.shared(_extents)
    owners = np.maximum(np.arange(len(extents)) - WALLS, -1)
    arms = np.abs(extents * solution.pose.placings[owners, :2]).max(axis=1)
    scales[..., :2] = np.maximum(scales[..., :2], 0.2 * force[..., None])
    scales[..., 2] = np.maximum(scales[..., 2], 0.02 * force * arms)
    scales[..., 4] = np.maximum(scales[..., 4], 0.1 * pressure)
    return scales


def error_bars(
    solution: Solution, fine: Numbers, coarse: Numbers, wanted: Wanted, times: Floats | None
) -> tuple[Numbers, Numbers]:
    """The bars, and the extrapolated values."""
    trust, kind = solution.trust, solution.layout.shared(convergence)
    assert trust is not None
    errors, typical, largest = (trust.of(each).tolist() for each in (ERROR, TYPICAL, LARGEST))
    widening = min(1 + (errors[0] / (_UNRESOLVED if times is None else _UNRESOLVED_IN_TIME)) ** 2, _MOST_WIDENING)
    reduced = solution.error_estimate or [0.0] * len(errors)
    fields = [(widening * kind.floor * a, b * c) for a, b, c in zip(typical, reduced, largest, strict=True)]
    at_points = np.array(fields[:1] + fields).T  # u and v share the velocity's
    share = max(a / (b + 1e-300) for a, b in zip(typical, largest, strict=True))
    relative = np.array([widening * kind.total_floor * share, max(reduced)])
    # For each output: the floor under its grid error, and the reduced model's error.
    extras: dict[str, Floats] = {}
    if "probes" in fine:
        extras["probes"] = at_points[:, None, :, None]
    if "summary" in fine:
        values = fine["summary"]
        span = values[:, 2] - values[:, 1]
        extras["summary"] = relative[:, None, None] * np.column_stack(
            [2 * values[:, 0], np.maximum(np.abs(values[:, 1:]), 0.1 * span[:, None])]
        )
    if "surfaces" in fine:
        extras["surfaces"] = relative[:, None, None, None] * _surface_scales(fine["surfaces"], solution, largest[1])
        # A mean is no less certain for being in kelvin, or over the atmosphere's pressure.
        for key, own in zip(_MEANS, typical[1:], strict=False):
            floor = extras["surfaces"][0, ..., key]
            np.minimum(floor, widening * max(kind.floor, 2 * kind.total_floor) * own, out=floor)
    if wanted.quantities and "quantities" in fine:
        quantities, readings = wanted.quantities, fine["readings"]
        shifts, first = np.empty((2, *readings.shape)), len(quantities.surface_places)
        if first:
            shifts[..., :first] = extras["surfaces"].reshape(2, len(readings), -1)[..., quantities.surface_places]
        shifts[..., first:] = at_points[:, None, quantities.sampled_fields]
        # Each reading is moved by each of its two shifts in turn, all in one evaluation.
        count = readings.shape[1]
        moved = readings + shifts[:, None] * np.eye(count)[:, None, :]
        tiled = None if times is None else np.tile(times, 2 * count)
        results = quantities.evaluate(solution.values, tiled, moved.reshape(2 * count * len(readings), count))
        extras["quantities"] = np.abs(results.reshape(2, count, *fine["quantities"].shape) - fine["quantities"]).sum(
            axis=1
        )
    bars, best = Numbers(), Numbers()
    for name, (floor, own) in extras.items():
        difference = fine[name] - coarse[name]
        bars[name] = np.maximum(widening * kind.safety * np.abs(difference), floor) + own
        best[name] = fine[name] + difference / kind.divisor
    return bars, best
