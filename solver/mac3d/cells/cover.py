"""Which cells a body fills, and its distance at a few samples within each cell that its surface may cross."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.mac3d.cells.lattice import Lattice
from rocflow.solver.shapes.bodies import Body, Bound, Figure

STEPS = 4  # between the samples along each side of a cell. A curved surface is then right to a sixteenth of h²
# The samples keep just inside their cell, so that a surface which lies on a grid line cuts no cell.
_INSET = 1 - 1e-7
_ALONG = np.linspace(-0.5, 0.5, STEPS + 1) * _INSET
_SAMPLES = np.stack(np.meshgrid(_ALONG, _ALONG, _ALONG, indexing="ij")[::-1], axis=-1).reshape(-1, 3)
_IS_ODD = np.indices((STEPS + 1,) * 3).reshape(3, -1)[::-1].T % 2  # of each sample, along each axis
_EVEN = np.flatnonzero(~_IS_ODD.any(axis=1))
_BETWEEN = np.maximum(1 - np.abs(np.arange(STEPS + 1)[:, None] - np.arange(0, STEPS + 1, 2)) / 2, 0)
_FROM_EVEN = np.kron(np.kron(_BETWEEN, _BETWEEN), _BETWEEN)
_HAIR = 1e-14  # of the box. A sample on the face between two figures is then within both
_AT_ONCE = 2000  # cells, whose samples fit in the processor's cache


class Cover(NamedTuple):
    filled: np.ndarray  # for each cell of the lattice
    cut: Ints  # in rising order
    depths: Floats  # (cut, samples): how far inside each sample is; negative outside

    def inverted(self) -> "Cover":
        filled = ~self.filled
        filled[self.cut] = False
        return Cover(filled, self.cut, -self.depths)


def cover_of(body: Body, lattice: Lattice) -> Cover:
    filled = np.zeros(lattice.size, dtype=bool)
    cuts = [_of_figure(figure, lattice, filled) for figure in body.figures]
    cover = _joined(filled, cuts)
    return cover.inverted() if body.outside else cover


def union(covers: list[Cover], lattice: Lattice) -> Cover:
    filled = reduce(np.logical_or, (each.filled for each in covers), np.zeros(lattice.size, dtype=bool))
    return _joined(filled, covers)


def _joined(filled: np.ndarray, covers: list[Cover]) -> Cover:
    """`filled` has the cells that any of them fills."""
    cut = np.unique(np.concatenate([np.zeros(0, dtype=np.int64), *(each.cut[~filled[each.cut]] for each in covers)]))
    depths = np.full((len(cut), len(_SAMPLES)), -np.inf)
    for each in covers:
        counts = ~filled[each.cut]
        rows = np.searchsorted(cut, each.cut[counts])
        depths[rows] = np.maximum(depths[rows], each.depths[counts])
    return _settled(filled, cut, depths)


def _settled(filled: np.ndarray, cells: Ints, depths: Floats) -> Cover:
    """Without the cells that prove to be wholly inside or outside."""
    is_inside, is_cut = depths.min(axis=1) > 0, (depths.max(axis=1) > 0) & (depths.min(axis=1) <= 0)
    filled[cells[is_inside]] = True
    return Cover(filled, cells[is_cut], depths[is_cut])


def _of_figure(figure: Figure, lattice: Lattice, filled: np.ndarray) -> Cover:
    """It adds to the cells that are `filled`, and looks only at those within its own reach."""
    cells = lattice.block(figure.reach)
    cells = cells[~filled[cells]]
    centres, sizes = lattice.centres(cells), lattice.sizes(cells)
    is_inside, is_outside = np.ones(len(cells), dtype=bool), np.zeros(len(cells), dtype=bool)
    for bound, distance in zip(figure.bounds, figure.distances(centres), strict=True):
        reach = np.linalg.norm(sizes[:, bound.axes], axis=1) / 2 * _INSET * bound.slack
        is_inside &= distance < -reach
        is_outside |= distance > reach
    filled[cells[is_inside]] = True
    unsure = np.flatnonzero(~is_inside & ~is_outside)
    depths = np.empty((len(unsure), len(_SAMPLES)))
    for start in range(0, len(unsure), _AT_ONCE):
        some = unsure[start : start + _AT_ONCE]
        depths[start : start + _AT_ONCE] = _depths(figure, centres[some], sizes[some])
    return _settled(filled, cells[unsure], depths + _HAIR * lattice.box.max())


def _depths(figure: Figure, centres: Floats, sizes: Floats) -> Floats:
    """A bound that misses a cell is left out there, or its nearness would bend the surface that does cross it."""
    samples = (centres - figure.shift)[:, None] + sizes[:, None] * _SAMPLES
    distances = [_sparing(each, samples, sizes) if each.is_costly else each.distance(samples) for each in figure.bounds]
    each = [np.where(distance.max(axis=1, keepdims=True) < 0, np.inf, -distance) for distance in distances]
    return np.asarray(reduce(np.minimum, each))


def _sparing(bound: Bound, samples: Floats, sizes: Floats) -> Floats:
    """At every second sample. The others are interpolated, unless the surface may pass near them."""
    known = bound.distance(samples[:, _EVEN])
    distances = known @ _FROM_EVEN.T
    # The distance may sag between two samples by half the way from one to the other, as it does across a thin fin.
    sags = bound.slack * np.sqrt(sizes**2 @ _IS_ODD.T) / STEPS
    rows, columns = np.nonzero((np.abs(distances) < sags) | _straddles(known))
    distances[rows, columns] = bound.distance(samples[rows, columns])
    return np.asarray(distances)


def _straddles(known: Floats) -> np.ndarray:
    """For each sample: whether those that it is interpolated from lie on both sides of the surface."""
    inner = (known < 0) @ _FROM_EVEN.T
    return np.asarray((inner > 0) & (inner < 1))
