"""Solids that touch or overlap: when they are joined, and whose surface a face is that several of them have."""

from typing import Any

import numpy as np
import shapely

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.legacy import is_edition_2
from rocflow.solver.grid.grid import Grid
from rocflow.solver.shapes.distance import nearest
from rocflow.solver.shapes.shapes import Shape, pack

# Of a solid's thickness. It covers coordinates typed to four digits, and what such a gap would leak is far less.
_HAIR = 1e-3
_PLATE = 1e-6  # of an outline's length: what is thinner is a plate, and is judged by that length
_PARALLEL = 0.999  # the cosine between the normals of two faces that are one


def hairs(geometries: Any) -> Floats:
    """For each of these Shapely geometries: the distance within which it touches another."""
    lengths = shapely.length(geometries)
    thickness = 2 * shapely.area(geometries) / lengths
    return np.asarray(_HAIR * np.where(thickness < _PLATE * lengths, lengths / 8, thickness))


def precedence(flow: Flow, areas: list[Any]) -> list[int]:
    """The solids, from the one that wins what several have. `areas` are their Shapely geometries."""
    ranks = [
        (not solid.conditions, float(f"{area.area:.9g}"), name)
        for (name, solid), area in zip(flow.solids.items(), areas, strict=True)
    ]
    return sorted(range(len(ranks)), key=ranks.__getitem__)


class SharedFaces:
    """A face belongs to a solid that gives it a condition rather than to one that does not, and then to the smaller.

    So a chip set flush in a floor has its own surface, in whichever order the two are listed.
    """

    def __init__(self, flow: Flow, shapes: list[Shape], areas: list[Any], grid: Grid) -> None:
        """`areas` are the solids' Shapely geometries."""
        self._shapes, self._size, self._hairs = shapes, (grid.width, grid.height), hairs(areas)
        order = [] if is_edition_2(flow) else precedence(flow, areas)
        self._rivals = [  # the one that wins, and then the one that yields
            (first, second)
            for place, second in enumerate(order)
            for first in order[:place]
            if shapely.dwithin(areas[first], areas[second], self._hairs[[first, second]].min())
        ]

    def settled(self, points: Floats, normals: Floats, owners: Ints) -> tuple[Ints, list[tuple[int, int]]]:
        """The owner of each of these points of the surface; and each winner with a solid that yields to it."""
        owners, pairs = owners.copy(), []
        for first, second in self._rivals:
            hair, chosen = self._hairs[[first, second]].min(), np.flatnonzero(np.isin(owners, (first, second)))
            for solid in (first, second):
                chosen = chosen[self._lie_on(solid, points[chosen], normals[chosen], hair)]
            owners[chosen] = first
            if len(chosen):
                pairs.append((first, second))
        return owners, pairs

    def _lie_on(self, solid: int, points: Floats, normals: Floats, hair: float) -> np.ndarray:
        """Judged from a little way into the fluid, where the normal is well defined."""
        distances, facing, _ = nearest(points + 2 * hair * normals, pack([self._shapes[solid]], *self._size))
        return np.asarray((np.abs(distances - 2 * hair) < hair) & ((facing * normals).sum(axis=1) > _PARALLEL))
