"""The patches on a grid. An edge that crosses a cell's side splits its facet, so that each part has its true area.

But a side that a solid cuts goes whole to the part that has its middle, as where a port is the mouth of a pipe. And a
side has only one face, so of two parts that let fluid through it, the larger takes the other's share.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.mac3d.cells.lattice import Lattice
from rocflow.solver.mac3d.cells.region import WALL, Facets, Region
from rocflow.solver.shapes.footprints import Footprint, footprints_of, surfaces_at

_WHOLE = 1 - 1e-6  # of a cell's side
_LEAST_SHARE, _LEAST_PORT = 1e-6, 3e-4  # likewise. Less is the quadrature's error, or passes next to nothing
_HALVINGS = 30  # of a step, in search of an edge


class Quadrature(NamedTuple):
    pieces: Ints
    points: Floats
    areas: Floats


class Patches:
    def __init__(self, flow: Flow, lattice: Lattice) -> None:
        self._lattice, self.each = lattice, footprints_of(flow)
        self._passing = [part.number for part in flow.wall_parts if part.lets_through]

    def surfaces_at(self, sides: Ints | int, points: Floats) -> Ints:
        return surfaces_at(self.each, sides, self._lattice.wrapped(points))

    def beside(self, region: Region) -> Ints:
        """`(pieces, 6)`: the part of a wall at each side of a piece, or −1. Of several, the one with a face."""
        surfaces = np.where(region.neighbours == WALL, np.arange(6, dtype=np.int16), np.int16(-1))
        if self.each:
            facets = region.facets.only(region.facets.is_on_wall)
            facets = facets.only(np.lexsort([facets.areas, np.isin(facets.parts, self._passing)]))
            surfaces[facets.pieces, facets.sides] = facets.parts
        return surfaces

    def edges_along(self, sides: Ints, parts: Ints, starts: Floats, steps: Floats) -> Floats:
        """The share of each step along a wall at which it leaves its part; 1 if it stays."""
        low, high = np.zeros(len(starts)), np.ones(len(starts))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            stays = self.surfaces_at(sides, starts + middle[:, None] * steps) == parts
            low, high = np.where(stays, middle, low), np.where(stays, high, middle)
        return high

    @cached_property
    def _quadratures(self) -> dict[Footprint, tuple[Floats, Floats]]:
        return {patch: patch.quadrature(self._lattice.lines) for patch in self.each}

    def on(self, side: int) -> list[Footprint]:
        return [patch for patch in self.each if patch.part.side.number == side]

    def quadrature(self, patch: Footprint, region: Region) -> Quadrature:
        """Over the patch's part of the sides that the region has whole."""
        points, areas = self._quadratures[patch]
        pieces = region.numbers[self._lattice.cells_at(points)]
        kept = np.flatnonzero(pieces >= 0)
        kept = kept[is_whole(region, pieces[kept], patch.part.side.number)]
        return Quadrature(pieces[kept], points[kept], areas[kept])

    def facets_of(self, region: Region) -> Facets:
        """In place of those that it has found by itself."""
        facets = region.facets
        facets = facets._replace(parts=self.surfaces_at(facets.sides, facets.points))
        for side in sorted({patch.part.side.number for patch in self.each}):
            is_own = facets.is_on_wall & (facets.sides == side)
            is_own[is_own] = is_whole(region, facets.pieces[is_own], side)
            both = zip(facets.only(~is_own), self._split(region, facets.only(is_own), side), strict=True)
            facets = Facets(*map(np.concatenate, both))
        return facets

    def _split(self, region: Region, whole: Facets, side: int) -> Facets:
        """These facets are in the order of their pieces."""
        patches, count = self.on(side), len(whole.pieces)
        parts = np.array([side, *(patch.part.number for patch in patches)])
        sums = np.zeros((count, len(parts), 4))  # each part's area, and its moments about the side's middle
        for k, patch in enumerate(patches, 1):
            pieces, points, areas = self.quadrature(patch, region)
            rows = np.searchsorted(whole.pieces, pieces)
            np.add.at(sums[:, k], rows, np.column_stack([areas, areas[:, None] * (points - whole.points[rows])]))
        sums[:, 0] = -sums.sum(axis=1)
        sums[:, 0, 0] += whole.areas
        passes = np.isin(parts, self._passing)
        if passes.any():
            passing, largest = sums[:, passes].sum(axis=1), np.where(passes, sums[..., 0], -np.inf).argmax(axis=1)
            sums[:, passes] = 0
            sums[np.arange(count), largest] = passing
        is_kept = sums[..., 0] > np.where(passes, _LEAST_PORT, _LEAST_SHARE) * whole.areas[:, None]
        is_alone = is_kept.sum(axis=1) == 1
        sums[is_alone] = np.outer(whole.areas[is_alone], [1, 0, 0, 0])[:, None]
        rows, columns = np.nonzero(is_kept)
        facets, areas = whole.only(rows), sums[rows, columns, 0]
        halves = self._lattice.sizes(region.cells[facets.pieces]) / 2
        offsets = np.clip(sums[rows, columns, 1:] / areas[:, None], -halves, halves)
        return facets._replace(areas=areas, points=facets.points + offsets, parts=parts[columns])


def is_whole(region: Region, pieces: Ints, side: int) -> np.ndarray:
    """Whether each has all of this side of its cell."""
    return np.asarray(region.openings(pieces, side).shares > _WHOLE)
