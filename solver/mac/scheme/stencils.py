"""Velocity and vorticity as linear maps, on the faces and at their ends.

A face ends at a node, or where a solid cuts it. Every derivative in the momentum equation is a difference between the
two ends of a face, so that walls and solids differ only in the values that they give there.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.geometry.distance import TOUCHING
from rocflow.solver.geometry.motion import INVERSE
from rocflow.solver.mac.layout.layout import Layout, tangential_place
from rocflow.solver.mac.scheme.linear import RISE, Algebra, Linear, matrix


class Stencils:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.algebra = layout, Algebra(layout.width, layout.motion)
        grid, links = layout.grid, layout.cuts.links
        self.wet_lengths = layout.cuts.wet * grid.face_lengths
        self.signs = 1.0 - 2 * grid.face_axes  # u = ∂ψ/∂y, and v = −∂ψ/∂x
        self.flux = self.algebra.of(
            np.arange(grid.faces), grid.face_ends, RISE * self.signs * (self.wet_lengths > 0), grid.faces
        )
        self.velocity = self._per_length(self.flux)
        self.ends = grid.face_ends.copy()  # numbers the nodes, and then the cuts
        self.ends[links.high.astype(int), links.faces] = grid.nodes + np.arange(len(links.faces))

        (u, du_dy), (v, dv_dx) = (self._at_nodes(axis) for axis in range(2))
        u_cut, v_cut = self.surface_velocity(links.points, links.owners)
        self.at_ends = (self.algebra.stack([u, u_cut]), self.algebra.stack([v, v_cut]))
        self.vorticity = self.algebra.stack([dv_dx - du_dy, self._at_cuts(dv_dx - du_dy)])

    def inputs(self, count: int, *places: str) -> Linear:
        """The inputs at these places, each in the row of its target."""
        return self.algebra.of(*self.layout.entries(*places), 1.0, count)

    def field(self, where: slice) -> Linear:
        count = where.stop - where.start
        return self.algebra.of(np.arange(count), np.arange(where.start, where.stop), 1.0, count)

    def _per_length(self, values: Linear) -> Linear:
        grid = self.layout.grid
        return (values * np.abs(self.layout.velocity_factors)).scaled(INVERSE, 1 - grid.face_axes, grid.face_points)

    def _between_ends(self, low: float, high: float, weights: Floats) -> csr_array:
        faces = len(weights)
        return matrix(np.arange(faces), self.ends, np.array([[low], [high]]) * weights, (faces, len(self.vorticity)))

    def slope(self, at_ends: Linear, weights: Floats) -> Linear:
        """The derivative along each face, times its weight."""
        return self._per_length(at_ends.mapped(self._between_ends(-1, 1, weights)))

    def mean(self, at_ends: Linear, weights: Floats) -> Linear:
        return at_ends.mapped(self._between_ends(0.5, 0.5, weights))

    @cached_property
    def walled(self) -> tuple[Linear, list[Ints]]:
        """The velocity of the faces and then of the walls; and its rows for u `(ny+2, nx+1)` and v `(ny+1, nx+2)`.

        A wall that does not stick has the velocity of the face beside it.
        """
        layout, grid = self.layout, self.layout.grid
        u, v = grid.split_faces(np.arange(grid.faces))
        index = [np.pad(u, ((1, 1), (0, 0)), "edge"), np.pad(v, ((0, 0), (1, 1)), "edge")]
        parts, first = [self.velocity], grid.faces
        for side, row in enumerate((index[1][:, 0], index[1][:, -1], index[0][0], index[0][-1])):
            sticks = np.isin(grid.wall_nodes[side], layout.sticking_nodes(side))
            row[sticks] = first + np.flatnonzero(sticks)
            parts.append(self.inputs(grid.nodes, tangential_place(side))[grid.wall_nodes[side]])
            first += len(row)
        return self.algebra.stack(parts), index

    def _at_nodes(self, axis: int) -> tuple[Linear, Linear]:
        """One component at the fluid's nodes, and its derivative across its own direction (Shortley-Weller)."""
        grid, (values, index) = self.layout.grid, self.walled
        lengths = np.pad(grid.split_faces(self.wet_lengths)[axis], ((1 - axis,) * 2, (axis,) * 2))
        sides = (np.s_[:, :-1], np.s_[:, 1:]) if axis else (np.s_[:-1], np.s_[1:])
        rows, (low, high) = (np.array([each[side].ravel() for side in sides]) for each in (index[axis], lengths))
        inverse = 1 / np.where(self.layout.cuts.owners < 0, low + high, np.inf)
        nodes, shape = np.arange(grid.nodes), (grid.nodes, len(values))
        slope = values.mapped(matrix(nodes, rows, 2 * RISE * inverse, shape))
        between = values.mapped(matrix(nodes, rows, np.array([high, low]) * inverse, shape))
        return between, slope.scaled(INVERSE, 1 - axis, grid.node_points)

    def of_solids(self, key: str, owners: Ints) -> Linear:
        names = list(self.layout.flow.solids)
        return self.inputs(max(len(names), 1), *(f"solids.{name}.{key}" for name in names))[owners]

    def surface_velocity(self, points: Floats, owners: Ints) -> tuple[Linear, Linear]:
        """u and v at points on the solids."""
        radial = points - self.layout.domain.bodies.table[owners, 1:3]
        radial /= np.hypot(*radial.T)[:, None] + 1e-300
        speed = self.of_solids("spin.speed", owners)
        return speed * -radial[:, 1], speed * radial[:, 0]

    def _at_cuts(self, at_nodes: Linear) -> Linear:
        """Thom's value belongs to the foot of the normal, so it is carried along the surface to the cut.

        Without that, the pressure on a curved surface would be only first order.
        """
        grid, links, total = self.layout.grid, self.layout.cuts.links, self._wall_vorticity()
        nodes = grid.face_ends[1 - links.high, links.faces]
        offsets = links.points - grid.node_points[nodes]
        offsets -= (offsets * links.normals).sum(axis=1)[:, None] * links.normals
        fluid = np.pad((self.layout.cuts.owners < 0).reshape(grid.ny + 1, -1), 1)
        j, i = (each + 1 for each in np.divmod(nodes, grid.nx + 1))
        for axis, (dj, di) in enumerate(((0, 1), (1, 0))):
            stride = dj * (grid.nx + 1) + di
            low, high = nodes - stride * fluid[j - dj, i - di], nodes + stride * fluid[j + dj, i + di]
            span = (grid.node_points[high] - grid.node_points[low])[:, axis]
            total += (at_nodes[high] - at_nodes[low]) * (offsets[:, axis] / np.where(span > 0, span, np.inf)).round(9)
        return total

    def _wall_vorticity(self) -> Linear:
        """Thom's formula along the normal: ω = −2 (ψ − ψ of the solid) / d², and what spin adds."""
        grid, links = self.layout.grid, self.layout.cuts.links
        count, ends = len(links.faces), grid.face_ends[:, links.faces]
        rise = self.algebra.of(np.arange(count), ends, -RISE * np.where(links.high, 1, -1), count)
        speed = self.of_solids("spin.speed", links.owners) * self.layout.domain.bodies.table[links.owners, 0]
        # On a pinned line, the scale that counts is the one on the solid's side.
        points = grid.face_points[links.faces] - TOUCHING * min(grid.width, grid.height) * links.normals
        points = np.clip(points, 0, [grid.width, grid.height])
        total = self.of_solids("spin", links.owners)
        for axis in range(2):
            per_depth = (rise * (1 / links.depths)).scaled(INVERSE, axis, points) + speed
            total -= (per_depth * (2 * links.normals[:, axis] ** 2 / links.depths)).scaled(INVERSE, axis, points)
        return total


