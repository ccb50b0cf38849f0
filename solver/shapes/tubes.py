"""A tube as figures: one round each leg of its centre line, and one round each bend."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.shapes.bodies import ALL_AXES, Bound, Figure, length_of
from rocflow.solver.shapes.distance import TOUCHING
from rocflow.solver.shapes.errors import lies_outside
from rocflow.solver.shapes.paths import Bend, Line

_ALIGNED = 1 - 1e-12  # the cosine of the angle to an axis


def figures_of_tube(line: Line, radius: float, is_open: Callable[[Floats], bool]) -> list[Figure]:
    """They have round ends, which overlap. The tube's own are flat, unless it `is_open` at a disc with that extent."""
    figures, lengths = [], []
    for k, leg in enumerate(line.legs):
        if (length := float(length_of(leg[1] - leg[0]))) > TOUCHING * radius:
            figures.append(_round_leg(leg, line.ways[k], radius))
            lengths.append(length)
        if k < len(line.bends) and line.bends[k].radius:
            figures.append(_round_bend(line.bends[k], radius))
            lengths.append(line.bends[k].radius * line.bends[k].angle)
    for end, sign in () if line.is_closed else ((0, -1), (-1, 1)):
        point, way, along = line.legs[end, end], sign * line.ways[end], 0.0
        rim = radius * np.sqrt(np.maximum(1 - way**2, 0)) * (np.abs(way) < _ALIGNED)
        for k in range(len(figures))[::-sign] if not is_open(np.array([point - rim, point + rim])) else ():
            if along < radius:
                figures[k] = _cut_off(figures[k], point, way)
            along += lengths[k]
    has_crease = any(bend.angle and bend.radius < radius for bend in line.bends)
    return [replace(figure, has_crease=has_crease) for figure in figures]


def opens_at_walls(box: Floats, periodic: np.ndarray, offset: Floats, ends: Floats) -> Callable[[Floats], bool]:
    """A seam counts as a wall if both the tube's `ends` reach it, so that it meets its own image."""
    is_seam = periodic & (np.ptp(ends, axis=0) < (1 - TOUCHING) * box)
    return lambda extent: lies_outside(extent + offset, box, is_seam)


def _round_leg(leg: Floats, way: Floats, radius: float) -> Figure:
    length = float((leg[1] - leg[0]) @ way)

    def distance(points: Floats) -> Floats:
        offsets = points - leg[0]
        return length_of(offsets - np.clip(offsets @ way, 0, length)[..., None] * way) - radius

    extent = np.array([leg.min(axis=0) - radius, leg.max(axis=0) + radius])
    round_axes = tuple(axis for axis in ALL_AXES if abs(way[axis]) < _ALIGNED)
    return Figure((Bound(distance, ALL_AXES),), extent, leg.mean(axis=0), 2 * radius, round_axes)


def _round_bend(bend: Bend, radius: float) -> Figure:
    first, middle, last = bend.outwards(np.array([0, 0.5, 1]))
    centre, onward = bend.centre, (last - first) / length_of(last - first)

    def distance(points: Floats) -> Floats:
        offsets = points - centre
        angles = np.clip(np.arctan2(offsets @ onward, offsets @ middle), -bend.angle / 2, bend.angle / 2)[..., None]
        return length_of(offsets - bend.radius * (np.cos(angles) * middle + np.sin(angles) * onward)) - radius

    extremes = np.clip(np.arctan2(np.append(onward, -onward), np.append(middle, -middle)) / bend.angle + 0.5, 0, 1)
    arc = centre + bend.radius * bend.outwards(np.append(extremes, [0, 1]))
    extent = np.array([arc.min(axis=0) - radius, arc.max(axis=0) + radius])
    return Figure((Bound(distance, ALL_AXES),), extent, centre + bend.radius * middle, 2 * radius, ALL_AXES)


def _cut_off(figure: Figure, point: Floats, way: Floats) -> Figure:
    """Without what lies beyond the plane through this point."""
    axis, extent = int(np.abs(way).argmax()), figure.extent.copy()
    if is_aligned := abs(way[axis]) > _ALIGNED:
        extent[:, axis] = (np.minimum if way[axis] > 0 else np.maximum)(extent[:, axis], point[axis])
    plane = Bound(lambda points: np.asarray((points - point) @ way), (axis,) if is_aligned else ALL_AXES)
    return replace(figure, bounds=(*figure.bounds, plane), extent=extent)
