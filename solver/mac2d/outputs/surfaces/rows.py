"""The rows that give the totals over each surface, all linear in the state.

On a solid, the force is what the scheme's own momentum balance leaves on it: the pressure of each cut cell, and the
vorticity of each cut face. That converges as a control volume does, at sharp corners too. On a wall, the
stress is integrated directly. In a round flow, the totals are over the whole revolution, and the means by area.
"""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.linear import Linear, matrix
from rocflow.solver.flow.sides import BOTTOM, SIDES, WALLS
from rocflow.solver.grid.motion import OFFSET, SCALE
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.fields.lattices import Lattices
from rocflow.solver.mac2d.outputs.surfaces.narrows import narrows_of
from rocflow.solver.mac2d.stencils.interpolation import bilinear
from rocflow.solver.mac2d.stencils.stencils import Stencils

Vector = tuple[Linear, Linear]


class Loads(NamedTuple):
    """For each surface. The torque is about the origin."""

    x: Linear
    y: Linear
    torque: Linear

    def plus(self, other: "Loads") -> "Loads":
        return Loads(self.x + other.x, self.y + other.y, self.torque + other.torque)


class Rates(NamedTuple):
    """The derivatives of the velocity that the viscous loads read."""

    vorticity: Linear  # at the ends of the faces
    shear: Linear  # at the cuts
    du: Linear  # along each segment of a wall
    dv: Linear


