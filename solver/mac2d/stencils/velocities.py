"""Velocity and vorticity as linear maps, on the faces and at their ends.

A face ends at a node, or where a solid cuts it. Every derivative in the momentum equation is a difference between the
two ends of a face, so that walls and solids differ only in the values that they give there.

In a round flow, ψ is Stokes's, and areas and volumes are those of one radian: `times_radius` and `over_radius` make
them so, and do nothing in a planar flow.
"""

from functools import cached_property
from itertools import chain
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.linear import RISE, Linear, matrix
from rocflow.solver.flow.sides import SIDES, Side
from rocflow.solver.flow.volumes import expressions, zone_of
from rocflow.solver.grid.motion import INVERSE, SCALE
from rocflow.solver.mac2d.layout.columns import Columns
from rocflow.solver.mac2d.layout.fields import VELOCITY, Field
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.shapes.distance import TOUCHING


def _beyond(lattice: np.ndarray, axis: int, mode: Literal["wrap", "edge", "constant"]) -> np.ndarray:
    """A lattice `(y, x)` with one more line at each end of an axis."""
    return np.pad(lattice, ((axis, axis), (1 - axis, 1 - axis)), mode)


class Velocities(Columns):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        grid, links, self.is_round = layout.grid, layout.cuts.links, layout.flow.is_round
        self.wet_lengths = layout.cuts.wet * grid.face_lengths
        self.signs = 1.0 - 2 * grid.face_axes  # u = ∂ψ/∂y, and v = −∂ψ/∂x
        self.flux = self.algebra.of(
            np.arange(grid.faces), grid.face_ends, RISE * self.signs * (self.wet_lengths > 0), grid.faces
        )
        self.velocity = self._per_area(self.flux)
        self.ends = grid.face_ends.copy()  # numbers the nodes, and then the cuts
        self.ends[links.high.astype(int), links.faces] = grid.nodes + np.arange(len(links.faces))
        self.end_points = np.vstack([grid.node_points, links.points])

        (u, du_dy), (v, dv_dx) = (self._at_nodes(axis) for axis in range(2))
        u_cut, v_cut = self.surface_velocity(links.points, links.owners)
        self.at_ends = (self.algebra.stack([u, u_cut]), self.algebra.stack([v, v_cut]))
        self.shearing_at_nodes = du_dy, dv_dx  # its two addends
        self.vorticity = self.algebra.stack([dv_dx - du_dy, self._at_cuts(dv_dx - du_dy)])

    def on_faces(self, *keys: str) -> Linear:
        """The flow's expressions with these keys, plus each zone's in its share of every face's fluid."""
        grid, total = self.layout.grid, self.algebra.zero(self.layout.grid.faces)
        for place, _ in chain.from_iterable(expressions(self.layout.flow, key) for key in keys):
            given, zone = self.inputs(grid.faces, place), zone_of(self.layout.flow, place)
            total += self._in_zone(given, self.layout.domain.zone_shares[zone].faces) if zone else given
        return total

    def _in_zone(self, on_faces: Linear, shares: Floats) -> Linear:
        """Where the grid moves, the half cells on either side of a face may stretch differently."""
        grid = self.layout.grid
        behind, ahead = (
            (on_faces * share).scaled(SCALE, grid.face_axes, grid.cell_points[cells])
            for share, cells in zip(shares, grid.face_cells, strict=True)
        )
        return (behind + ahead).scaled(INVERSE, grid.face_axes, grid.face_points)

    def in_cells(self, place: str, key: str | None = None) -> Linear:
        """The input from this place, times the share of each cell that is fluid and in the place's zone."""
        layout, zone = self.layout, zone_of(self.layout.flow, place)
        shares = layout.cuts.volumes * (layout.domain.zone_shares[zone].cells if zone else 1)
        return self.inputs(layout.grid.cells, key or place) * shares

    def value(self, field: Field) -> Linear:
        """A field at its own sites."""
        return self.velocity if field is VELOCITY else self._scalars[field]

    @cached_property
    def _scalars(self) -> dict[Field, Linear]:
        return {each: self.field(where) for each, where in self.layout.scalars.items()}

    def per_length(self, values: Linear) -> Linear:
        grid = self.layout.grid
        per_length = 1 / np.where(self.wet_lengths > 0, self.wet_lengths, np.inf)
        return (values * per_length).scaled(INVERSE, 1 - grid.face_axes, grid.face_points)

    def _per_area(self, values: Linear) -> Linear:
        return self.per_length(values).over_radius(self.layout.boundary.wet_middles)

    def _between_ends(self, low: float, high: float, weights: Floats) -> csr_array:
        faces = len(weights)
        return matrix(np.arange(faces), self.ends, np.array([[low], [high]]) * weights, (faces, len(self.vorticity)))

    def slope(self, at_ends: Linear, weights: Floats, shares: tuple[float, float] = (-1, 1)) -> Linear:
        """The derivative along each face, times its weight. Other `shares` give the part that one end has in it."""
        return self.per_length(at_ends.mapped(self._between_ends(*shares, weights)))

    def spreading(self, at_ends: Linear, weights: Floats, shares: tuple[float, float] = (-1, 1)) -> Linear:
        """The same as a divergence has it: along y in a round flow, that is ∂(y · value)/∂y over y."""
        return self._per_area(at_ends.times_radius(self.end_points).mapped(self._between_ends(*shares, weights)))

    def slope_through(self, weights: Floats) -> Linear:
        """The derivative across each face of the velocity through it, times its weight. Continuity gives it."""
        (u, v), grid = self.at_ends, self.layout.grid
        on_u_faces, on_v_faces = (-weights * (grid.face_axes == axis) for axis in range(2))
        total = self.spreading(v, on_u_faces) + self.slope(u, on_v_faces)
        return total + (self.velocity * on_v_faces).over_radius(grid.face_points) if self.is_round else total

    def mean(self, at_ends: Linear, weights: Floats) -> Linear:
        return at_ends.mapped(self._between_ends(0.5, 0.5, weights))

    def in_centres(self, on_faces: Linear, axis: int) -> Linear:
        """Over each cell's two faces across this axis, by their wet lengths."""
        grid = self.layout.grid
        faces = grid.cell_faces[2 * axis : 2 * axis + 2]
        wet = self.layout.cuts.wet[faces]
        shares = wet / (wet.sum(axis=0) + 1e-300)
        return on_faces.mapped(matrix(np.arange(grid.cells), faces, shares, (grid.cells, grid.faces)))

    @cached_property
    def active_by_axis(self) -> list[Floats]:
        """Weights that pick the faces with a momentum equation for u, and those with one for v."""
        return [self.layout.boundary.active * (self.layout.grid.face_axes == axis) * 1.0 for axis in range(2)]

    @cached_property
    def tangential_velocity(self) -> Linear:
        """On each face, the component along it."""
        (u, v), (on_u_faces, on_v_faces) = self.at_ends, self.active_by_axis
        return self.mean(v, on_u_faces) + self.mean(u, on_v_faces)

    @cached_property
    def pressure_gradient(self) -> Linear:
        """Across each face. Beyond an open wall stands that wall's pressure."""
        grid, cells = self.layout.grid, self.layout.grid.face_cells
        per_span = self.layout.boundary.active / grid.face_gaps
        across = matrix(np.arange(grid.faces), cells, RISE * per_span * (cells >= 0), (grid.faces, grid.cells))
        outside = self.inputs(grid.faces, *self.layout.inputs.pressure_places)
        rise = self.field(self.layout.p).mapped(across) + outside * np.where(cells[0] < 0, -per_span, per_span)
        return rise.scaled(INVERSE, grid.face_axes, grid.face_points)

    @cached_property
    def wall_shear(self) -> Linear:
        """Where the faces meet a solid: the vorticity, less that of the solid's own turning."""
        return self.vorticity[self.layout.grid.nodes :] - self.of_solids("spin", self.layout.cuts.links.owners) * 2

    @cached_property
    def curl_of_vorticity(self) -> Linear:
        """−Δu on each face, with the normal strain on the walls that give a stress."""
        boundary = self.layout.boundary
        total = self.spreading(self.vorticity, boundary.active * self.signs)
        for side in boundary.stress_sides:
            total += self.normal_strain(side)
        return total

    def normal_strain(self, side: Side) -> Linear:
        """What an open wall's faces gain, over the viscosity, if it gives p − viscosity · ∂u/∂n in place of p."""
        grid, active = self.layout.grid, self.layout.boundary.active
        per_span = np.isin(np.arange(grid.faces), grid.wall_faces[side]) * active / grid.face_spans
        return self.slope_through(per_span * side.outward).scaled(INVERSE, grid.face_axes, grid.face_points)

    @cached_property
    def walled(self) -> tuple[Linear, list[Ints]]:
        """The velocity of the faces and then of the walls; and its rows for u `(ny+2, nx+1)` and v `(ny+1, nx+2)`.

        A wall that does not stick has the velocity of the face beside it, and a seam that of the face beyond it.
        """
        layout, grid = self.layout, self.layout.grid
        u, v = grid.split_faces(np.arange(grid.faces))
        index = [
            _beyond(u, 1, "wrap" if grid.periodic[1] else "edge"),
            _beyond(v, 0, "wrap" if grid.periodic[0] else "edge"),
        ]
        parts, first = [self.velocity], grid.faces
        for side in SIDES:
            row = side.edge_of(index[side.along])
            sticks = np.isin(grid.wall_nodes[side], layout.boundary.sticking_nodes(side))
            row[sticks] = first + np.flatnonzero(sticks)
            keys = [wall.tangential_place for wall in layout.boundary.walls if wall.side == side]
            parts.append(self.inputs(grid.nodes, *keys)[grid.wall_nodes[side]])
            first += len(row)
        return self.algebra.stack(parts), index

    def _at_nodes(self, axis: int) -> tuple[Linear, Linear]:
        """One component at the fluid's nodes, and its derivative across its own direction (Shortley-Weller)."""
        grid, (values, index) = self.layout.grid, self.walled
        lengths = _beyond(
            grid.split_faces(self.wet_lengths)[axis], 1 - axis, "wrap" if grid.periodic[1 - axis] else "constant"
        )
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
        radial = self.layout.grid.nearest_image(points - self.layout.domain.bodies.table[owners, 1:3])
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
        for axis in range(2):
            beside = grid.nodes_beside(nodes, axis)
            low, high = np.where(self.layout.cuts.owners[beside] < 0, beside, nodes)
            span = (grid.node_points[high] - grid.node_points[low])[:, axis]
            span %= grid.periods[axis] or np.inf
            total += (at_nodes[high] - at_nodes[low]) * (offsets[:, axis] / np.where(span > 0, span, np.inf)).round(9)
        return total

    def _wall_vorticity(self) -> Linear:
        """Thom's formula along the normal: ω = −2 (ψ − ψ of the solid) / d², and what spin adds."""
        grid, links = self.layout.grid, self.layout.cuts.links
        count, ends = len(links.faces), grid.face_ends[:, links.faces]
        rise = self.algebra.of(np.arange(count), ends, -RISE * np.where(links.high, 1, -1), count)
        halfway = (
            grid.node_points[grid.face_ends[1 - links.high, links.faces]] - links.depths[:, None] * links.normals / 2
        )
        rise = rise.over_radius(halfway)
        speed = self.of_solids("spin.speed", links.owners) * self.layout.domain.bodies.table[links.owners, 0]
        # On a pinned line, the scale that counts is the one on the solid's side.
        points = grid.face_points[links.faces] - TOUCHING * min(grid.width, grid.height) * links.normals
        points = np.clip(points, 0, [grid.width, grid.height])
        total = self.of_solids("spin", links.owners)
        for axis in range(2):
            per_depth = (rise * (1 / links.depths)).scaled(INVERSE, axis, points) + speed
            total -= (per_depth * (2 * links.normals[:, axis] ** 2 / links.depths)).scaled(INVERSE, axis, points)
        return total
