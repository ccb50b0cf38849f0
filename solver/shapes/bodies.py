"""Solids and zones in three dimensions. A body is a distance function, and what the grid's lines need to know of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.shapes.culling import Group
from rocflow.solver.shapes.shapes import Shape

ALL_AXES = (0, 1, 2)
_FLUSH = 1e-11  # of the box: two faces that are nearer are one
_NUDGE = 1e-8 * np.array([0.83, 0.56, 0.37])  # of the box, and along no usual plane


def length_of(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...k,...k", vectors, vectors)))


class Bound(NamedTuple):
    """One of the surfaces round a figure."""

    distance: Callable[[Floats], Floats]  # of points `(..., 3)`; negative on the figure's side
    axes: tuple[int, ...]  # along which that changes
    slack: float = 1.0  # the most by which it may overstate the distance, near its surface
    is_costly: bool = False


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
    has_crease: bool = False  # within one of its bounds
    margin: float = 0.0  # by which it may pass its extent

    @property
    def reach(self) -> Floats:
        """An extent that surely holds it."""
        return np.asarray(self.extent + np.array([[-self.margin], [self.margin]]))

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

    def lateral_distance(self, points: Floats) -> Floats:
        """Of points beside one of its faces: as if it went on through that."""
        others = np.sort(self.distances(points), axis=0)[:-1]
        return np.asarray(others.max(axis=0, initial=-np.ptp(self.extent, axis=0).min() / 2))


@dataclass(frozen=True, eq=False)
class Body:
    """The union of some figures, or all that is `outside` it."""

    place: str  # in the spec, such as `solids.rod`
    figures: tuple[Figure, ...]  # as the spec draws them, and then their images across the seams
    outside: bool
    box: Floats
    images: int = 0  # how many of them are such
    parts: int = 1  # the copies and the channels that it is drawn as

    @property
    def drawn(self) -> tuple[Figure, ...]:
        return self.figures[: len(self.figures) - self.images]

    @property
    def centre(self) -> Floats:
        """That its torque is taken about."""
        return np.asarray(np.mean([figure.centre for figure in self.drawn], axis=0))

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
        if self.outside and self.parts > 1:
            return True
        has_corners = any(each.outline is not None and not each.outline.is_ellipse for each in self.drawn)
        return has_corners or any(each.has_crease or (len(each.bounds) > 1 and not self.outside) for each in self.drawn)

    def distance(self, points: Floats) -> Floats:
        """Negative inside."""
        if len(self.figures) == 1:
            nearest = self.figures[0].distance(points)
        else:
            nearest = self._to_union(points.reshape(-1, 3)).reshape(points.shape[:-1])
        return np.asarray(-nearest if self.outside else nearest)

    @cached_property
    def _group(self) -> Group:
        return Group(np.array([figure.reach for figure in self.figures]), np.arange(len(self.figures)))

    def _to_union(self, points: Floats) -> Floats:
        everyone = np.arange(len(points))
        nearest, owners = np.empty(len(points)), np.empty(len(points), dtype=np.int64)
        for k, chosen in self._group.likely(points, everyone):
            nearest[chosen], owners[chosen] = self.figures[k].distance(points[chosen]), k
        for k, reached in self._group.within(points, everyone, lambda some: np.maximum(nearest[some], 0)):
            if len(chosen := reached[owners[reached] != k]):
                distances = self.figures[k].distance(points[chosen])
                owners[chosen[distances < nearest[chosen]]] = k
                nearest[chosen] = np.minimum(nearest[chosen], distances)
        self._pass_over_joints(points, nearest, owners)
        return nearest

    def _pass_over_joints(self, points: Floats, nearest: Floats, owners: Ints) -> None:
        """Two figures may meet face to face. A point is then as far within one as it is outside the other."""
        flush, nudge = _FLUSH * self.box.max(), _NUDGE * self.box.max()
        inside, depths = np.flatnonzero(nearest <= flush), np.abs(nearest)
        for k, reached in self._group.within(points, inside, lambda some: depths[some] + flush):
            if not len(chosen := reached[owners[reached] != k]):
                continue
            chosen = chosen[np.abs(np.abs(self.figures[k].distance(points[chosen])) - depths[chosen]) <= flush]
            for owner in np.unique(owners[chosen]):
                pair, own = (self.figures[k], self.figures[owner]), chosen[owners[chosen] == owner]
                own = own[np.abs(sum(each.distance(points[own] + nudge) for each in pair)) <= flush]
                lateral = np.maximum(*(each.lateral_distance(points[own]) for each in pair))
                nearest[own] = np.minimum(nearest[own], lateral)
