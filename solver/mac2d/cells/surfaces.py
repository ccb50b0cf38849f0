"""The surfaces as the grid has them: where they cut its faces, and their segments in each cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.grid.grid import Grid
from rocflow.solver.shapes.footprints import Footprint, surfaces_at

if TYPE_CHECKING:
    from rocflow.solver.mac2d.cells.outline import Pieces


@dataclass(frozen=True)
class Links:
    """The faces with one end in a solid."""

    faces: Ints
    high: np.ndarray  # whether the solid is at the high end
    points: Floats  # where they meet the surface
    depths: Floats  # from the fluid's node to the surface, along the normal
    normals: Floats
    owners: Ints  # solids


@dataclass(frozen=True)
class Segments:
    """The wetted surfaces, cell by cell."""

    surfaces: Ints
    cells: Ints
    points: Floats
    vectors: Floats  # the integral of the normal into the fluid
    lengths: Floats
    faces: Ints  # on a wall, the face that it is; else −1
    discs: Floats  # the integral of y times the normal's x: in a round flow, its area across the axis, for one radian

    def only(self, chosen: np.ndarray) -> "Segments":
        return Segments(*(each[chosen] for each in vars(self).values()))

    def with_patches(self, patches: Sequence[Footprint]) -> "Segments":
        """Those on a wall have had its number."""
        return replace(self, surfaces=surfaces_at(patches, self.surfaces, self.points))

    @property
    def are_on_walls(self) -> np.ndarray:
        """Or on their patches."""
        return self.faces >= 0

    @property
    def normals(self) -> Floats:
        return np.asarray(self.vectors / np.hypot(*self.vectors.T)[:, None])


class Medium(NamedTuple):
    """What a scalar spreads through: the fluid, or a solid that conducts. Its segments' normals point into it."""

    volumes: Floats  # its share of each cell
    wet: Floats  # of each face
    middles: Floats  # of its part of each face
    segments: Segments


def wet_middles(grid: Grid, wet: Floats, links: Links) -> Floats:
    """The middle of each face's wet part."""
    points = grid.face_points.copy()
    shift = (1 - wet[links.faces]) * grid.face_lengths[links.faces] / 2
    points[links.faces, 1 - grid.face_axes[links.faces]] += np.where(links.high, -shift, shift)
    return points


def wall_parts(grid: Grid, wet: Floats, links: Links) -> list[tuple[np.ndarray, ...]]:
    parts, middles = list[tuple[np.ndarray, ...]](), wet_middles(grid, wet, links)
    for side, faces in grid.wall_faces.items():
        faces = faces[wet[faces] > 0]
        lengths, cells = (wet * grid.face_lengths)[faces], grid.face_cells[int(not side.is_far), faces]
        vectors = lengths[:, None] * side.inward_normal
        discs = vectors[:, 0] * middles[faces, 1]
        parts.append((np.full(len(faces), side.number), cells, middles[faces], vectors, lengths, faces, discs))
    return parts


def solid_part(grid: Grid, pieces: "Pieces", volumes: Floats) -> tuple[np.ndarray, ...]:
    """Joins the pieces that share a solid, a cell and about one direction."""
    cells = pieces.cells.copy()
    unseen = volumes[cells] == 0  # in a crevice that the grid does not see
    if unseen.any():
        wet_cells = np.flatnonzero(volumes)
        cells[unseen] = wet_cells[_closest(grid.cell_points[wet_cells], pieces.points[unseen])]
    directions = np.round(np.arctan2(*pieces.normals.T) * 4 / np.pi).astype(int) % 8
    keys, groups = np.unique(np.column_stack([pieces.owners, cells, directions]), axis=0, return_inverse=True)
    lengths = np.bincount(groups, pieces.lengths)
    points, vectors = (
        np.column_stack([np.bincount(groups, pieces.lengths * component) for component in each.T])
        for each in (pieces.points, pieces.normals)
    )
    discs = np.bincount(groups, pieces.lengths * pieces.normals[:, 0] * pieces.points[:, 1])
    return WALLS + keys[:, 0], keys[:, 1], points / lengths[:, None], vectors, lengths, np.full(len(keys), -1), discs


def _closest(among: Floats, points: Floats) -> list[int]:
    """For each point, the nearest of `among`; of several, the first, which a tree alone does not promise."""
    from scipy.spatial import KDTree

    tree = KDTree(among)
    ties = tree.query_ball_point(points, tree.query(points)[0] * (1 + 1e-9), return_sorted=True)
    return [near[((among[near] - point) ** 2).sum(axis=1).argmin()] for near, point in zip(ties, points, strict=True)]


def joined(parts: list[tuple[np.ndarray, ...]]) -> Segments:
    return Segments(*(np.concatenate(column) for column in zip(*parts, strict=True)))
