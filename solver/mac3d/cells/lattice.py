"""The cells of a 3-D grid. They are numbered with x fastest, and a cell's *sides* as the walls are."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats, Ints

AXES, SIDES = range(3), range(6)


def outward(side: int) -> int:
    return 2 * (side % 2) - 1


@dataclass(frozen=True, eq=False)
class Lattice:
    lines: tuple[Floats, ...]
    periodic: tuple[bool, ...]

    @cached_property
    def counts(self) -> tuple[int, ...]:
        return tuple(len(each) - 1 for each in self.lines)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of an array over the cells: `(nz, ny, nx)`."""
        return self.counts[::-1]

    @property
    def size(self) -> int:
        return math.prod(self.counts)

    @cached_property
    def box(self) -> Floats:
        return np.array([each[-1] for each in self.lines])

    @cached_property
    def periods(self) -> Floats:
        """0 along an axis that has walls."""
        return np.asarray(self.box * self.periodic)

    @cached_property
    def widths(self) -> list[Floats]:
        return [np.diff(each) for each in self.lines]

    @cached_property
    def middles(self) -> list[Floats]:
        return [(each[1:] + each[:-1]) / 2 for each in self.lines]

    def stride(self, axis: int) -> int:
        return math.prod(self.counts[:axis])

    def index(self, cells: Ints, axis: int) -> Ints:
        """How many cells lie before each along this axis."""
        return np.asarray(cells // self.stride(axis) % self.counts[axis])

    def sizes(self, cells: Ints) -> Floats:
        """`(cells, 3)`."""
        return np.column_stack([self.widths[axis][self.index(cells, axis)] for axis in AXES])

    def centres(self, cells: Ints) -> Floats:
        return np.column_stack([self.middles[axis][self.index(cells, axis)] for axis in AXES])

    def beside(self, cells: Ints, side: int) -> Ints:
        """The next cell, across a seam too; −1 beyond a wall."""
        axis, index = side // 2, self.index(cells, side // 2)
        following = (index + outward(side)) % self.counts[axis]
        found = cells + (following - index) * self.stride(axis)
        return np.asarray(found if self.periodic[axis] else np.where(following == index + outward(side), found, -1))

    def cells_at(self, points: Floats) -> Ints:
        """The nearest, for a point beyond a wall."""
        points, cells = self.wrapped(points), np.zeros(len(points), dtype=np.int64)
        for axis, lines in enumerate(self.lines):
            cells += np.searchsorted(lines[1:-1], points[:, axis]) * self.stride(axis)
        return cells

    def wrapped(self, points: Floats) -> Floats:
        """Brought back into the box, if they have passed a seam."""
        return np.asarray(np.where(self.periodic, points % self.box, points)) if any(self.periodic) else points

    def shortest(self, offsets: Floats) -> Floats:
        """Offsets `(..., 3)`, less the whole periods in them."""
        return np.asarray(offsets - np.round(offsets / self.box) * self.periods) if any(self.periodic) else offsets

    def block(self, extent: Floats) -> Ints:
        """The cells that reach between this low and this high corner."""
        x, y, z = (
            np.flatnonzero((lines[1:] > low) & (lines[:-1] < high)) * self.stride(axis)
            for axis, (lines, (low, high)) in enumerate(zip(self.lines, extent.T, strict=True))
        )
        return np.asarray((z[:, None, None] + y[:, None] + x).ravel())