def bilinear(x: Floats, y: Floats, points: Floats, valid: np.ndarray) -> csr_array:
    """Interpolation from the `valid` points of a lattice. Beyond its edge the value stays constant."""
    corners, weights = [], []
    for lines, own in zip((x, y), points.T, strict=True):
        low = np.clip(np.searchsorted(lines, own) - 1, 0, max(len(lines) - 2, 0))
        high = np.minimum(low + 1, len(lines) - 1)
        share = np.clip((own - lines[low]) / np.maximum(lines[high] - lines[low], 1e-300), 0, 1).round(9)
        corners.append(np.array([low, high]))
        weights.append(np.array([1 - share, share]))
    columns = (corners[1][:, None] * len(x) + corners[0]).reshape(4, -1)
    shares = (weights[1][:, None] * weights[0]).reshape(4, -1) * valid[columns]
    shares += (shares.sum(axis=0) == 0) * valid[columns]
    return matrix(np.arange(len(points)), columns, shares / (shares.sum(axis=0) + 1e-300), (len(points), len(valid)))


def filling(valid: np.ndarray, layers: int, *, sloped: bool = True) -> tuple[csr_array, np.ndarray]:
    """A map that extends a lattice's `valid` values over the points beside them, and which points then have one.

    It extrapolates along each axis that has two values in a row, and otherwise copies the neighbours.
    """
    size, index = valid.size, np.pad(np.arange(valid.size).reshape(valid.shape), 2, constant_values=-1)
    known = np.append(valid, False)
    total = matrix(np.arange(size), np.arange(size), valid.ravel(), (size, size))
    for _ in range(layers):
        j, i = (each + 2 for each in np.nonzero(~known[:-1].reshape(valid.shape)))
        steps = ((0, 1), (0, -1), (1, 0), (-1, 0))
        near, far = (np.array([index[j + k * dj, i + k * di] for dj, di in steps]) for k in (1, 2))
        lines = known[near] & known[far] & sloped
        used = np.where(lines.any(axis=0), lines, known[near])
        shares = used / np.maximum(used.sum(axis=0), 1)
        step = matrix(
            index[j, i], np.array([near, far]), np.array([shares * (1 + lines), -shares * lines]), (size, size)
        )
        total = total + step @ total
        known[index[j, i]] = used.any(axis=0)
    return csr_array(total), known[:-1]
