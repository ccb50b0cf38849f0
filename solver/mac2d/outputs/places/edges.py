"""Reading a field at the edge of a zone that pushes on the fluid, and within one that is too thin for the cells.

The pressure has a kink at such an edge, and across a thin zone it and the shear all but jump. A lattice spreads either
over a cell. So the value on an edge is extrapolated from outside the zone, and is linear from there to the far edge.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.linear import Linear, matrix
from rocflow.solver.grid.grid import Grid
from rocflow.solver.mac2d.cells.domain import Domain
from rocflow.solver.shapes.distance import TOUCHING, nearest
from rocflow.solver.shapes.shapes import Shape, pack

_THIN = 1.9  # cells. A zone with a line of the grid on each edge has two, and their centres have its own values
_OPPOSED = -0.5  # the cosine between the normals of two edges that face away from each other


class Edge(NamedTuple):
    points: Floats
    normals: Floats  # out of the zone


class Chords(NamedTuple):
    """For each of some points of a zone, the way across it from the nearest edge."""

    near: Edge
    far: Edge  # only where it is thin
    depths: Floats  # of the points, from the near edge
    is_thin: np.ndarray

    @classmethod
    def through(cls, points: Floats, zone: Shape, grid: Grid) -> "Chords":
        bodies, least = pack([zone], grid.width, grid.height), TOUCHING * min(grid.width, grid.height)
        distances, normals, _ = nearest(points, bodies)
        has_edge = np.isfinite(distances)  # one that fills the box has none
        near = Edge(points - np.where(has_edge, distances, 0)[:, None] * normals, normals)
        reached = near.points - _THIN * _cell_beyond(Edge(near.points, -normals), grid) * normals
        in_box = np.where(grid.periodic, reached, np.clip(reached, 0, [grid.width, grid.height]))
        beyond, far_normals, _ = nearest(in_box, bodies)
        has_left = has_edge & (beyond > least) & ((normals * far_normals).sum(axis=1) < _OPPOSED)
        meets_a_wall = has_edge & ~has_left & (np.abs(in_box - reached).max(axis=1) > least)
        far_points = in_box - np.where(has_left, beyond, 0)[:, None] * far_normals
        far = Edge(far_points, np.where(has_left[:, None], far_normals, -normals))
        return cls(near, far, np.abs(distances), has_left | meets_a_wall)

    def points_at(self, share: float) -> Floats:
        return self.near.points + share * (self.far.points - self.near.points)


def read_across(at: Callable[[Floats], Linear], points: Floats, zone: Shape, domain: Domain, *, kinks: bool) -> Linear:
    """A field that `at` interpolates, at points of a zone. Only one that `kinks` is mended where the zone is thick."""
    grid, rows = domain.grid, np.arange(len(points))
    chords, least = Chords.through(points, zone, grid), TOUCHING * min(grid.width, grid.height)
    is_mended = chords.is_thin | (kinks & (chords.depths < least))
    lengths = np.maximum(np.hypot(*(chords.far.points - chords.near.points).T), least)
    of_far = np.where(chords.is_thin, np.minimum(chords.depths / lengths, 1), 0)
    values = at(points) * ~is_mended
    for edge, shares in ((chords.near, 1 - of_far), (chords.far, of_far)):
        used = rows[is_mended & (shares > 0)]
        on_edge = _from_outside(at, Edge(edge.points[used], edge.normals[used]), domain)
        values += on_edge.mapped(matrix(used, np.arange(len(used)), shares[used], (len(points), len(used))))
    return values


def _from_outside(at: Callable[[Floats], Linear], edge: Edge, domain: Domain) -> Linear:
    """From one and two cells away; or as the lattice has it, where a wall or a solid leaves no room for that."""
    grid = domain.grid
    step = _cell_beyond(edge, grid) * edge.normals
    own, first, second = (in_the_box(edge.points + cells * step, grid) for cells in range(3))
    has_room = np.asarray(((second >= 0) & (second <= [grid.width, grid.height])).all(axis=1))
    if domain.shapes:
        has_room &= ~domain.covers(first) & ~domain.covers(second)
    return (at(first) * 2.0 - at(second)) * has_room + at(own) * ~has_room


def _cell_beyond(edge: Edge, grid: Grid) -> Floats:
    """The length along each normal of the cell that it leads into, or of the next if that is longer: `(points, 1)`."""
    lengths = np.full((len(edge.points), 1), TOUCHING * min(grid.width, grid.height))
    for _ in range(2):
        cells = grid.cells_at(in_the_box(edge.points + lengths * edge.normals, grid))
        lengths = np.maximum(lengths, (np.abs(edge.normals) * grid.cell_sizes[cells]).sum(axis=1, keepdims=True))
    return lengths


def in_the_box(points: Floats, grid: Grid) -> Floats:
    """Those beyond a seam are taken round to its other side."""
    return np.where(grid.periodic, points % [grid.width, grid.height], points)
