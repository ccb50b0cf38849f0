"""A cell with fluid and no equation lies in a crevice, and takes the pressure at that crevice's mouth."""

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.linear import matrix
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.stencils.interpolation import closest


def mouths_of(layout: Layout, has_pressure: np.ndarray, cells: Ints, points: Floats) -> Ints:
    """For these points, which lie in these cells: the nearest cell that has a pressure, on their side of any plate."""
    grid = layout.grid
    nearest = closest(grid.cell_points, has_pressure, points)
    if not len(cells) or all(solid.shape != "plate" for solid in layout.flow.solids.values()):
        return nearest
    from scipy.sparse.csgraph import dijkstra

    faces = np.flatnonzero((layout.cuts.wet > 0) & (grid.face_cells >= 0).all(axis=0))
    behind, ahead = grid.face_cells[:, faces]
    ways = matrix(behind, ahead, grid.face_gaps[faces], (grid.cells, grid.cells))
    starts = np.flatnonzero(has_pressure)
    reached_from = dijkstra(ways, False, starts, return_predecessors=True, min_only=True)[2][cells]
    return np.where(reached_from >= 0, reached_from, nearest)
