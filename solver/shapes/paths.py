"""The centre line of a path or a tube: straight legs, and the bends between them. And a path's outline."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.shapes import Shaped
from rocflow.solver.shapes.distance import TOUCHING
from rocflow.solver.shapes.errors import GeometryError, located
from rocflow.solver.shapes.figures import Values, number

_BEND_SHARES = np.linspace(0, 1, 49)  # of a bend. In a right angle, its length is then right to 5e-5
_STRAIGHT = 1e-7  # radians
_GLANCING = 0.2  # the sine of the least angle at which an end opens into a wall


class Bend(NamedTuple):
    corner: Floats  # where its two legs would meet
    radius: float
    way: Floats  # of the leg before it
    inward: Floats  # from where it starts, toward its centre
    angle: float

    @property
    def setback(self) -> float:
        return float(self.radius * np.tan(self.angle / 2))

    @property
    def centre(self) -> Floats:
        return self.corner - self.setback * self.way + self.radius * self.inward

    def outwards(self, shares: Floats) -> Floats:
        """From its centre, at these shares of the way round it."""
        angles = self.angle * shares[:, None]
        return np.asarray(np.sin(angles) * self.way - np.cos(angles) * self.inward)


class Line(NamedTuple):
    legs: Floats  # (legs, 2, axes): where each starts and ends. Bends may leave one with no length
    ways: Floats  # (legs, axes)
    bends: list[Bend]  # after each leg but the last
    is_closed: bool


def line_of(spec: Shaped, values: Values, box: Floats, reach: float) -> Line:
    """`reach` is half its width. Its errors are the rest of a sentence that starts with the shape's place."""
    points = np.array([[number(each, values) for each in point] for point in spec.points or ()])
    return line_through(points, number(spec.bend or 0.0, values), box, reach)


def line_through(points: Floats, radius: float, box: Floats, reach: float) -> Line:
    if not (0 < reach < np.inf and 0 <= radius < np.inf):
        raise GeometryError(" has no size; give it a positive width or radius, and a bend that is not negative")
    near = TOUCHING * box.min()
    points = points[np.append(True, np.abs(np.diff(points, axis=0)).max(axis=1) > near)]
    if len(points) < 2 or not np.isfinite(points).all():
        raise GeometryError(" has no length; give it finite points that differ")
    if is_closed := bool(len(points) > 3 and np.abs(points[0] - points[-1]).max() <= near):
        points = np.vstack([points, points[1]])  # its first leg comes again, after the last bend
    steps = np.diff(points, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    ways = steps / lengths[:, None]
    bends = [_bend(*each, radius) for each in zip(points[1:-1], ways[:-1], ways[1:], strict=True)]
    setbacks = np.array([0, *(bend.setback for bend in bends), 0])
    if is_closed:
        setbacks[[0, -1]] = setbacks[[-2, 1]]
    crowding = (setbacks[:-1] + setbacks[1:]) / lengths
    if crowding.max() > 1 + 1e-9:
        raise GeometryError(
            f".bend is too wide for the leg from {located(points[crowding.argmax()])}; make it "
            f"{radius / crowding.max():.4g} or less"
        )
    legs = np.stack([points[:-1] + setbacks[:-1, None] * ways, points[1:] - setbacks[1:, None] * ways], axis=1)
    for end, sign in () if is_closed else ((0, -1), (-1, 1)):
        legs[end, end] += sign * ways[end] * _past_a_wall(points[end], sign * ways[end], box, reach)
    return Line(legs, ways, bends, is_closed)


def _bend(corner: Floats, before: Floats, after: Floats, radius: float) -> Bend:
    aside = after - (after @ before) * before
    sine = float(np.linalg.norm(aside))
    if sine < _STRAIGHT and after @ before < 0:
        raise GeometryError(f" turns back on itself at {located(corner)}; give a U-turn two corners")
    if sine < _STRAIGHT:
        return Bend(corner, 0.0, before, 0 * aside, 0.0)
    return Bend(corner, radius, before, aside / sine, float(np.arctan2(sine, after @ before)))


def _past_a_wall(end: Floats, way: Floats, box: Floats, reach: float) -> float:
    """How much further an end must go that meets a wall at a slant, so that all of it opens there."""
    outwards = (np.abs(end - box) <= TOUCHING * box) * 1.0 - (np.abs(end) <= TOUCHING * box)
    cosines = (outwards * way)[outwards * way > _GLANCING]
    return float((reach * np.sqrt(np.maximum(1 - cosines**2, 0)) / cosines).max(initial=0))


def rings_of_path(spec: Shaped, values: Values, box: Floats) -> list[Floats]:
    """Round each leg and each bend. Neighbours have the very same points where they meet, and so leave no crack."""
    reach = number(spec.width or 0.0, values) / 2
    line = line_of(spec, values, box, reach)
    lefts = reach * line.ways[:, ::-1] * [-1, 1]
    # Across each end of each leg, from left to right. The middle point is where a tight bend's inner side shrinks to.
    across = line.legs[:, :, None] + lefts[:, None, None] * np.array([[1], [0], [-1]])
    rings = []
    for k, bend in enumerate(line.bends):
        if not bend.angle:
            across[k + 1, 0] = across[k, 1]
            rings.append(np.tile(bend.corner, (4, 1)))  # it has no area, but keeps their count at any parameters
            continue
        outwards = bend.outwards(_BEND_SHARES)
        outer = bend.centre + (bend.radius + reach) * outwards
        inner = bend.centre + max(bend.radius - reach, 0) * outwards
        outer_side = 2 if bend.inward @ lefts[k] > 0 else 0
        for end, point in ((across[k, 1], 0), (across[k + 1, 0], -1)):
            end[outer_side], end[1] = outer[point], inner[point]
            if bend.radius >= reach:
                end[2 - outer_side] = inner[point]
        rings.append(np.vstack([outer, inner[::-1]]))
    if line.is_closed:
        across = np.concatenate([[[across[-1, 0], across[0, 1]]], across[1:-1]])
    return [np.vstack([start, end[::-1]]) for start, end in across] + rings
