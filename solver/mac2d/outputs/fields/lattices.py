"""Each field as a linear map onto a regular lattice that reaches the walls and continues a little into the solids.

Bilinear interpolation on these lattices is then second order up to every surface.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.linear import Linear, matrix
from rocflow.solver.flow.legacy import is_free_of_units
from rocflow.solver.flow.sides import SIDES
from rocflow.solver.grid.grid import Grid, lattice
from rocflow.solver.grid.motion import SCALE
from rocflow.solver.grid.ties import nearest_untied, nudge
from rocflow.solver.mac2d.cells.surfaces import Medium
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.stencils.interpolation import bilinear, filling
from rocflow.solver.mac2d.stencils.stencils import Stencils

_GHOST_DEPTH = 2.5  # cells into a solid that interpolation in the fluid can reach
_ON_SURFACE = 1e-9  # of a cell


def lattice_axes(grid: Grid, name: str) -> tuple[Floats, Floats]:
    x, y = grid.walled_centres
    return grid.x_nodes if name in ("u", "vorticity") else x, grid.y_nodes if name in ("v", "vorticity") else y


class Lattices:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._stencils = layout, layout.shared(Stencils)

    def of(self, name: str) -> Linear:
        if name in self._layout.boundary.transported:
            return self._of_scalars[name]
        return self._velocity["uv".index(name)] if name in ("u", "v") else getattr(self, f"_{name}")

    @cached_property
    def _velocity(self) -> list[Linear]:
        layout, grid, stencils = self._layout, self._layout.grid, self._stencils
        values, index = stencils.walled
        if layout.flow.solids:
            # A cut face's velocity belongs to the middle of its wet part.
            along = 1 - grid.face_axes
            offsets = (grid.face_points - layout.boundary.wet_middles).sum(axis=1)
            u, v = (stencils.slope(stencils.at_ends[k], offsets * (grid.face_axes == k)) for k in range(2))
            centred = stencils.velocity + (u + v).scaled(SCALE, along, grid.face_points)
            values = stencils.algebra.stack([self._with_ghosts(centred), values[grid.faces :]])
        u, v = (values[each.ravel()] for each in index)
        x, y = grid.walled_centres
        if grid.periodic[1]:
            u = u.mapped(sparse.csr_array(sparse.kron(_onto_seam(y), sparse.eye_array(grid.nx + 1))))
        if grid.periodic[0]:
            v = v.mapped(sparse.csr_array(sparse.kron(sparse.eye_array(grid.ny + 1), _onto_seam(x))))
        return [u, v]

    def _with_ghosts(self, velocity: Linear) -> Linear:
        """A dry face gets the value on the line through the surface's velocity and the fluid's beyond it."""
        layout, grid, wet = self._layout, self._layout.grid, self._layout.cuts.wet > 0
        aside = nudge(layout.flow, grid)
        for axis, (x, y) in enumerate(((grid.x_nodes, grid.y_centres), (grid.x_centres, grid.y_nodes))):
            of_axis = np.flatnonzero(grid.face_axes == axis)
            faces = of_axis[~wet[of_axis]]
            distances, normals, owners = nearest_untied(grid.face_points[faces], layout.domain.bodies, aside)
            sizes = grid.cell_sizes[grid.cells_at(grid.face_points[faces])]
            near = aside[0] - distances < _GHOST_DEPTH * (np.abs(normals) * sizes).sum(axis=1)
            faces, distances, normals, owners, sizes = (
                each[near] for each in (faces, distances, normals, owners, sizes)
            )
            feet = grid.face_points[faces] - distances[:, None] * normals
            depths = (np.abs(normals) * sizes) @ np.roll([1, 0.5], axis)
            beyond = velocity[of_axis].mapped(
                bilinear(x, y, feet + depths[:, None] * normals, wet[of_axis], grid.periods)
            )
            surface = self._stencils.surface_velocity(feet, owners)[axis]
            shares = distances / depths
            if is_free_of_units(layout.flow):  # a face on the surface reads no fluid, whatever the round-off
                shares[np.abs(shares) < _ON_SURFACE] = 0
            ghosts = surface + (beyond - surface) * shares
            velocity += ghosts.mapped(matrix(faces, np.arange(len(faces)), 1.0, (grid.faces, len(faces))))
        return velocity

    def _padded(
        self, cells: Linear, on_walls: Linear, given: np.ndarray, fixed: list[int], medium: Medium | None = None
    ) -> Linear:
        """Extrapolated into the solids and to the walls, but for the wall segments whose value is `given`.

        The value of a surface that is `fixed` holds into the corners.
        """
        grid, (volumes, *_, segments) = self._layout.grid, medium or self._layout.boundary.fluid
        cells = cells.mapped(filling(volumes.reshape(grid.ny, -1) > 0, 2, periodic=grid.periodic)[0])
        padded = cells.mapped(
            sparse.csr_array(sparse.kron(*map(to_walls, grid.walled_centres[::-1], grid.periodic[::-1])))
        )
        index = np.arange(len(padded)).reshape(grid.ny + 2, -1)
        sources = np.full(len(padded), -1)
        for side in SIDES:
            is_given = given & np.isin(segments.faces, grid.wall_faces[side]) & (not grid.periodic[side.axis])
            line, on_wall = side.edge_of(index), np.flatnonzero(is_given)
            sources[line[1 + np.searchsorted(grid.wall_faces[side], segments.faces[on_wall])]] = on_wall
            for wall, corner, next_in in zip(self._layout.boundary.ends_of(side), (0, -1), (1, -2), strict=True):
                if wall.number in fixed:
                    sources[line[corner]] = max(sources[line[corner]], sources[line[next_in]])
        rows = np.where(sources < 0, np.arange(len(padded)), len(padded) + sources)
        return self._stencils.algebra.stack([padded, on_walls])[rows]

    @cached_property
    def _p(self) -> Linear:
        layout, faces = self._layout, self._layout.cuts.segments.faces
        outside = self._stencils.inputs(layout.grid.faces, *layout.inputs.pressure_places)
        walls = layout.boundary.walls
        fixed = [wall.number for wall in walls if wall.is_open and wall.side not in layout.boundary.stress_sides]
        given = np.isin(layout.cuts.segments.surfaces, fixed)
        return self._padded(self._stencils.field(layout.p), outside[faces], given, fixed)

    @cached_property
    def _of_scalars(self) -> dict[str, Linear]:
        found, on_walls = {}, self._layout.cuts.segments.are_on_walls
        for name, scalar in self._layout.boundary.transported.items():
            transport = self._stencils.transport(name)
            fixed = [k for k, condition in enumerate(scalar.conditions) if condition.value is not None]
            found[name] = self._padded(transport.value, transport.on_surfaces, on_walls, fixed)
        return found

    @cached_property
    def in_solids(self) -> dict[str, list[Linear]]:
        """Each scalar in each solid that it spreads through, and a little beyond it. It is over the partition."""
        found: dict[str, list[Linear]] = {name: [] for name in self._layout.boundary.transported}
        for name, maps in found.items():
            for each, inside in zip(
                self._layout.domain.each_conductor(name), self._stencils.in_solids(name), strict=True
            ):
                on_walls = each.medium.segments.are_on_walls
                maps.append(self._padded(inside.value, inside.on_surfaces, on_walls, [], each.medium))
        return found

    @cached_property
    def _w(self) -> Linear:
        swirl, layout = self._stencils.swirl, self._layout
        fixed = [wall.number for wall in layout.boundary.walls if wall.sticks]
        turning = self._padded(swirl.value, swirl.on_surfaces, layout.cuts.segments.are_on_walls, fixed)
        return turning.times_radius(lattice(*layout.grid.walled_centres))

    def extended(self, cells: Linear) -> Linear:
        """Any values of the cells, on the pressure's lattice."""
        segments = self._layout.cuts.segments.cells
        return self._padded(cells, cells[segments], segments < 0, [])

    @cached_property
    def _vorticity(self) -> Linear:
        grid, links, fluid = self._layout.grid, self._layout.cuts.links, self._layout.cuts.owners < 0
        inside = grid.face_ends[links.high.astype(int), links.faces]
        counts = np.bincount(inside, minlength=grid.nodes)
        rows, weights = np.append(np.arange(grid.nodes), inside), np.append(fluid, 1 / counts[inside])
        at_nodes = self._stencils.vorticity.mapped(matrix(rows, np.arange(len(rows)), weights, (grid.nodes, len(rows))))
        return at_nodes.mapped(filling((fluid | (counts > 0)).reshape(grid.ny + 1, -1), 1, sloped=False)[0])


