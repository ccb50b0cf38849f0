"""Outlines that rounding has made to touch or cross themselves, as it does at the tail of an aerofoil."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from rocflow.solver.arrays import Floats

_MOST_MOVED = 5e-3  # of the figure's size. A larger crossing is a mistake in the order of the points
_MOST_DROPPED = 400  # vertices, which bounds the time


def crossing(polygon: Any) -> Floats:
    """A point at which a polygon that is not valid meets itself."""
    return np.array(shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split(), dtype=float)


def mended(figure: Floats) -> Floats:
    """The figure without the vertices at which it meets itself, if that hardly moves it; else as it is."""
    return _mended(figure.tobytes())


@lru_cache(maxsize=64)
def _mended(data: bytes) -> Floats:
    figure = ring = np.frombuffer(data).reshape(-1, 2).copy()
    allowed = _MOST_MOVED * np.ptp(figure, axis=0).max()
    for _ in range(min(_MOST_DROPPED, len(figure) - 2)):
        polygon = shapely.Polygon(ring)
        if polygon.is_valid:
            is_close = ring is figure or shapely.distance(polygon.exterior, shapely.points(figure)).max() <= allowed
            return ring if is_close else figure
        before, after = np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0)
        is_crossed = _distances(crossing(polygon), ring, after) <= 1e-6 * allowed  # of the edge after each vertex
        moves = np.where(is_crossed | np.roll(is_crossed, 1), _distances(ring, before, after), np.inf)
        if not moves.min() <= allowed:
            break
        ring = np.delete(ring, moves.argmin(), axis=0)
        ring = ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)]
        if len(ring) < 3:
            break
    return figure


def _distances(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """From each point, or from one, to each of these straight pieces."""
    steps = ends - starts
    along = ((points - starts) * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-300)
    return np.asarray(np.hypot(*(points - starts - np.clip(along, 0, 1)[:, None] * steps).T))
