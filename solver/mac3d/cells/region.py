"""The cells of one medium: the fluid, or a solid that a scalar spreads through. Its part of a cell is a *piece*."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.mac3d.cells.cover import Cover
from rocflow.solver.mac3d.cells.lattice import AXES, SIDES, Lattice, outward
from rocflow.solver.mac3d.cells.marching import parts_of

_LEAST_PIECE, _LEAST_OPENING = (
    1e-6,
    3e-4,
)  # of a cell and of its side. What is dropped with less carries next to nothing
WALL, SOLID = -1, -2  # in place of a neighbour


class Openings(NamedTuple):
    """Of some pieces, on one side."""

    shares: Floats
    centres: Floats  # (pieces, 3)


class Facets(NamedTuple):
    """The flat parts of a region's boundary."""

    pieces: Ints
    sides: Ints  # that each lies on, or faces most
    areas: Floats
    points: Floats  # their centroids
    normals: Floats  # into the region. They are the mean over a facet, and so a little short where it curves
    is_on_wall: np.ndarray
    parts: Ints  # for one on a wall: the number of its patch, or else of that wall

    def only(self, chosen: np.ndarray) -> "Facets":
        return Facets(*(each[chosen] for each in self))


class Region:
    def __init__(self, cover: Cover, lattice: Lattice) -> None:
        self.lattice = lattice
        parts = parts_of(cover.depths, lattice.sizes(cover.cut))
        kept = parts.volumes > _LEAST_PIECE
        self._parts = type(parts)(*(each[kept] for each in parts))
        is_present = cover.filled.copy()
        is_present[cover.cut[kept]] = True
        self.cells = np.flatnonzero(is_present)
        self.size = len(self.cells)
        self.numbers = np.full(lattice.size + 1, SOLID, dtype=np.int32)  # of the piece in each cell
        self.numbers[self.cells], self.numbers[-1] = np.arange(self.size), WALL
        self.cut = self.numbers[cover.cut[kept]]
        self._rows = np.full(self.size, -1, dtype=np.int32)  # of each piece among those that are cut
        self._rows[self.cut] = np.arange(len(self.cut))

    @property
    def is_cut(self) -> np.ndarray:
        return self._rows >= 0

    @cached_property
    def indices(self) -> list[Ints]:
        """Of each piece's cell, along each axis."""
        return [self.lattice.index(self.cells, axis).astype(np.int32) for axis in AXES]

    def widths(self, axis: int) -> Floats:
        """Of each piece's cell."""
        return np.asarray(self.lattice.widths[axis][self.indices[axis]])

    @cached_property
    def shares(self) -> Floats:
        """Of each piece's cell."""
        shares = np.ones(self.size)
        shares[self.cut] = self._parts.volumes
        return shares

    @cached_property
    def volumes(self) -> Floats:
        return np.asarray(self.shares * self.widths(0) * self.widths(1) * self.widths(2))

    @cached_property
    def centroids(self) -> Floats:
        centroids = self.lattice.centres(self.cells)
        centroids[self.cut] += (self._parts.centroids - 0.5) * self.lattice.sizes(self.cells[self.cut])
        return centroids

    def openings(self, pieces: Ints, side: int) -> Openings:
        """As each piece has them by itself."""
        cells, rows = self.cells[pieces], self._rows[pieces]
        shares, centres, is_cut = np.ones(len(pieces)), self.lattice.centres(cells), rows >= 0
        shares[is_cut] = self._parts.openings[rows[is_cut], side]
        centres[is_cut] += (self._parts.opening_centres[rows[is_cut], side] - 0.5) * self.lattice.sizes(cells[is_cut])
        centres[:, side // 2] = self.lattice.lines[side // 2][self.lattice.index(cells, side // 2) + side % 2]
        return Openings(shares, centres)

    def shared_openings(self, pieces: Ints, side: int) -> Openings:
        """What a piece and its neighbour both have: the lesser of their two."""
        shares, centres = self.openings(pieces, side)
        others = self.neighbours[pieces, side]
        differing = np.flatnonzero((others >= 0) & self.is_cut[others])
        theirs = self.openings(others[differing], side ^ 1)
        theirs.centres[:, side // 2] = centres[differing, side // 2]
        is_less = theirs.shares < shares[differing]
        shares[differing[is_less]], centres[differing[is_less]] = theirs.shares[is_less], theirs.centres[is_less]
        return Openings(np.where(others == SOLID, 0, shares), centres)

    def side_areas(self, pieces: Ints, side: int) -> Floats:
        """Of their whole cells."""
        first, second = (self.lattice.widths[axis][self.indices[axis][pieces]] for axis in AXES if axis != side // 2)
        return np.asarray(first * second)

    @cached_property
    def neighbours(self) -> Ints:
        """`(pieces, 6)`: the piece that each side opens to, or WALL, or SOLID if it is closed."""
        found = np.column_stack([self.numbers[self.lattice.beside(self.cells, side)] for side in SIDES])
        for side in SIDES:
            closed = self.cut[self._parts.openings[:, side] < _LEAST_OPENING]
            others = found[closed, side]
            found[closed, side], found[others[others >= 0], side ^ 1] = SOLID, SOLID
        return found

    @cached_property
    def facets(self) -> Facets:
        each = [self._within_cells(), *map(self._on_side, SIDES)]
        return Facets(*map(np.concatenate, zip(*each, strict=True)))

    def _within_cells(self) -> Facets:
        rows, sides = np.nonzero(self._parts.facet_areas)
        pieces, areas = self.cut[rows], self._parts.facet_areas[rows, sides]
        cells = self.cells[pieces]
        points = self.lattice.centres(cells) + (self._parts.facet_centres[rows, sides] - 0.5) * self.lattice.sizes(
            cells
        )
        normals = -self._parts.facet_vectors[rows, sides] / areas[:, None]
        return Facets(pieces, sides, areas, points, normals, np.zeros(len(rows), dtype=bool), sides)

    def _on_side(self, side: int) -> Facets:
        """On a wall; and what a piece has of a side beyond that which it shares with its neighbour."""
        others = self.neighbours[:, side]
        pieces = np.flatnonzero((others < 0) | self.is_cut[others])
        own, shared = self.openings(pieces, side), self.shared_openings(pieces, side)
        is_on_wall = others[pieces] == WALL
        taken = np.where(is_on_wall, 0, shared.shares)
        kept = own.shares - taken >= _LEAST_OPENING
        shares, pieces = (own.shares - taken)[kept], pieces[kept]
        points = own.centres[kept] + (own.centres - shared.centres)[kept] * (taken[kept] / shares)[:, None]
        normals = np.zeros((len(pieces), 3))
        normals[:, side // 2] = -outward(side)
        areas = shares * self.side_areas(pieces, side)
        sides = np.full(len(pieces), side)
        return Facets(pieces, sides, areas, points, normals, is_on_wall[kept], sides)

    def pieces_at(self, points: Floats) -> Ints:
        """The piece in each point's cell, or else the nearest one in the cells round it; negative if there is none."""
        cells = self.lattice.cells_at(points)
        pieces = self.numbers[cells]
        if len(lost := np.flatnonzero(pieces < 0)) and self.size:
            around = self.round_cells(cells[lost])
            distances = np.linalg.norm(self.lattice.shortest(self.centroids[around] - points[lost, None]), axis=2)
            pieces[lost] = around[np.arange(len(lost)), np.where(around >= 0, distances, np.inf).argmin(axis=1)]
        return pieces

    def round_cells(self, cells: Ints) -> Ints:
        """The pieces in the 27 cells round each, `(cells, 27)`; negative where there is none."""
        around = cells[:, None]
        for axis in range(3):
            steps = [np.where(around >= 0, self.lattice.beside(around, 2 * axis + far), -1) for far in (0, 1)]
            around = np.hstack([around, *steps])
        return np.asarray(self.numbers[around])