def _onto_seam(line: Floats) -> sparse.csr_array:
    """From the centres along one axis, with the one beyond the seam at each end, to the same with the seam there."""
    count, share = len(line), (line[1] - line[0]) / (line[1] - line[0] + line[-1] - line[-2])
    rows, columns = np.r_[0, 0, 1 : count - 1, count - 1, count - 1], np.r_[0, 1, 1 : count - 1, count - 2, count - 1]
    return matrix(rows, columns, np.r_[share, 1 - share, np.ones(count - 2), share, 1 - share], (count, count))


def to_walls(line: Floats, wraps: bool = False) -> sparse.csr_array:
    """From the centres along one axis to the same with both walls: extrapolated, or interpolated across a seam."""
    cells = len(line) - 2
    if wraps:
        return _onto_seam(line) @ matrix(
            np.arange(cells + 2), np.arange(-1, cells + 1) % cells, 1.0, (cells + 2, cells)
        )
    first, last = (line[1] - line[0]) / (line[2] - line[1]), (line[-1] - line[-2]) / (line[-2] - line[-3])
    rows = np.r_[0, 0, 1 : cells + 1, cells + 1, cells + 1]
    columns = np.r_[0, 1, :cells, cells - 1, cells - 2]
    return matrix(rows, columns, np.r_[1 + first, -first, np.ones(cells), 1 + last, -last], (cells + 2, cells))
