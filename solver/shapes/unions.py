"""The outline of what several polygons cover together."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from rocflow.solver.arrays import Floats
from rocflow.solver.shapes.distance import TOUCHING
from rocflow.solver.shapes.errors import GeometryError, located
from rocflow.solver.shapes.mending import crossing

Polygon = list[Floats]  # its outer ring, and then its holes

_MOST_PERIODS = 100


class Union(NamedTuple):
    rings: list[Floats]  # each has the inside on its left, and does not repeat its first point
    girth: float  # the hydraulic diameter of its part within the box


def precision_for(side: float) -> float:
    """It closes the cracks of round-off."""
    return float(2.0 ** np.floor(np.log2(0.1 * TOUCHING * side)))


def require_simple(ring: Floats) -> None:
    if not (polygon := shapely.Polygon(ring)).is_valid:
        raise GeometryError(
            f" crosses itself near {located(crossing(polygon))}; list its points in order round its outline"
        )


def union_of(polygons: list[Polygon], box: Floats, periods: Floats, smoothing: float = 0.0) -> Union:
    """Vertices that lie within `smoothing` of their neighbours' line are dropped."""
    precision = precision_for(box.min())
    whole = _joined(np.array([shapely.Polygon(outer, holes) for outer, *holes in polygons]), precision)
    if whole.is_empty:
        raise GeometryError(" has no area; make it larger")
    in_box = shapely.clip_by_rect(_within_a_period(whole, periods, precision, always=True), 0, 0, *box)
    whole = _within_a_period(whole, periods, precision, always=False)
    whole = shapely.orient_polygons(shapely.simplify(whole, max(smoothing, 2 * precision), preserve_topology=False))
    rings = [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(whole))]
    return Union(rings, 4 * in_box.area / in_box.length if in_box.area else np.inf)


def _areas_in(geometries: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(geometries))
    return parts[shapely.area(parts) > 0]


def _joined(parts: Any, precision: float) -> Any:
    is_valid = shapely.is_valid(parts)
    parts = _areas_in([*parts[is_valid], *shapely.make_valid(parts[~is_valid])])
    own, other = shapely.STRtree(parts).query(parts, "dwithin", 2 * precision)
    is_touched = np.isin(np.arange(len(parts)), own[own != other])
    joined = _areas_in(shapely.union_all(parts[is_touched], grid_size=precision))
    return shapely.MultiPolygon([*parts[~is_touched], *joined])


def _within_a_period(whole: Any, periods: Floats, precision: float, *, always: bool) -> Any:
    """Joined to its images and cut at the seams: along the axes on which it may meet those, or `always`."""
    low, high = np.reshape(whole.bounds, (2, 2))
    is_cut = (periods > 0) & (always | (high - low > (1 - TOUCHING) * periods))
    if not is_cut.any():
        return whole
    turns = [
        range(-math.floor(high[k] / periods[k]), 1 - math.floor(low[k] / periods[k])) if is_cut[k] else range(1)
        for k in range(2)
    ]
    if len(turns[0]) * len(turns[1]) > _MOST_PERIODS:
        raise GeometryError(" is many times as large as the periodic box; shrink it to that box")
    window = shapely.box(*np.where(is_cut, 0, 2 * low - high), *np.where(is_cut, periods, 2 * high - low))
    images = [shapely.transform(whole, (periods * each).__add__) for each in itertools.product(*turns)]
    return _joined(_areas_in(shapely.intersection(images, window, grid_size=precision)), precision)
