"""The rows that give the totals over each surface, all linear in the state.

On a solid, the force is what the scheme's own momentum balance leaves on it: the pressure of each cut cell, and the
vorticity of each cut face. That converges as a control volume does, at sharp corners too. On a wall, the
stress is integrated directly.
"""

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.geometry.cuts import WALLS
from rocflow.solver.geometry.motion import OFFSET, SCALE
from rocflow.solver.geometry.thin import facing_cells
from rocflow.solver.mac.layout.layout import Layout
from rocflow.solver.mac.scheme.heat import HeatStencils
from rocflow.solver.mac.scheme.linear import Linear, matrix
from rocflow.solver.mac.scheme.operators import Scheme
from rocflow.solver.mac.scheme.stencils import bilinear
from rocflow.solver.post.fields.lattices import Lattices

Vector = tuple[Linear, Linear]


class Gauges:
    """`totals` has a row for each gauge and surface, in the order of `solver.post.surfaces.totals`."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._scheme = layout, layout.shared(Scheme)
        self._stencils, self._segments = self._scheme.stencils, layout.cuts.segments
        grid, segments, algebra = layout.grid, self._segments, self._stencils.algebra
        self._count, self._centres = len(layout.flow.surface_names), grid.cell_points[segments.cells]
        self._on_wall, cuts = segments.surfaces < WALLS, layout.cuts
        self._facing = facing_cells(grid, cuts.split, cuts.volumes, segments.cells, segments.points, segments.normals)

        lattice = layout.shared(Lattices).of("p")
        pressure = lattice.mapped(bilinear(*grid.walled_centres, segments.points, np.ones(len(lattice), dtype=bool)))
        pushing = pressure * self._on_wall + self._stencils.field(layout.p)[self._facing] * ~self._on_wall
        inviscid = self._loads(self._normal(pushing + self._to_surface(self._scheme.pressure_gradient)))
        parts = [self._loads(self._normal(self._to_surface(self._scheme.viscous))), self._loads(self._wall_stress())]
        viscous = [sum(each, first) for first, *each in zip(self._solid_shear(), *parts, strict=True)]

        self.flux = self._stencils.flux[segments.faces] * (self._on_wall * segments.normals.sum(axis=1))
        means = [self._along(pressure), algebra.zero(self._count), algebra.zero(self._count)]
        if layout.heat:
            heat = layout.shared(HeatStencils)
            means[1:] = self._summed(heat.conducted, segments.surfaces), self._along(heat.on_surfaces)
            self.carried = heat.on_faces[segments.faces]
        self.totals = algebra.stack([*inviscid, *viscous, self._summed(self.flux, segments.surfaces), *means])
        self.lengths = self._along(algebra.of(np.arange(len(segments.cells)), np.array(0), 1.0, len(segments.cells)))

    def _summed(self, values: Linear, surfaces: Ints) -> Linear:
        return values.mapped(matrix(surfaces, np.arange(len(surfaces)), 1.0, (self._count, len(surfaces))))

    def _along(self, values: Linear) -> Linear:
        segments = self._segments
        return self._summed((values * segments.lengths).slanted(self._centres, segments.normals), segments.surfaces)

    def _normal(self, pressure: Linear) -> Vector:
        x, y = ((pressure * -self._segments.vectors[:, k]).scaled(SCALE, 1 - k, self._centres) for k in range(2))
        return x, y

    @staticmethod
    def _times_position(values: Linear, axis: int, points: Floats) -> Linear:
        scaled = (values * points[:, axis]).scaled(SCALE, axis, points)
        return scaled + values.scaled(OFFSET, axis, points) if values.algebra.motion.moves else scaled

    def _loads(self, force: Vector, points: Floats | None = None, surfaces: Ints | None = None) -> list[Linear]:
        """The totals of the force in x and y, and of its torque about the origin."""
        points = self._segments.points if points is None else points
        points = np.clip(points, 0, [self._layout.grid.width, self._layout.grid.height])
        torque = self._times_position(force[1], 0, points) - self._times_position(force[0], 1, points)
        return [
            self._summed(each, self._segments.surfaces if surfaces is None else surfaces) for each in (*force, torque)
        ]

    def _to_surface(self, term: Linear) -> Linear:
        """What a momentum term adds between a cut cell's centre and the surface, which no face accounts for."""
        layout, grid, segments = self._layout, self._layout.grid, self._segments
        total, rows = term.algebra.zero(len(segments.cells)), np.arange(len(segments.cells))
        weights = layout.cuts.wet * layout.active * layout.cuts.pressure_weights(grid)
        offsets = (segments.points - grid.cell_points[self._facing]) * ~self._on_wall[:, None]
        for axis in range(2):
            faces = grid.cell_faces[2 * axis : 2 * axis + 2, self._facing]
            shares = weights[faces] / (weights[faces].sum(axis=0) + 1e-300) * offsets[:, axis]
            total += term.mapped(matrix(rows, faces, shares, (len(rows), grid.faces))).scaled(
                SCALE, axis, self._centres
            )
        return total

    def _wall_stress(self) -> Vector:
        """Over the viscosity: ω along the wall, and twice the velocity's derivative along it, turned left."""
        layout, grid, stencils, segments = self._layout, self._layout.grid, self._stencils, self._segments
        ends, sloped = stencils.ends[:, segments.faces], segments.faces.copy()
        for side, (faces, nodes) in enumerate(zip(grid.wall_faces, grid.wall_nodes, strict=True)):
            for end, inner, other in zip((0, -1), (1, -2), layout.walls[2 - side // 2 * 2 :], strict=False):
                if other.pressure is None and layout.walls[side].pressure is None:  # a corner has no values of its own
                    in_corner = np.flatnonzero((segments.faces == faces[end]) & (ends[end] == nodes[end]))
                    ends[end, in_corner], sloped[in_corner] = ends[end + 1, in_corner], faces[inner]
        rows, lengths = np.arange(len(sloped)), segments.lengths * self._on_wall
        vorticity = stencils.vorticity.mapped(matrix(rows, ends, lengths / 2, (len(rows), len(stencils.vorticity))))
        tangents = segments.normals[:, ::-1] * [-1, 1]
        du, dv = (
            stencils.slope(each, np.ones(grid.faces))[sloped] * (2 * lengths * tangents.sum(axis=1))
            for each in stencils.at_ends
        )
        along = 1 - grid.face_axes[segments.faces]
        x, y = vorticity * tangents[:, 0] - dv, vorticity * tangents[:, 1] + du
        return x.scaled(SCALE, along, self._centres), y.scaled(SCALE, along, self._centres)

    def _solid_shear(self) -> list[Linear]:
        layout, grid, links, segments = self._layout, self._layout.grid, self._layout.cuts.links, self._segments
        axes, surfaces = grid.face_axes[links.faces], WALLS + links.owners
        shear = self._stencils.vorticity[grid.nodes :] - self._stencils.of_solids("spin", links.owners) * 2
        steps = grid.face_spans[links.faces] * np.where(links.high, 1, -1) * self._stencils.signs[links.faces]

        def loads(values: Linear) -> list[Linear]:
            pull = (values * steps).scaled(SCALE, axes, grid.face_points[links.faces])
            return self._loads((pull * (axes == 0), pull * (axes == 1)), links.points, surfaces)

        # Round a curve, these steps enclose a little less than the solid's area. The mean shear makes up for that.
        curved = np.array([False] * WALLS + [shape.is_ellipse for shape in layout.domain.shapes])
        origins = np.vstack([np.zeros((WALLS, 2)), layout.domain.bodies.table[:, 1:3]])
        arms = (links.points - origins[surfaces])[np.arange(len(axes)), 1 - axes] * (2 * axes - 1)
        true_arms = ((segments.points - origins[segments.surfaces]) * segments.vectors).sum(axis=1)
        missing = np.bincount(segments.surfaces, true_arms, self._count) - np.bincount(
            surfaces, arms * steps, self._count
        )
        shares = (
            np.abs(steps) * (missing * curved / (np.bincount(surfaces, np.abs(steps), self._count) + 1e-300))[surfaces]
        )
        inside = np.clip(origins[surfaces], 0, [grid.width, grid.height])
        x, y, torque = loads(shear)
        return [
            x,
            y,
            torque + self._summed((shear * shares).scaled(SCALE, 0, inside).scaled(SCALE, 1, inside), surfaces),
        ]
