"""How much of the fluid in each cell, and around each face, lies in a zone. The areas are exact."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from rocflow.solver.arrays import Floats
from rocflow.solver.grid.grid import Grid
from rocflow.solver.mac2d.cells.outline import Regions, polygon_of, split_at_lines
from rocflow.solver.shapes.errors import GeometryError
from rocflow.solver.shapes.shapes import Shape

_SLIVER = 1e-9  # of a cell: round-off


class Shares(NamedTuple):
    """A face's fluid is that of the two half cells beside it."""

    cells: Floats
    faces: Floats  # (2, faces): what the half cell behind it brings, and the one ahead


def shares_of(zones: list[Shape], grid: Grid, solids: Regions | None, where: str) -> dict[str, Shares]:
    box = shapely.box(0, 0, grid.width, grid.height)
    fluid = box if solids is None else solids.fluid
    halved = Grid(np.union1d(grid.x_nodes, grid.x_centres), np.union1d(grid.y_nodes, grid.y_centres))
    fluid_cells, fluid_halves = _gathered(grid, _areas(fluid, halved))
    shares = {}
    for zone in zones:
        within = shapely.difference if zone.outside else shapely.intersection
        region = within(fluid, polygon_of(zone))
        if not region.area > 0:
            cause = "lies within the solids" if within(box, polygon_of(zone)).area > 0 else "lies outside the box"
            raise GeometryError(
                f"flow.{zone.place} {cause}{where}; move it into the fluid, within 0 to {grid.width:g} in x and "
                f"0 to {grid.height:g} in y."
            )
        cells, halves = _gathered(grid, _areas(region, halved))
        shares[zone.place] = Shares(_share(cells, fluid_cells), _share(halves, fluid_halves.sum(axis=0)))
    return shares


def _share(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.clip(part / np.where(whole > 0, whole, np.inf), 0, 1))


def _areas(region: Any, grid: Grid) -> Floats:
    """Of a region in each cell, `(ny, nx)`, by the divergence theorem.

    A piece of outline that falls opens the region to its right: in the rest of its cell, and in all the cells beyond.
    """
    falls, in_own_cell = np.zeros((2, grid.cells))
    for polygon in shapely.get_parts(region):
        for k, ring in enumerate(shapely.get_rings(polygon)):
            is_outer = k == 0
            points = split_at_lines(shapely.get_coordinates(ring)[:: 1 if ring.is_ccw == is_outer else -1], grid)
            middles, fall = (points[1:] + points[:-1]) / 2, -np.diff(points[:, 1])
            cells = grid.cells_at(middles)
            falls += np.bincount(cells, fall, grid.cells)
            in_own_cell += np.bincount(cells, fall * (grid.x_nodes[cells % grid.nx + 1] - middles[:, 0]), grid.cells)
    falls = falls.reshape(grid.ny, grid.nx)
    areas = in_own_cell.reshape(falls.shape) + (np.cumsum(falls, axis=1) - falls) * np.diff(grid.x_nodes)
    return np.where(areas > _SLIVER * grid.cell_sizes.prod(axis=1).reshape(areas.shape), areas, 0)


def _gathered(grid: Grid, quarters: Floats) -> tuple[Floats, Floats]:
    """Areas in the quarters of the cells, summed over each cell, and over the half cells beside each face."""
    by_cell = quarters.reshape(grid.ny, 2, grid.nx, 2).transpose(0, 2, 1, 3).reshape(grid.cells, 2, 2)
    halves = np.stack([by_cell.sum(axis=1), by_cell.sum(axis=2)])  # (axis, cell, low or high half)
    behind, ahead = grid.face_cells
    beside = [halves[grid.face_axes, behind, 1] * (behind >= 0), halves[grid.face_axes, ahead, 0] * (ahead >= 0)]
    return by_cell.sum(axis=(1, 2)), np.array(beside)
