"""What a viscosity that varies reads at each *stress point*, and the load that it is multiplied by on each face.

The stress points are the ends of the faces, and then the cells. The viscous force on a face is the sum, over its two
ends and its two cells, of the viscosity there times a load. The four loads add up to `curl_of_vorticity`, so a uniform
viscosity gives the usual scheme; away from surfaces, any other gives exactly the divergence of the stress.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

from rocflow.solver.arrays import Ints
from rocflow.solver.flow.sides import SIDES
from rocflow.solver.geometry.motion import INVERSE
from rocflow.solver.geometry.surfaces import WALLS
from rocflow.solver.mac.scheme.interpolation import bilinear
from rocflow.solver.mac.scheme.linear import Linear, matrix

if TYPE_CHECKING:
    from rocflow.solver.mac.scheme.stencils import Stencils


class Strains:
    """The shear rate is the length of the vector of those that `fields.strains_of` names."""

    def __init__(self, stencils: "Stencils") -> None:
        self._stencils, self._layout, self._grid = stencils, stencils.layout, stencils.layout.grid
        self._ends = len(stencils.end_points)
        links, cells = self._layout.cuts.links, self._grid.face_cells
        self.wall_shear = stencils.vorticity[self._grid.nodes :] - stencils.of_solids("spin", links.owners) * 2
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
            found.append(compact + stencils.at_centres.derivative(axis, axis) * ~is_whole)
        return found

    @cached_property
    def stretching(self) -> Linear:
        in_cells = self._normal_strains[0] - self._normal_strains[1]
        at_cuts = self.wall_shear * (-2 * self._layout.cuts.links.normals.prod(axis=1))
        return self._stencils.algebra.stack([self._at_nodes(in_cells), at_cuts, in_cells])

    @cached_property
    def shearing(self) -> Linear:
        du_dy, dv_dx = self._stencils.shearing_at_nodes
        at_cuts = self.wall_shear * (self._layout.cuts.links.normals**2 @ [1, -1])
        return self._stencils.algebra.stack([du_dy + dv_dx, at_cuts, self._stencils.at_centres.shearing])

    @cached_property
    def hoop(self) -> Linear:
        in_cells = self._stencils.at_centres.hoop
        return self._stencils.algebra.stack([self._at_nodes(in_cells), self.wall_shear * 0.0, in_cells])

    @cached_property
    def T(self) -> Linear:
        """On a surface it is that of the two nearest segments."""
        grid, heat, stencils = self._grid, self._stencils.heat, self._stencils
        walls = [grid.wall_nodes[side] for side in SIDES if not grid.periodic[side.axis]]
        on_surface = np.unique(np.concatenate([*walls, np.arange(grid.nodes, self._ends)]))
        nearest = KDTree(self._layout.cuts.segments.points).query(stencils.end_points[on_surface], 2)[1]
        from_segments = matrix(on_surface[:, None], nearest, 0.5, (self._ends, len(heat.on_surfaces)))
        inside = stencils.algebra.stack([self._at_nodes(heat.value), self.wall_shear * 0.0])
        at_ends = inside * ~np.isin(np.arange(self._ends), on_surface) + heat.on_surfaces.mapped(from_segments)
        return stencils.algebra.stack([at_ends, heat.value])

    def loads(self) -> list[Linear]:
        """For each of the points `around` the faces.

        −∇·(2 μ D) is the curl of μ ω, less 2 ∂ⱼ(μ ∂ᵢuⱼ). The second vanishes if μ is uniform, and is made to do so at
        walls too. It also vanishes on a solid, once that solid's turning is taken from ω. So it is left out beside cut
        cells, whose μ is too rough to be differenced.
        """
        grid, stencils, boundary = self._grid, self._stencils, self._layout.boundary
        on_u_faces, on_v_faces = stencils.active_by_axis
        is_clear, segments = self._is_whole[self._cells].all(axis=0), self._layout.cuts.segments
        owners = np.zeros(grid.cells, dtype=np.int64)
        owners[segments.cells[segments.surfaces >= WALLS]] = segments.surfaces[segments.surfaces >= WALLS] - WALLS
        cut_cells = np.where(self._is_whole[self._cells[0]], self._cells[1], self._cells[0])
        turning = stencils.of_solids("spin", owners[cut_cells]) * (2.0 * ~is_clear * boundary.active * stencils.signs)
        shearing, omega = self.shearing[: self._ends], stencils.vorticity
        curls, transposed = [], []
        for shares in ((-1, 0), (0, 1)):
            curl = stencils.spreading(omega, boundary.active * stencils.signs, shares)
            curls.append(curl - stencils.per_length(turning) * sum(shares))
            transposed.append(
                stencils.slope(shearing + omega, on_u_faces, shares)
                + stencils.slope(shearing - omega, on_v_faces, shares)
            )
        at_open_walls = sum((stencils.normal_strain(side) for side in boundary.stress_sides), stencils.velocity * 0.0)
        for cells, sign in zip(self._cells, (-2, 2), strict=True):
            curls.append(at_open_walls * 0.5)
            strain = self._normal_strains[0][cells] * on_u_faces + self._normal_strains[1][cells] * on_v_faces
            transposed.append((strain * (sign / grid.face_gaps)).scaled(INVERSE, grid.face_axes, grid.face_points))
        remainder = sum(transposed[1:], transposed[0]) * 0.25
        return [curl + (remainder - part) * is_clear for curl, part in zip(curls, transposed, strict=True)]
