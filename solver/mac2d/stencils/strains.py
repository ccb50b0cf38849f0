"""What a viscosity that varies reads at each *stress point*, and the load that it is multiplied by on each face.

The stress points are the ends of the faces, and then the cells. The viscous force on a face is the sum, over its two
ends and its two cells, of the viscosity there times a load. The four loads add up to `curl_of_vorticity`, so a uniform
viscosity gives the usual scheme; away from surfaces, any other gives exactly the divergence of the stress.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rocflow.solver.arrays import Ints
from rocflow.solver.equations.linear import Linear, matrix
from rocflow.solver.flow.legacy import is_free_of_units
from rocflow.solver.flow.scalars import scalar_spelt
from rocflow.solver.flow.sides import SIDES, WALLS
from rocflow.solver.grid.motion import INVERSE, SCALE
from rocflow.solver.grid.ties import nudge
from rocflow.solver.mac2d.stencils.centres import Centres
from rocflow.solver.mac2d.stencils.interpolation import bilinear
from rocflow.solver.mac2d.stencils.transport import Transport
from rocflow.solver.mac2d.stencils.velocities import Velocities

_EACH_END = ((-1, 0), (0, 1))  # its share of a difference along a face
_SLIVER = 1e-4  # of its cell: a shorter segment is a surface that round-off has pushed over a line which it touches


class PassedOn(NamedTuple):
    forces: Linear  # over the viscosity, each along the axis of its face
    faces: Ints
    points: Ints  # of stress
    solids: Ints


class Strains:
    """The shear rate is the length of the vector of those that `fields.strains_of` names."""

    def __init__(self, stencils: Velocities, centres: Centres, transport: Callable[[str], Transport]) -> None:
        self._centres, self._transport = centres, transport
        self._stencils, self._layout, self._grid = stencils, stencils.layout, stencils.layout.grid
        self._ends = len(stencils.end_points)
        cells = self._grid.face_cells
        self._cells = np.where(cells < 0, cells[::-1], cells)
        self._is_whole = self._layout.cuts.volumes > 1 - 1e-9  # of each cell
        self.around: Ints = np.vstack([stencils.ends, self._ends + self._cells])  # the four points of each face

    def _at_nodes(self, in_cells: Linear) -> Linear:
        grid, has_fluid = self._grid, self._layout.cuts.volumes > 0
        return in_cells.mapped(bilinear(grid.x_centres, grid.y_centres, grid.node_points, has_fluid, grid.periods))

    @cached_property
    def _normal_strains(self) -> list[Linear]:
        """∂u/∂x and ∂v/∂y in each cell. A whole one takes the difference of its own two faces."""
        grid, stencils = self._grid, self._stencils
        is_whole, found = self._is_whole, []
        for axis in range(2):
            low, high = (stencils.velocity[faces] for faces in grid.cell_faces[2 * axis : 2 * axis + 2])
            compact = ((high - low) * (is_whole / grid.cell_sizes[:, axis])).scaled(INVERSE, axis, grid.cell_points)
            found.append(compact + self._centres.derivative(axis, axis) * ~is_whole)
        return found

    @cached_property
    def stretching(self) -> Linear:
        in_cells = self._normal_strains[0] - self._normal_strains[1]
        at_cuts = self._stencils.wall_shear * (-2 * self._layout.cuts.links.normals.prod(axis=1))
        return self._stencils.algebra.stack([self._at_nodes(in_cells), at_cuts, in_cells])

    @cached_property
    def shearing(self) -> Linear:
        du_dy, dv_dx = self._stencils.shearing_at_nodes
        at_cuts = self._stencils.wall_shear * (self._layout.cuts.links.normals**2 @ [1, -1])
        return self._stencils.algebra.stack([du_dy + dv_dx, at_cuts, self._centres.shearing])

    @cached_property
    def hoop(self) -> Linear:
        in_cells = self._centres.hoop
        return self._stencils.algebra.stack([self._at_nodes(in_cells), self._stencils.wall_shear * 0.0, in_cells])

    @cached_property
    def _segments(self) -> Ints:
        """Those that are no slivers."""
        segments, least = self._layout.cuts.segments, _SLIVER * is_free_of_units(self._layout.flow)
        return np.flatnonzero(segments.lengths >= least * self._grid.cell_sizes[segments.cells].min(axis=1))

    def of(self, symbol: str) -> Linear:
        """A strain, or a scalar."""
        name = scalar_spelt(symbol)
        return getattr(self, symbol) if name is None else self._scalar(name)

    def _scalar(self, name: str) -> Linear:
        """On a surface it is that of the two nearest segments."""
        grid, scalar, stencils = self._grid, self._transport(name), self._stencils
        walls = [grid.wall_nodes[side] for side in SIDES if not grid.periodic[side.axis]]
        on_surface = np.unique(np.concatenate([*walls, np.arange(grid.nodes, self._ends)]))
        points = stencils.end_points[on_surface] + nudge(self._layout.flow, grid)
        nearest = self._segments[KDTree(self._layout.cuts.segments.points[self._segments]).query(points, 2)[1]]
        from_segments = matrix(on_surface[:, None], nearest, 0.5, (self._ends, len(scalar.on_surfaces)))
        inside = stencils.algebra.stack([self._at_nodes(scalar.value), self._stencils.wall_shear * 0.0])
        at_ends = inside * ~np.isin(np.arange(self._ends), on_surface) + scalar.on_surfaces.mapped(from_segments)
        return stencils.algebra.stack([at_ends, scalar.value])

    def _grazing_ellipses(self) -> Ints:
        """For each cell: an ellipse that has one of its nodes, or −1. One that grazes a line touches both its sides."""
        owners = self._layout.cuts.owners.reshape(self._grid.ny + 1, -1)
        is_ellipse = np.array([*(shape.is_ellipse for shape in self._layout.domain.shapes), False])
        owners = np.where(is_ellipse[owners], owners, -1)
        return np.asarray(
            np.maximum.reduce([owners[1:, 1:], owners[:-1, 1:], owners[1:, :-1], owners[:-1, :-1]]).ravel()
        )

    @cached_property
    def _solids(self) -> Ints:
        """For each face: the solid that it or one of its cells touches, or −1 if it is *clear*."""
        segments, of_cells = self._layout.cuts.segments, np.full(self._grid.cells, -1)
        on_solids = segments.only(self._segments[~segments.are_on_walls[self._segments]])
        np.maximum.at(of_cells, on_solids.cells, on_solids.surfaces - WALLS)
        if is_free_of_units(self._layout.flow):
            of_cells = np.where(of_cells < 0, self._grazing_ellipses(), of_cells)
        solids, links = of_cells[self._cells].max(axis=0), self._layout.cuts.links
        solids[links.faces] = links.owners
        return np.asarray(solids)

    @cached_property
    def _transposed(self) -> list[Linear]:
        """The part of 2 ∂ⱼ(μ ∂ᵢuⱼ) that each of the points `around` the clear faces has, over its μ."""
        grid, stencils = self._grid, self._stencils
        on_u_faces, on_v_faces = (each * (self._solids < 0) for each in stencils.active_by_axis)
        shearing, omega = self.shearing[: self._ends], stencils.vorticity
        parts = [
            stencils.slope(shearing + omega, on_u_faces, end) + stencils.slope(shearing - omega, on_v_faces, end)
            for end in _EACH_END
        ]
        for cells, sign in zip(self._cells, (-2, 2), strict=True):
            strain = self._normal_strains[0][cells] * on_u_faces + self._normal_strains[1][cells] * on_v_faces
            parts.append((strain * (sign / grid.face_gaps)).scaled(INVERSE, grid.face_axes, grid.face_points))
        return parts

    def loads(self) -> list[Linear]:
        """For each of the points `around` the faces.

        −∇·(2 μ D) is the curl of μ ω, less 2 ∂ⱼ(μ ∂ᵢuⱼ). The second vanishes if μ is uniform, and is made to do so at
        walls too. On a solid it has no part along the surface, once that solid's turning is taken from ω. So it is left
        out beside the solids, where μ is too rough to be differenced, and `passed_on` makes up for that in the forces.
        """
        stencils, boundary = self._stencils, self._layout.boundary
        weights = boundary.active * stencils.signs
        turning = stencils.per_length(stencils.of_solids("spin", self._solids) * (2.0 * weights * (self._solids >= 0)))
        curls = [stencils.spreading(stencils.vorticity, weights, end) - turning * sum(end) for end in _EACH_END]
        at_open_walls = sum((stencils.normal_strain(side) for side in boundary.stress_sides), stencils.velocity * 0.0)
        curls += [at_open_walls * 0.5] * 2
        remainder = sum(self._transposed[1:], self._transposed[0]) * 0.25
        loads = [curl - part + remainder for curl, part in zip(curls, self._transposed, strict=True)]
        flow = self._layout.flow
        return self._off_the_axis(*loads) if flow.is_round and is_free_of_units(flow) else loads

    def _off_the_axis(self, low: Linear, high: Linear, *cells: Linear) -> list[Linear]:
        """The axis bears no stress. A fluid that thins is nearly rigid there, so a load would make short waves grow."""
        on_axis = low * (self._stencils.end_points[self.around[0], 1] == 0)
        return [low - on_axis, high, *(cell + on_axis * 0.5 for cell in cells)]

    def passed_on(self) -> PassedOn:
        """What the clear faces give to their neighbours beside a solid, which have no term to take it up."""
        grid, active = self._grid, self._layout.boundary.active
        beside = np.flatnonzero(active & (self._solids >= 0))
        takers = np.full((2, self._ends + grid.cells), -1)  # of each component, at each stress point
        takers[grid.face_axes[beside], self.around[:, beside]] = self._solids[beside]
        solids = np.where(active & (self._solids < 0), takers[grid.face_axes, self.around], -1)
        parts, faces = np.nonzero(solids >= 0)
        forces = self._stencils.algebra.stack(self._transposed)[parts * grid.faces + faces]
        forces = forces * -(grid.face_lengths * grid.face_spans)[faces]
        forces = forces.scaled(SCALE, 0, grid.face_points[faces]).scaled(SCALE, 1, grid.face_points[faces])
        return PassedOn(forces, faces, self.around[parts, faces], solids[parts, faces])
