"""T on faces and surfaces, and the heat that is conducted there: finite volumes, which conserve it to round-off."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.sides import SIDES
from rocflow.solver.geometry.legacy import is_edition_2
from rocflow.solver.geometry.motion import INVERSE, SCALE
from rocflow.solver.mac.fields import TEMPERATURE
from rocflow.solver.mac.scheme.interpolation import bilinear
from rocflow.solver.mac.scheme.linear import RISE, Linear, matrix

if TYPE_CHECKING:
    from rocflow.solver.mac.scheme.stencils import Stencils


class HeatStencils:
    """T sits at the centre of every cell with fluid in it, even where that centre is inside a solid."""

    def __init__(self, stencils: "Stencils") -> None:
        self._stencils, self._layout = stencils, stencils.layout
        self._grid, self._segments = self._layout.grid, self._layout.cuts.segments
        self._centres = self._grid.cell_points[self._segments.cells]
        self._is_held = self._layout.boundary.held_segments
        self._is_inner = (self._layout.cuts.wet > 0) & (self._grid.face_cells >= 0).all(axis=0)  # of each face
        self.temperature = stencils.value(TEMPERATURE)

        # Half a cell along the normal from a segment, the four centres around a point all have fluid.
        normals = self._segments.normals
        self._depths = (np.abs(normals) * self._grid.cell_sizes[self._segments.cells]).sum(axis=1) / 2
        inside = self._segments.points + self._depths[:, None] * normals
        beside = self._temperature_at(inside)

        held, rise, slope = self._conditions()
        self.conducted = self._conducted(held - beside, rise, slope)  # by each segment, over the diffusivity
        self.on_surfaces = self._on_surfaces(held, beside, slope)
        self.on_faces = self._on_faces(held)

    def _temperature_at(self, points: Floats) -> Linear:
        """A point for each segment. In a crevice it may have no fluid around it, and then takes the segment's cell."""
        weights = bilinear(self._grid.x_centres, self._grid.y_centres, points, self._layout.cuts.volumes > 0)
        if not is_edition_2(self._layout.flow):
            dry = np.flatnonzero(weights.sum(axis=1) == 0)
            weights = weights + matrix(dry, self._segments.cells[dry], 1.0, weights.shape)
        return self.temperature.mapped(weights)

    def _conditions(self) -> list[Linear]:
        """Each part of `OnSurface`, summed over the surfaces."""
        totals = [self._stencils.algebra.zero(len(self._segments.cells))] * 3
        for condition in self._layout.boundary.thermal:
            parts = condition.values(self._stencils)
            totals = [total if part is None else total + part for total, part in zip(totals, parts, strict=True)]
        return totals

    def _conducted(self, drop: Linear, rise: Linear, slope: Linear) -> Linear:
        """Into the fluid: from the `drop` of T over the depth where T is held, and elsewhere from its given `slope`."""
        segments, normals, centres = self._segments, self._segments.normals, self._centres
        by_drop = drop * (self._is_held * np.hypot(*segments.vectors.T) / self._depths)
        total = self.times_length(slope)
        for axis, sign in enumerate((1, -1)):
            along_axis = by_drop * normals[:, axis] ** 2
            if self._layout.motion.moves:  # a grid that stretches one axis more tilts the normal along the surface
                along_axis += rise * (sign * normals.prod(axis=1))
            total += along_axis.scaled(INVERSE, axis, centres).scaled(SCALE, 1 - axis, centres)
        return total

    def _on_surfaces(self, held: Linear, beside: Linear, slope: Linear) -> Linear:
        total = held + beside * ~self._is_held
        for axis in range(2):
            total += (slope * (self._depths * self._segments.normals[:, axis] ** 2)).scaled(SCALE, axis, self._centres)
        return total

    def _on_faces(self, held: Linear) -> Linear:
        """Interpolated between two cells. On a wall it is the wall's T, or else the cell's."""
        grid, segments, cells = self._grid, self._segments, self._grid.face_cells
        widths = grid.cell_sizes[cells, grid.face_axes]
        shares = np.where(self._is_inner, widths[::-1] / widths.sum(axis=0), (cells >= 0) & (self._layout.cuts.wet > 0))
        on_walls = np.flatnonzero((segments.faces >= 0) & self._is_held)
        shares[:, segments.faces[on_walls]] = 0
        from_cells = matrix(np.arange(grid.faces), cells, shares, (grid.faces, grid.cells))
        from_walls = matrix(segments.faces[on_walls], on_walls, 1.0, (grid.faces, len(segments.cells)))
        return self.temperature.mapped(from_cells) + held.mapped(from_walls)

    def times_length(self, on_segments: Linear) -> Linear:
        return (on_segments * self._segments.lengths).slanted(self._centres, self._segments.normals)

    def per_area(self, values: Linear, cells: Ints | slice = slice(None)) -> Linear:
        """Over the whole area of the cell that each row belongs to."""
        points, areas = self._grid.cell_points[cells], self._grid.cell_sizes[cells].prod(axis=1)
        return (values * (1 / areas)).scaled(INVERSE, 0, points).scaled(INVERSE, 1, points)

    def per_volume(self, values: Linear) -> Linear:
        return self.per_area(values).over_radius(self._grid.cell_points)

    def out_through_faces(self) -> Linear:
        """What each cell loses to its neighbours by conduction, over the diffusivity."""
        grid = self._grid
        conductance = self._is_inner * self._stencils.wet_lengths / grid.face_spans
        across = matrix(np.arange(grid.faces), grid.face_cells, -RISE * conductance, (grid.faces, grid.cells))
        flow = self.temperature.mapped(across).scaled(INVERSE, grid.face_axes, grid.face_points)
        flow = flow.scaled(SCALE, 1 - grid.face_axes, grid.face_points).times_radius(self._layout.boundary.wet_middles)
        outward = np.array([[side.outward] for side in SIDES])
        return flow.mapped(matrix(np.arange(grid.cells), grid.cell_faces, outward, (grid.cells, grid.faces)))

    def in_through_surfaces(self) -> Linear:
        """What each cell gains from its walls and solids, likewise."""
        cells = self._segments.cells
        return self.conducted.times_radius(self._segments.points).mapped(
            matrix(cells, np.arange(len(cells)), 1.0, (self._grid.cells, len(cells)))
        )