class SurfaceRows:
    """`totals` has a row for each integral and surface, in the order of `totals.py`."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._grid, self._stencils = layout, layout.grid, layout.shared(Stencils)
        self._segments = segments = layout.cuts.segments
        self._count = len(layout.flow.surface_names)
        self._centres = self._grid.cell_points[segments.cells]
        self._on_wall = segments.are_on_walls
        self._narrows = narrows_of(layout)
        self._facing = self._narrows.facing
        algebra, pressure = self._stencils.algebra, self._pressure()

        inward = self._on_wall * segments.normals.sum(axis=1)
        self.flux = self._stencils.flux[segments.faces] * (inward * layout.flow.revolution)
        conducted = temperature = algebra.zero(self._count)
        if layout.flow.heat:
            heat = self._stencils.transport("T")
            conducted, temperature = self._summed(self._revolved(heat.conducted)), self._integral(heat.on_surfaces)
            if heat.on_seam.any():
                conducted += self._summed(heat.through_faces()[segments.faces] * (inward * layout.flow.revolution))
            self.carried = heat.on_faces[segments.faces]  # the T that `flux` carries
        viscous = Loads(*[algebra.zero(self._count)] * 3)  # `varying_stress` has those of a viscosity that varies
        if not layout.flow.viscosity_reads:
            viscous = self.viscous_loads(self.rates(), self._stencils.curl_of_vorticity)
        loads = [*self._pressure_loads(pressure), *viscous]
        self.totals = algebra.stack([*loads, self._summed(self.flux), self._integral(pressure), conducted, temperature])

        ones = algebra.of(np.arange(len(segments.cells)), np.array(0), 1.0, len(segments.cells))  # in any one column
        self.lengths = self._integral(ones)

    def _pressure(self) -> Linear:
        """At the middle of each segment."""
        lattice = self._layout.shared(Lattices).of("p")
        everywhere = np.ones(len(lattice), dtype=bool)
        return lattice.mapped(bilinear(*self._grid.walled_centres, self._segments.points, everywhere))

    def _pressure_loads(self, pressure: Linear) -> Loads:
        in_cut_cells = self._stencils.field(self._layout.p)[self._facing]
        pushing = pressure * self._on_wall + in_cut_cells * ~self._on_wall
        gradient = self._stencils.pressure_gradient
        loads = self._loads(self._pushed_by(pushing + self._to_surface(gradient)))
        return loads.plus(self._held_back(gradient)).plus(self._on_unseen_walls())

    def _on_unseen_walls(self) -> Loads:
        """The pressure at the mouth of a crevice, on the faces of a wall within it that the grid takes for dry."""
        grid, unseen = self._grid, self._narrows.unseen
        axes, points = grid.face_axes[unseen.faces], grid.face_points[unseen.faces]
        outward = np.where(grid.face_cells[0, unseen.faces] < 0, -1, 1)
        force = self._stencils.field(self._layout.p)[unseen.mouths] * (outward * grid.face_lengths[unseen.faces])
        force = force.scaled(SCALE, 1 - axes, points)
        return self._loads((force * (axes == 0), force * (axes == 1)), points, unseen.walls)

    def rates(self) -> Rates:
        grid, stencils = self._grid, self._stencils
        faces = self.away_from_corners()[1]
        du, dv = (stencils.spreading(each, np.ones(grid.faces))[faces] for each in stencils.at_ends)
        return Rates(stencils.vorticity, stencils.wall_shear, du, dv)

    def viscous_loads(self, rates: Rates, curl: Linear) -> Loads:
        """Over the viscosity, unless the `rates` and the `curl` of their vorticity have been multiplied by it."""
        remainder = self._loads(self._pushed_by(self._to_surface(curl))).plus(self._held_back(curl))
        loads = self._solid_shear(rates.shear).plus(remainder).plus(self._loads(self._wall_stress(rates)))
        if self._layout.flow.has_swirl:  # the angular momentum that each surface takes from the fluid
            return loads._replace(
                torque=self._summed(self._stencils.swirl.through_surfaces()) * -self._layout.flow.revolution
            )
        return loads

    def through_faces(self, forces: Linear, faces: Ints, solids: Ints) -> Loads:
        """Of forces along the axes of these faces, which have no moment about their solid's centre."""
        axes = self._grid.face_axes[faces]
        centres = [each.figure_centre * each.placing[:2] + each.placing[2:] for each in self._layout.domain.shapes]
        points = self._grid.face_points[faces] if self._layout.flow.is_round else np.reshape(centres, (-1, 2))[solids]
        points = np.where(self._grid.periodic, points % [self._grid.width, self._grid.height], points)
        return self._loads((forces * (axes == 0), forces * (axes == 1)), points, WALLS + solids)

    def _held_back(self, term: Linear) -> Loads:
        """A solid that passes between the nodes takes up what the momentum equation leaves over in its split cells.

        Of each term, that is the part which a face does not share with its sound neighbour.
        """
        grid, narrows = self._grid, self._narrows
        faces, points = narrows.loose, grid.face_points[narrows.loose]
        areas = (self._stencils.wet_lengths * grid.face_spans)[faces]
        force = ((term[narrows.sound[faces]] - term[faces]) * areas).scaled(SCALE, 0, points).scaled(SCALE, 1, points)
        axes = grid.face_axes[faces]
        return self._loads((force * (axes == 0), force * (axes == 1)), points, narrows.holders)

    def _summed(self, values: Linear, surfaces: Ints | None = None) -> Linear:
        """Over each surface. The values are the segments', unless the `surfaces` of others are given."""
        surfaces = self._segments.surfaces if surfaces is None else surfaces
        return values.mapped(matrix(surfaces, np.arange(len(surfaces)), 1.0, (self._count, len(surfaces))))

    def _revolved(self, values: Linear, points: Floats | None = None) -> Linear:
        """From what lengths have to what their rings have. The values are the segments', or else at these `points`."""
        return values.times_radius(self._segments.points if points is None else points) * self._layout.flow.revolution

    def _integral(self, values: Linear) -> Linear:
        """The axis has no area, so it counts by length."""
        by_length = (values * self._segments.lengths).slanted(self._centres, self._segments.normals)
        on_axis = (self._segments.surfaces == BOTTOM.number) & self._layout.flow.is_round
        return self._summed(self._revolved(by_length) + by_length * on_axis)

    def _pushed_by(self, pressure: Linear) -> Vector:
        """The force of a pressure on each segment."""
        vectors, radii = self._segments.vectors.copy(), self._segments.points[:, 1]
        if self._layout.flow.is_round:  # so that a uniform pressure gives no force on a curved surface either
            vectors[:, 0] = self._segments.discs / np.where(radii > 0, radii, np.inf)
        x, y = ((pressure * -vectors[:, k]).scaled(SCALE, 1 - k, self._centres) for k in range(2))
        return x, y

    def _in_box(self, points: Floats) -> Floats:
        return np.clip(points, 0, [self._grid.width, self._grid.height])

    def _times_position(self, values: Linear, axis: int, points: Floats) -> Linear:
        scaled = (values * points[:, axis]).scaled(SCALE, axis, points)
        return scaled + values.scaled(OFFSET, axis, points) if self._layout.motion.moves else scaled

    def _loads(self, force: Vector, points: Floats | None = None, surfaces: Ints | None = None) -> Loads:
        """Of forces on the segments, or at other `points` of these `surfaces`."""
        points = self._in_box(self._segments.points if points is None else points)
        if self._layout.flow.is_round:
            nothing = force[0].algebra.zero(self._count)
            return Loads(self._summed(self._revolved(force[0], points), surfaces), nothing, nothing)
        torque = self._times_position(force[1], 0, points) - self._times_position(force[0], 1, points)
        for axis in np.flatnonzero(self._grid.periodic).tolist():  # a part beyond a seam has its arm from there
            turns = (self._unwrapped(points, surfaces) - points)[:, axis] / self._grid.periods[axis]
            far_corner = np.tile([self._grid.width, self._grid.height], (len(points), 1))
            torque += self._times_position(force[1 - axis] * (turns * (1 - 2 * axis)), axis, far_corner)
        return Loads(*(self._summed(each, surfaces) for each in (*force, torque)))

    def _unwrapped(self, points: Floats, surfaces: Ints | None = None) -> Floats:
        surfaces, points = self._segments.surfaces if surfaces is None else surfaces, points.copy()
        for k, shape in enumerate(self._layout.domain.shapes if self._grid.seams else (), WALLS):
            points[surfaces == k] = shape.unwrapped(points[surfaces == k])
        return points

    def _to_surface(self, term: Linear) -> Linear:
        """What a momentum term adds between a cut cell's centre and the surface, which no face accounts for."""
        grid, cuts, count = self._grid, self._layout.cuts, len(self._segments.cells)
        face_weights = cuts.wet * self._layout.boundary.active * cuts.pressure_weights(grid)
        offsets = (self._segments.points - grid.cell_points[self._facing]) * ~self._on_wall[:, None]
        total = term.algebra.zero(count)
        for axis in range(2):
            faces = grid.cell_faces[2 * axis : 2 * axis + 2, self._facing]  # the cell's two across this axis
            shares = face_weights[faces] / (face_weights[faces].sum(axis=0) + 1e-300)
            over_offset = matrix(np.arange(count), faces, shares * offsets[:, axis], (count, grid.faces))
            total += term[self._narrows.sound].mapped(over_offset).scaled(SCALE, axis, self._centres)
        return total

    def _wall_stress(self, rates: Rates) -> Vector:
        """ω along the wall, and twice the velocity's derivative along it, turned left."""
        grid, segments = self._grid, self._segments
        ends, faces = self.away_from_corners()
        lengths, tangents = segments.lengths * self._on_wall, segments.normals[:, ::-1] * [-1, 1]
        between_ends = matrix(np.arange(len(faces)), ends, lengths / 2, (len(faces), len(rates.vorticity)))
        vorticity = rates.vorticity.mapped(between_ends)
        twice_along_tangent = 2 * lengths * tangents.sum(axis=1)
        du, dv = rates.du * twice_along_tangent, rates.dv * twice_along_tangent
        x, y = vorticity * tangents[:, 0] - dv, vorticity * tangents[:, 1] + du
        along = 1 - grid.face_axes[segments.faces]
        return x.scaled(SCALE, along, self._centres), y.scaled(SCALE, along, self._centres)

    def away_from_corners(self) -> tuple[Ints, Ints]:
        """For each segment: the two ends that give its vorticity, and the face that gives its velocity's slope.

        A corner between two closed walls has no values of its own, so the segment there takes the next ones.
        """
        boundary, segments = self._layout.boundary, self._segments
        ends, faces = self._stencils.ends[:, segments.faces], segments.faces.copy()
        for side in SIDES:
            wall_faces, wall_nodes = self._grid.wall_faces[side], self._grid.wall_nodes[side]
            meeting = zip(boundary.ends_of(side), boundary.neighbours_of(side), strict=True)
            for both, corner, next_in in zip(meeting, (0, -1), (1, -2), strict=True):
                if not any(each.is_open or each.is_seam for each in both):
                    there = (segments.faces == wall_faces[corner]) & (ends[corner] == wall_nodes[corner])
                    ends[corner, there] = ends[next_in, there]
                    faces[there] = wall_faces[next_in]
        return ends, faces

    def _solid_shear(self, shear: Linear) -> Loads:
        """Each cut face pulls on its solid over the face's span, so the spans make a staircase round the solid."""
        grid, links, stencils = self._grid, self._layout.cuts.links, self._stencils
        axes, surfaces = grid.face_axes[links.faces], WALLS + links.owners
        steps = grid.face_spans[links.faces] * np.where(links.high, 1, -1) * stencils.signs[links.faces]
        pull = (shear * steps).scaled(SCALE, axes, grid.face_points[links.faces])
        loads = self._loads((pull * (axes == 0), pull * (axes == 1)), links.points, surfaces)
        if self._layout.flow.is_round:
            return loads
        return loads._replace(torque=loads.torque + self._missed_torque(shear, steps))

    def _missed_torque(self, shear: Linear, steps: Floats) -> Linear:
        """Round a curve, the staircase encloses a little less than the solid's area. The mean shear makes up for it."""
        domain, links, segments = self._layout.domain, self._layout.cuts.links, self._segments
        axes, surfaces = self._grid.face_axes[links.faces], WALLS + links.owners
        centres = np.vstack([np.zeros((WALLS, 2)), domain.bodies.table[:, 1:3], np.zeros((len(domain.patches), 2))])
        is_curved = np.r_[np.zeros(WALLS), [shape.is_ellipse for shape in domain.shapes], np.zeros(len(domain.patches))]

        # The sum of arm × length round an outline is twice the area inside it.
        true_moments = ((self._unwrapped(segments.points) - centres[segments.surfaces]) * segments.vectors).sum(axis=1)
        arms = (self._unwrapped(links.points, surfaces) - centres[surfaces])[np.arange(len(axes)), 1 - axes] * (
            2 * axes - 1
        )
        true_area = np.bincount(segments.surfaces, true_moments, self._count)
        staircase_area = np.bincount(surfaces, arms * steps, self._count)
        staircase_length = np.bincount(surfaces, np.abs(steps), self._count)
        missing_per_length = (true_area - staircase_area) * is_curved / (staircase_length + 1e-300)

        torque, inside = shear * (np.abs(steps) * missing_per_length[surfaces]), self._in_box(centres[surfaces])
        return self._summed(torque.scaled(SCALE, 0, inside).scaled(SCALE, 1, inside), surfaces)
