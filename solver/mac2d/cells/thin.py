"""Where a solid is so thin that it passes between the nodes, and leaves fluid on both its sides in one cell.

Its nodes share one ψ, so it still holds the flow back. But such a *split* cell has one pressure for both sides.
"""

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.grid.grid import Grid

LOOSE = 1e-3  # the weight of a split cell's faces, wherever pressures are fitted to the momentum equation
_OPPOSED = -1e-6  # the cosine between the normals of the two sides, at most: a right angle splits no cell


def split_cells(grid: Grid, clusters: Ints, cells: Ints, points: Floats, vectors: Floats) -> Ints:
    """From the solids' segments. There are none while each solid's nodes hang together, as they do at a mere tip."""
    from scipy import ndimage

    if ndimage.label((clusters >= 0).reshape(grid.ny + 1, -1))[1] <= len(np.unique(clusters[clusters >= 0])):
        return cells[:0]
    lengths = np.hypot(*vectors.T)
    normals = vectors / lengths[:, None]
    order, longest = np.argsort(lengths), np.zeros(grid.cells, dtype=np.int64)
    longest[cells[order]] = order
    other = longest[cells]
    opposed = (normals * normals[other]).sum(axis=1) < _OPPOSED
    return np.unique(cells[opposed & (((points - points[other]) * normals[other]).sum(axis=1) < 0)])


def facing_cells(grid: Grid, split: Ints, volumes: Floats, cells: Ints, points: Floats, normals: Floats) -> Ints:
    """For each segment, the cell whose pressure acts on it: its own, or if that is split, the next on its side."""
    found, steps = cells.copy(), normals * np.abs(normals * grid.cell_sizes[cells]).sum(axis=1, keepdims=True)
    for reach in (0.25, 0.5, 0.75, 1, 1.5) if len(split) else ():
        further = grid.cells_at(points + reach * steps)
        found = np.where(np.isin(found, split) & ~np.isin(further, split) & (volumes[further] > 0), further, found)
    return found
