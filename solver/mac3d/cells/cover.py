"""Which cells a body fills, and its distance at a few samples within each cell that its surface may cross."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.mac3d.cells.lattice import Lattice
from rocflow.solver.shapes.bodies import Body, Figure

STEPS = 4  # between the samples along each side of a cell. A curved surface is then right to a sixteenth of h²
# The samples keep just inside their cell, so that a surface which lies on a grid line cuts no cell.
_INSET = 1 - 1e-7
_ALONG = np.linspace(-0.5, 0.5, STEPS + 1) * _INSET
_SAMPLES = np.stack(np.meshgrid(_ALONG, _ALONG, _ALONG, indexing="ij")[::-1], axis=-1).reshape(-1, 3)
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
    cover = union([_of_figure(figure, lattice) for figure in body.figures], lattice)
    return cover.inverted() if body.outside else cover


def union(covers: list[Cover], lattice: Lattice) -> Cover:
    filled = reduce(np.logical_or, (each.filled for each in covers), np.zeros(lattice.size, dtype=bool))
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


def _of_figure(figure: Figure, lattice: Lattice) -> Cover:
    cells = lattice.block(figure.extent)
    centres, sizes = lattice.centres(cells), lattice.sizes(cells)
    is_inside, is_outside = np.ones(len(cells), dtype=bool), np.zeros(len(cells), dtype=bool)
    for bound, distance in zip(figure.bounds, figure.distances(centres), strict=True):
        reach = np.linalg.norm(sizes[:, bound.axes], axis=1) / 2 * _INSET
        is_inside &= distance < -reach
        is_outside |= distance > reach
    filled = np.zeros(lattice.size, dtype=bool)
    filled[cells[is_inside]] = True
    unsure = np.flatnonzero(~is_inside & ~is_outside)
    depths = np.empty((len(unsure), len(_SAMPLES)))
    for start in range(0, len(unsure), _AT_ONCE):
        some = unsure[start : start + _AT_ONCE]
        depths[start : start + _AT_ONCE] = _depths(figure, centres[some, None] + sizes[some, None] * _SAMPLES)
    return _settled(filled, cells[unsure], depths)


def _depths(figure: Figure, samples: Floats) -> Floats:
    """A bound that misses a cell is left out there, or its nearness would bend the surface that does cross it."""
    each = [
        np.where(distance.max(axis=1, keepdims=True) < 0, np.inf, -distance) for distance in figure.distances(samples)
    ]
    return np.asarray(reduce(np.minimum, each))
