"""An error bar from all causes, and the best guess at the true value, for every number of an answer."""

import numpy as np

from solver.arrays import Floats
from solver.post.numbers import Numbers, Wanted
from solver.post.solution import ERROR, LARGEST, TYPICAL, Solution
from solver.post.trust import divisor

_SAFETY = 1.15  # times the difference from the companion, which is itself up to three times the error
# Where that difference passes through zero, the error need not. So a bar is at least this share of the typical one.
_FLOOR = 0.45
_TOTAL_FLOOR = 0.25  # for a total, in which errors partly cancel
_FIELD_OF_PROBE = np.array([0, 0, 1, 2])


def _surface_scales(values: Floats, solution: Solution) -> Floats:
    """What each of the surfaces' values is small or large beside."""
    assert solution.trust is not None
    scales, largest = np.abs(values), solution.trust.of(LARGEST)
    force = np.hypot(values[..., 0], values[..., 1])
    placings = solution.pose.placings
    arms = [placings[-1, 1]] * 2 + [placings[-1, 0]] * 2
    arms += [
        np.abs(np.ptp(shape.figure, axis=0) * own[:2]).max()
        for shape, own in zip(solution.layout.domain.shapes, placings, strict=False)
    ]
    scales[..., :2] = np.maximum(scales[..., :2], 0.2 * force[..., None])
    scales[..., 2] = np.maximum(scales[..., 2], 0.02 * force * arms)
    scales[..., 4] = np.maximum(scales[..., 4], 0.1 * largest[1])
    return scales


def error_bars(
    solution: Solution, fine: Numbers, coarse: Numbers, wanted: Wanted, times: Floats | None
) -> tuple[Numbers, Numbers]:
    """The bars, and the extrapolated values."""
    trust = solution.trust
    assert trust is not None
    ratio = solution.layout.shared(divisor)
    reduced = np.array(solution.error_estimate or np.zeros(len(trust.of(ERROR))))
    least = {
        "probes": _FLOOR * trust.of(TYPICAL),
        "relative": _TOTAL_FLOOR * float((trust.of(TYPICAL) / (trust.of(LARGEST) + 1e-300)).max()),
    }
    at_points = np.array([least["probes"], reduced * trust.of(LARGEST)])[:, _FIELD_OF_PROBE[: len(reduced) + 1]]
    relative = np.array([least["relative"], reduced.max()])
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
        extras["surfaces"] = relative[:, None, None, None] * _surface_scales(fine["surfaces"], solution)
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
        bars[name] = np.maximum(_SAFETY * np.abs(difference), floor) + own
        best[name] = fine[name] + difference / ratio
    return bars, best
