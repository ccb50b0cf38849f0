"""Where a solid or a crevice is narrower than a cell, and which values stand in for those that the grid lacks there."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.flow.legacy import is_edition_2
from rocflow.solver.mac2d.cells.thin import facing_cells
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.stencils.crevices import mouths_of
from rocflow.solver.mac2d.stencils.interpolation import closest
from rocflow.solver.shapes.distance import TOUCHING, nearest
from rocflow.solver.shapes.footprints import surfaces_at


class UnseenWalls(NamedTuple):
    """The faces of the walls that are wet, but so close to a solid that the grid takes them for dry."""

    faces: Ints
    walls: Ints
    mouths: Ints  # the cells whose pressure they have


class Narrows(NamedTuple):
    facing: Ints  # for each segment: the cell whose pressure acts on it. A crevice has that of its mouth
    loose: Ints  # the faces of the split cells, whose momentum equations no pressure meets
    holders: Ints  # for each of those: the surface that splits its cell
    sound: Ints  # for each face: itself, or if it is loose, the nearest along the same axis that is not
    unseen: UnseenWalls


def narrows_of(layout: Layout) -> Narrows:
    grid, cuts, boundary, segments = layout.grid, layout.cuts, layout.boundary, layout.cuts.segments
    facing, sound, none = segments.cells.copy(), np.arange(grid.faces), np.zeros(0, dtype=np.int64)
    if is_edition_2(layout.flow) or not layout.flow.solids:
        facing = facing_cells(grid, cuts.split, cuts.volumes, segments.cells, segments.points, segments.normals)
        return Narrows(facing, none, none, sound, UnseenWalls(none, none, none))
    in_crevice = ~boundary.has_pressure[facing]
    facing[in_crevice] = mouths_of(layout, boundary.has_pressure, facing[in_crevice], segments.points[in_crevice])

    is_loose = boundary.active & (cuts.pressure_weights(grid) < 1)
    for axis in range(2):
        chosen, others = (each & (grid.face_axes == axis) for each in (is_loose, boundary.active & ~is_loose))
        sound[chosen] = closest(grid.face_points, others, grid.face_points[chosen])
    splitting = np.isin(segments.cells, cuts.split) & ~segments.are_on_walls
    holders = segments.surfaces[closest(segments.points, splitting, grid.face_points[is_loose])]
    return Narrows(facing, np.flatnonzero(is_loose), holders, sound, _unseen_walls(layout))


def _unseen_walls(layout: Layout) -> UnseenWalls:
    grid = layout.grid
    faces = np.concatenate(list(grid.wall_faces.values()))
    walls = np.concatenate([np.full(len(each), side.number) for side, each in grid.wall_faces.items()])
    walls = surfaces_at(layout.domain.patches, walls, grid.face_points[faces])
    is_wet = nearest(grid.face_points[faces], layout.domain.bodies)[0] > TOUCHING * max(grid.width, grid.height)
    chosen = is_wet & (layout.cuts.wet[faces] == 0) & (grid.face_cells[:, faces] < 0).any(axis=0)
    mouths = closest(grid.cell_points, layout.boundary.has_pressure, grid.face_points[faces[chosen]])
    return UnseenWalls(faces[chosen], walls[chosen], mouths)
