"""The temperature's piece of the scheme: finite volumes on the cut cells, which conserve heat to round-off."""

import numpy as np

from rocflow.solver.geometry.motion import INVERSE, SCALE
from rocflow.solver.mac.layout.layout import Layout
from rocflow.solver.mac.scheme.linear import RISE, Linear, matrix
from rocflow.solver.mac.scheme.stencils import Stencils, bilinear


class HeatStencils:
    """T sits at the centre of every cell with fluid in it, even where that centre is inside a solid."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._stencils = layout, layout.shared(Stencils)
        grid, segments = layout.grid, layout.cuts.segments
        self.temperature = self._stencils.field(layout.T)
        count, places = len(segments.cells), layout.flow.surfaces()
        given = np.array([surface.T is not None for surface in places.values()])[segments.surfaces]
        held = self._stencils.inputs(count, *(f"{place}.T" for place in places)) * 0.5  # the mean of two points
        slope = self._stencils.inputs(count, *(f"{place}.heat_flux" for place in places))

        # Half a cell along the normal, the four centres around a point all have fluid.
        normals = segments.normals
        depths = (np.abs(normals) * grid.cell_sizes[segments.cells]).sum(axis=1) / 2
        inner = segments.points + depths[:, None] * normals
        beside = self.temperature.mapped(bilinear(grid.x_centres, grid.y_centres, inner, layout.cuts.volumes > 0))
        centres = grid.cell_points[segments.cells]
        drop = (held - beside) * (given * np.hypot(*segments.vectors.T) / depths)
        targets, columns = layout.entries(*(f"{place}.T" for place in places))
        second = np.ones(len(targets))
        second[np.unique(targets, return_index=True)[1]] = -1
        along = self._stencils.algebra.of(targets, columns, 2 * second * layout.motion.moves, count)
        self.conducted = (slope * segments.lengths).slanted(centres, normals)  # into the fluid, over the diffusivity
        self.on_surfaces = held + beside * ~given
        for axis in range(2):
            share = drop * normals[:, axis] ** 2 + along * ((1 - 2 * axis) * normals.prod(axis=1))
            self.conducted += share.scaled(INVERSE, axis, centres).scaled(SCALE, 1 - axis, centres)
            self.on_surfaces += (slope * (depths * normals[:, axis] ** 2)).scaled(SCALE, axis, centres)

        faces, cells, wet = np.arange(grid.faces), grid.face_cells, layout.cuts.wet > 0
        self._inner = wet & (cells >= 0).all(axis=0)
        widths = grid.cell_sizes[cells, grid.face_axes]
        shares = np.where(self._inner, widths[::-1] / widths.sum(axis=0), (cells >= 0) * wet)
        on_walls = np.flatnonzero((segments.faces >= 0) & given)
        shares[:, segments.faces[on_walls]] = 0
        self.on_faces = self.temperature.mapped(matrix(faces, cells, shares, (grid.faces, grid.cells)))
        self.on_faces += held.mapped(matrix(segments.faces[on_walls], on_walls, 1.0, (grid.faces, count)))

    def _per_area(self, values: Linear) -> Linear:
        grid = self._layout.grid
        points = grid.cell_points
        return (values * (1 / grid.cell_sizes.prod(axis=1))).scaled(INVERSE, 0, points).scaled(INVERSE, 1, points)

    def diffusion(self) -> Linear:
        """−ΔT, times the cell's share of fluid."""
        grid, segments = self._layout.grid, self._layout.cuts.segments
        conductance = self._inner * self._stencils.wet_lengths / grid.face_spans
        across = matrix(np.arange(grid.faces), grid.face_cells, -RISE * conductance, (grid.faces, grid.cells))
        flow = self.temperature.mapped(across).scaled(INVERSE, grid.face_axes, grid.face_points)
        flow = flow.scaled(SCALE, 1 - grid.face_axes, grid.face_points)
        out = matrix(np.arange(grid.cells), grid.cell_faces, np.array([[-1], [1], [-1], [1]]), (grid.cells, grid.faces))
        gather = matrix(segments.cells, np.arange(len(segments.cells)), 1.0, (grid.cells, len(segments.cells)))
        return self._per_area(flow.mapped(out) - self.conducted.mapped(gather))

    def advection(self) -> list[Linear]:
        """Three pairs of a flux and a temperature. The four fluxes of a cell sum to zero, which saves the fourth."""
        *faces, top = self._layout.grid.cell_faces
        return [
            term
            for own, sign in zip(faces, (-1, 1, -1), strict=True)
            for term in (self._per_area(self._stencils.flux[own] * sign), self.on_faces[own] - self.on_faces[top])
        ]
