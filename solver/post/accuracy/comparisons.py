"""What the numbers of two grids say beyond an error bar: an extreme that has no bound, and the statistics' errors."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Solved
from rocflow.solver.core.fields import PRESSURE_GROUP, TEMPERATURE_GROUP, VELOCITY_GROUP
from rocflow.solver.core.readable import Numbers
from rocflow.solver.flow.parameters import Values
from rocflow.solver.post.places.channels import FITTED_CONDUCTED, FITTED_P, SLOPES
from rocflow.solver.post.places.reducers import Extreme
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.statistics import Statistics, floors

# From one grid to the next, shear grows by 37% at a square corner, a heat flux by 15% at one of 45°, and both by 100%
# where a wall's value jumps. On a smooth body, the coarser grid alone may be 20% short.
_AT_A_CORNER, _ELSEWHERE = 0.1, 0.3
_ROUND_OFF = 1e-5  # of a field's size over the box's: a slope below this is zero, however it changes with the grid


def _round_off(solution: Solved, quantities: Quantities, extreme: Extreme, fine: Numbers) -> float:
    """In an extreme, by the flow's own scales."""
    if solution.trust is None or (sizes := solution.trust.sizes) is None:
        return 0.0
    length = max(lines[-1] for lines in solution.solver.lines)
    slopes = {group: _ROUND_OFF * size / length for group, size in sizes.largest.items()}
    nudges = dict.fromkeys(SLOPES, slopes[VELOCITY_GROUP]) | {FITTED_CONDUCTED: slopes.get(TEMPERATURE_GROUP, 0.0)}
    scope = quantities.scope(solution.values, solution.times, fine["readings"][: solution.frame_count])
    with np.errstate(all="ignore"):
        return extreme.moved_by(nudges, extreme.stations(solution), next(solution.frames()), scope)


def _has_an_edge(solution: Solved, surface: str | None) -> bool:
    """A sharp corner, or the edge of a patch; on this surface, or on any."""
    is_patched = any(surface in (None, name, patch.wall) for name, patch in solution.flow.patches.items())
    return is_patched or solution.solver.has_sharp_corner(surface)


def unbounded_growths(solution: Solved, quantities: Quantities, fine: Numbers, coarse: Numbers) -> Floats:
    """For each reducer: how much it gains from the coarser grid, if that is too much in most frames, and else 0."""
    sizes, growths = solution.trust.sizes if solution.trust else None, np.zeros(len(quantities.reducers))
    pressure = 0.0 if sizes is None else sizes.largest[PRESSURE_GROUP]
    for k, reducer in enumerate(quantities.reducers):
        if isinstance(reducer, Extreme) and reducer.may_be_unbounded:
            column = quantities.first_reduction + k
            height, lower = (reducer.sign * each["readings"][:, column] for each in (fine, coarse))
            scale = np.maximum(np.abs(lower), 0.5 * pressure if FITTED_P in reducer.channels else 0)
            with np.errstate(all="ignore"):
                growth = np.median(np.nan_to_num(np.where(height > 0, (height - lower) / scale, 0), posinf=0))
            surface = reducer.place.name if reducer.place.kind == "surface" else None
            if growth > _ELSEWHERE or (growth > _AT_A_CORNER and _has_an_edge(solution, surface)):
                growths[k] = growth * (np.median(height - lower) > _round_off(solution, quantities, reducer, fine))
    return growths


def unbounded_warnings(quantities: Quantities, growths: Floats) -> list[str]:
    return [
        f"quantities.{', '.join(readers)} seems to grow without bound as the grid is refined: {reducer.label} gains "
        f"{growth:.0%} when the cells are halved, so no error bar holds. Shear, pressure and heat flux do so at a "
        "sharp corner, and where a wall's velocity or T jumps; round the corner, or take a mean."
        for reducer, growth in zip(quantities.reducers, growths.tolist(), strict=True)
        if growth and (readers := quantities.readers_of(reducer.key))
    ]


def statistics_errors(statistics: Statistics, values: Values, fine: Numbers, coarse: Numbers, divisor: float) -> Floats:
    """The grid's relative error in each statistic. It is NaN where either grid has no value."""
    difference = np.abs(fine["statistics"][0] - coarse["statistics"][0])
    return np.asarray(difference / divisor / statistics.sizes(values, fine["measures"][0]))


def statistics_allowance(solution: Solved, statistics: Statistics, fine: Numbers, coarse: Numbers) -> Floats:
    """`(2, statistics)`: the floor under the grid's error, and the reduced model's error."""
    found = fine["measures"][0]
    reduced = max(solution.error_estimate or (0.0,)) * np.abs(found)
    if solution.measure_errors is not None:  # where validation could measure them
        reduced = np.where(np.isnan(solution.measure_errors), reduced, solution.measure_errors)
    errors = floors(found, coarse["measures"][0]), reduced
    return np.array([statistics.moved_by(solution.values, found, each) for each in errors])
