"""The staggered grid, and where each value lives on it.

The stream function is on the nodes `(ny+1, nx+1)`, and pressure and temperature are in the cells `(ny, nx)`. A *face
vector* is u on all vertical faces `(ny, nx+1)`, then v on all horizontal faces `(ny+1, nx)`.

A periodic grid has each node and face of its seam twice, once on each side. These *twins* have the same neighbours and
the same equations, and each stands for the half cell on its own side.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.sides import SIDES, Side


@dataclass(frozen=True, eq=False)
class Grid:
    x_nodes: Floats
    y_nodes: Floats
    periodic: tuple[bool, ...] = (False, False)

    @classmethod
    def uniform(cls, nx: int, ny: int, width: float, height: float) -> "Grid":
        return cls(np.linspace(0, width, nx + 1), np.linspace(0, height, ny + 1))

    @cached_property
    def nx(self) -> int:
        return len(self.x_nodes) - 1

    @cached_property
    def ny(self) -> int:
        return len(self.y_nodes) - 1

    @cached_property
    def width(self) -> float:
        return float(self.x_nodes[-1])

    @cached_property
    def height(self) -> float:
        return float(self.y_nodes[-1])

    @property
    def hx(self) -> float:
        """The mean width of a cell."""
        return self.width / self.nx

    @property
    def hy(self) -> float:
        return self.height / self.ny

    @property
    def nodes(self) -> int:
        return (self.nx + 1) * (self.ny + 1)

    @property
    def cells(self) -> int:
        return self.nx * self.ny

    @property
    def u_faces(self) -> int:
        return (self.nx + 1) * self.ny

    @property
    def faces(self) -> int:
        return self.u_faces + self.nx * (self.ny + 1)

    @cached_property
    def x_centres(self) -> Floats:
        return (self.x_nodes[1:] + self.x_nodes[:-1]) / 2

    @cached_property
    def y_centres(self) -> Floats:
        return (self.y_nodes[1:] + self.y_nodes[:-1]) / 2

    @cached_property
    def walled_centres(self) -> tuple[Floats, Floats]:
        """The centres in x and in y, with the two walls at their ends."""
        return np.r_[0, self.x_centres, self.width], np.r_[0, self.y_centres, self.height]

    @cached_property
    def node_points(self) -> Floats:
        return lattice(self.x_nodes, self.y_nodes)

    @cached_property
    def cell_points(self) -> Floats:
        return lattice(self.x_centres, self.y_centres)

    @cached_property
    def cell_sizes(self) -> Floats:
        """`(cells, 2)`."""
        return lattice(np.diff(self.x_nodes), np.diff(self.y_nodes))

    @cached_property
    def face_points(self) -> Floats:
        """The midpoints, `(faces, 2)`."""
        return np.vstack([lattice(self.x_nodes, self.y_centres), lattice(self.x_centres, self.y_nodes)])

    @cached_property
    def face_axes(self) -> Ints:
        """The axis of each face's velocity: 0 for u, 1 for v."""
        return (np.arange(self.faces) >= self.u_faces).astype(np.int64)

    @cached_property
    def face_ends(self) -> Ints:
        """The node at the low end of each face, and the one at its high end: `(2, faces)`."""
        index = np.arange(self.nodes).reshape(self.ny + 1, self.nx + 1)
        return np.array([np.append(index[:-1], index[:, :-1]), np.append(index[1:], index[:, 1:])])

    @cached_property
    def face_cells(self) -> Ints:
        """The cell behind each face, and the one ahead of it: `(2, faces)`. Beyond a wall it is −1."""
        index = padded(np.arange(self.cells).reshape(self.ny, self.nx), 1, self.periodic)
        return np.array([np.append(index[1:-1, :-1], index[:-1, 1:-1]), np.append(index[1:-1, 1:], index[1:, 1:-1])])

    @cached_property
    def cell_faces(self) -> Ints:
        """The left, right, bottom and top face of each cell: `(4, cells)`."""
        u, v = self.split_faces(np.arange(self.faces))
        return np.array([part.ravel() for part in (u[:, :-1], u[:, 1:], v[:-1], v[1:])])

    @cached_property
    def face_lengths(self) -> Floats:
        return np.append(np.repeat(np.diff(self.y_nodes), self.nx + 1), np.tile(np.diff(self.x_nodes), self.ny + 1))

    @cached_property
    def face_spans(self) -> Floats:
        """The distance across each face from centre to centre, or from a centre to the wall."""
        x, y = self.walled_centres
        return np.append(np.tile(np.diff(x), self.ny), np.repeat(np.diff(y), self.nx))

    @cached_property
    def face_gaps(self) -> Floats:
        """The same, but across a seam from centre to centre."""
        gaps = self.face_spans.copy()
        for near, far in self.twin_faces:
            gaps[near] = gaps[far] = gaps[near] + gaps[far]
        return gaps

    @cached_property
    def periods(self) -> Floats:
        """Along x and y; 0 where the grid has walls."""
        return np.multiply([self.width, self.height], self.periodic)

    @property
    def seams(self) -> list[Side]:
        """The near side of each."""
        return [side for side in SIDES if self.periodic[side.axis] and not side.is_far]

    @property
    def twin_faces(self) -> list[tuple[Ints, Ints]]:
        return [(self.wall_faces[side], self.wall_faces[side.opposite]) for side in self.seams]

    @property
    def twin_nodes(self) -> list[tuple[Ints, Ints]]:
        return [(self.wall_nodes[side], self.wall_nodes[side.opposite]) for side in self.seams]

    @cached_property
    def input_points(self) -> Floats:
        """Where each face reads an expression: at its midpoint, but at one of them for both twins."""
        points = self.face_points.copy()
        for near, far in self.twin_faces:
            points[far] = points[near]
        return points

    def nearest_image(self, offsets: Floats) -> Floats:
        """Offsets `(..., 2)`, less the whole periods in them."""
        return np.asarray(offsets - np.round(offsets / np.where(self.periodic, self.periods, np.inf)) * self.periods)

    def nodes_beside(self, nodes: Ints, axis: int) -> Ints:
        """The node before each along an axis, and the one after: `(2, nodes)`. At a wall, that is itself."""
        j, i = np.divmod(nodes, self.nx + 1)
        line, last, stride = (j, self.ny, self.nx + 1) if axis else (i, self.nx, 1)
        beside = line + np.array([[-1], [1]])
        return np.asarray(nodes + stride * ((beside % last if self.periodic[axis] else beside.clip(0, last)) - line))

    @cached_property
    def interior_nodes(self) -> Ints:
        return np.arange(self.nodes).reshape(self.ny + 1, self.nx + 1)[1:-1, 1:-1].ravel()

    @cached_property
    def rim_nodes(self) -> Ints:
        """The nodes on the walls, anticlockwise from the origin. A seam is no wall."""
        index = np.arange(self.nodes).reshape(self.ny + 1, self.nx + 1)
        rim = np.concatenate([index[0, :-1], index[:-1, -1], index[-1, :0:-1], index[:0:-1, 0]])
        walls = [nodes for side, nodes in self.wall_nodes.items() if not self.periodic[side.axis]]
        return np.asarray(rim[np.isin(rim, np.concatenate([rim[:0], *walls]))])

    @cached_property
    def wall_faces(self) -> dict[Side, Ints]:
        """The faces on each wall, in rising order."""
        by_axis = self.split_faces(np.arange(self.faces))
        return {side: side.edge_of(by_axis[side.axis]).copy() for side in SIDES}

    @cached_property
    def wall_nodes(self) -> dict[Side, Ints]:
        """The same for the nodes. A corner is on two walls."""
        index = np.arange(self.nodes).reshape(self.ny + 1, self.nx + 1)
        return {side: side.edge_of(index).copy() for side in SIDES}

    def cells_at(self, points: Floats) -> Ints:
        i = np.clip(np.searchsorted(self.x_nodes, points[:, 0]) - 1, 0, self.nx - 1)
        j = np.clip(np.searchsorted(self.y_nodes, points[:, 1]) - 1, 0, self.ny - 1)
        return np.asarray(j * self.nx + i)

    def split_faces(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Views of face vectors `(..., faces)` as u and v."""
        lead, u, v = vector.shape[:-1], vector[..., : self.u_faces], vector[..., self.u_faces :]
        return u.reshape(*lead, self.ny, self.nx + 1), v.reshape(*lead, self.ny + 1, self.nx)


def padded(index: Ints, width: int, periodic: tuple[bool, ...]) -> Ints:
    """A lattice `(y, x)` with further lines round it: from the other side across a seam, and else −1."""
    for axis, wraps in enumerate(periodic):
        widths = ((width * axis,) * 2, (width * (1 - axis),) * 2)
        index = np.pad(index, widths, "wrap") if wraps else np.pad(index, widths, constant_values=-1)
    return index


def lattice(x: Floats, y: Floats) -> Floats:
    """Every pair of an x and a y, row by row: `(len(y) · len(x), 2)`."""
    return np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])
