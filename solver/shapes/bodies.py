"""Solids and zones in three dimensions. A body is a distance function, and what the grid's lines need to know of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.shapes.shapes import Shape


class Bound(NamedTuple):
    """One of the surfaces round a figure."""

    distance: Callable[[Floats], Floats]  # of points `(..., 3)`; negative on the figure's side
    axes: tuple[int, ...]  # along which that changes


@dataclass(frozen=True, eq=False)
class Figure:
    """What lies within all its bounds. It has none where it reaches a wall, so that it has no edge there."""

    bounds: tuple[Bound, ...]
    extent: Floats  # (2, 3): its low and its high corner
    centre: Floats
    girth: float = 0.0  # the diameter of its round part, if it has one
    round_axes: tuple[int, ...] = ()  # along which that part curves
    outline: Shape | None = None  # of an extrusion that is no circle, in the plane of its `round_axes`
    shift: Floats | float = 0.0  # of a copy, from where the bounds have it

    def moved(self, shift: Floats) -> "Figure":
        return replace(self, extent=self.extent + shift, centre=self.centre + shift, shift=self.shift + shift)

    def distances(self, points: Floats) -> list[Floats]:
        """To each bound."""
        points = points - self.shift if np.any(self.shift) else points
        return [bound.distance(points) for bound in self.bounds]

    def distance(self, points: Floats) -> Floats:
        """Exact where the bounds meet at right angles."""
        each = self.distances(points)
        if len(each) <= 1:
            return each[0] if each else np.full(points.shape[:-1], -np.inf)
        beyond = np.sqrt(sum(np.maximum(distance, 0) ** 2 for distance in each))
        return np.asarray(beyond + np.minimum(reduce(np.maximum, each), 0))


@dataclass(frozen=True, eq=False)
class Body:
    """The union of some figures, or all that is `outside` it."""

    place: str  # in the spec, such as `solids.rod`
    figures: tuple[Figure, ...]  # the first as the spec draws it, and then its images across the seams
    outside: bool
    box: Floats

    @property
    def name(self) -> str:
        return self.place.partition(".")[2]

    @cached_property
    def bounds(self) -> Floats:
        """Its low and its high corner within the box, `(2, 3)`."""
        if self.outside:
            return np.array([np.zeros(3), self.box])
        extents = np.clip([each.extent for each in self.figures], 0, self.box)
        return np.array([extents[:, 0].min(axis=0), extents[:, 1].max(axis=0)])

    @cached_property
    def has_sharp_edge(self) -> bool:
        """Whether it may have one that points into the fluid."""
        figure = self.figures[0]
        has_corners = figure.outline is not None and not figure.outline.is_ellipse
        return has_corners or (len(figure.bounds) > 1 and not self.outside)

    def distance(self, points: Floats) -> Floats:
        """Negative inside."""
        nearest = reduce(np.minimum, (figure.distance(points) for figure in self.figures))
        return np.asarray(-nearest if self.outside else nearest)
