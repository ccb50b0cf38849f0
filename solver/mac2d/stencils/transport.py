"""A scalar on faces and surfaces, and what is conducted there: finite volumes, which conserve it to round-off."""

from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.linear import RISE, Linear, matrix
from rocflow.solver.flow.legacy import is_edition_2
from rocflow.solver.flow.sides import SIDES
from rocflow.solver.grid.motion import INVERSE, SCALE
from rocflow.solver.mac2d.cells.surfaces import Medium
from rocflow.solver.mac2d.stencils.interpolation import bilinear
from rocflow.solver.mac2d.stencils.velocities import Velocities


class Transport:
    """The scalar, such as T, sits at the centre of every cell with some of its medium, even if that is beyond it."""

    def __init__(
        self,
        stencils: Velocities,
        medium: Medium,
        value: Linear,
        is_held: np.ndarray,
        held: Linear,
        rise: Linear,
        slope: Linear,
    ) -> None:
        """The last four are for each segment of surface, as in `OnSurface`."""
        self._stencils, self._layout = stencils, stencils.layout
        self._grid, self._medium, self._segments = self._layout.grid, medium, medium.segments
        self._centres = self._grid.cell_points[self._segments.cells]
        self.value, self._is_held = value, is_held
        self.is_inner = (self._medium.wet > 0) & (self._grid.face_cells >= 0).all(axis=0)  # of each face

        # Half a cell along the normal from a segment, the four centres around a point all have fluid.
        normals = self._segments.normals
        self._depths = (np.abs(normals) * self._grid.cell_sizes[self._segments.cells]).sum(axis=1) / 2
        inside = self._segments.points + self._depths[:, None] * normals
        beside = self._value_at(inside)

        self.conducted = self._conducted(held - beside, rise, slope)  # by each segment, over the diffusivity
        self.on_faces, self.on_surfaces = self._on_faces(held), self._on_surfaces(held, beside, slope)
        self.on_seam = (self._segments.faces >= 0) & self.is_inner[self._segments.faces]  # of each segment
        if self.on_seam.any():
            self.on_surfaces = self.on_surfaces * ~self.on_seam + self.on_faces[self._segments.faces] * self.on_seam

    def _value_at(self, points: Floats) -> Linear:
        """A point for each segment. In a crevice it may have no fluid around it, and then takes the segment's cell."""
        weights = bilinear(
            self._grid.x_centres, self._grid.y_centres, points, self._medium.volumes > 0, self._grid.periods
        )
        if not is_edition_2(self._layout.flow):
            dry = np.flatnonzero(weights.sum(axis=1) == 0)
            weights = weights + matrix(dry, self._segments.cells[dry], 1.0, weights.shape)
        return self.value.mapped(weights)

    def _conducted(self, drop: Linear, rise: Linear, slope: Linear) -> Linear:
        """Into the fluid: from the `drop` over the depth where it is held, and elsewhere from its given `slope`."""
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
        """Interpolated between two cells. On a wall it is the wall's value, or else the cell's."""
        grid, segments, cells = self._grid, self._segments, self._grid.face_cells
        widths = grid.cell_sizes[cells, grid.face_axes]
        shares = np.where(self.is_inner, widths[::-1] / widths.sum(axis=0), (cells >= 0) & (self._medium.wet > 0))
        on_walls = np.flatnonzero((segments.faces >= 0) & self._is_held)
        shares[:, segments.faces[on_walls]] = 0
        from_cells = matrix(np.arange(grid.faces), cells, shares, (grid.faces, grid.cells))
        from_walls = matrix(segments.faces[on_walls], on_walls, 1.0, (grid.faces, len(segments.cells)))
        return self.value.mapped(from_cells) + held.mapped(from_walls)

    def times_length(self, on_segments: Linear) -> Linear:
        return (on_segments * self._segments.lengths).slanted(self._centres, self._segments.normals)

    def per_area(self, values: Linear, cells: Ints | slice = slice(None)) -> Linear:
        """Over the whole area of the cell that each row belongs to."""
        points, areas = self._grid.cell_points[cells], self._grid.cell_sizes[cells].prod(axis=1)
        return (values * (1 / areas)).scaled(INVERSE, 0, points).scaled(INVERSE, 1, points)

    def per_volume(self, values: Linear) -> Linear:
        return self.per_area(values).over_radius(self._grid.cell_points)

    @cached_property
    def gradient(self) -> Linear:
        """Across each face between two cells."""
        grid = self._grid
        across = matrix(
            np.arange(grid.faces), grid.face_cells, RISE * self.is_inner / grid.face_gaps, (grid.faces, grid.cells)
        )
        return self.value.mapped(across).scaled(INVERSE, grid.face_axes, grid.face_points)

    def derivative(self, axis: int) -> Linear:
        """In each cell, from those across its two faces. A wall gives its own."""
        grid, segments = self._grid, self._segments
        walls = np.flatnonzero(segments.faces >= 0)
        at_walls = (self.conducted * (-segments.normals.sum(axis=1) / segments.lengths))[walls]
        at_walls = at_walls.scaled(INVERSE, 1 - grid.face_axes[segments.faces[walls]], self._centres[walls])
        on_faces = self.gradient + at_walls.mapped(
            matrix(segments.faces[walls], np.arange(len(walls)), 1.0, (grid.faces, len(walls)))
        )
        return self._stencils.in_centres(on_faces, axis)

    def through_faces(self) -> Linear:
        """What is conducted through each face between two cells, over the diffusivity."""
        grid = self._grid
        flow = (self.gradient * -(self._medium.wet * grid.face_lengths)).scaled(
            SCALE, 1 - grid.face_axes, grid.face_points
        )
        return flow.times_radius(self._medium.middles)

    def through_surfaces(self) -> Linear:
        """The same for each segment, into the fluid."""
        return self.conducted.times_radius(self._segments.points)

    @cached_property
    def everywhere(self) -> Linear:
        """On the faces, and then in the cells."""
        return self.value.algebra.stack([self.on_faces, self.value])

    def losses_by_side(self) -> list[tuple[Linear, Ints]]:
        """The part of `loss` that each side of a cell has, and the row of `everywhere` that belongs to it."""
        grid, through, found = self._grid, self.through_faces(), []
        for side, faces in zip(SIDES, grid.cell_faces, strict=True):
            rows = np.where(self.is_inner[faces], faces, grid.faces + np.arange(grid.cells))
            found.append((self.per_volume(through[faces] * side.outward), rows))
        return found

    def loss_to_surfaces(self, shares: Floats | float) -> Linear:
        """The rest of it, with a share of each segment."""
        return self.per_volume(self._into_cells(self.through_surfaces() * shares)) * -1.0

    def steps(self) -> Linear:
        """The rise across each face. At a wall that has a value it is twice the rise over that half cell."""
        grid, segments = self._grid, self._segments
        across = matrix(np.arange(grid.faces), grid.face_cells, RISE * self.is_inner, (grid.faces, grid.cells))
        walls = np.flatnonzero((segments.faces >= 0) & self._is_held & ~self.on_seam)
        to_cells = (self.value[segments.cells] - self.on_surfaces) * (2 * segments.normals.sum(axis=1))
        return self.value.mapped(across) + to_cells[walls].placed(segments.faces[walls], grid.faces)

    def loss(self) -> Linear:
        """What each cell loses by conduction, for its volume."""
        return self.per_volume(self._out_of_cells(self.through_faces()) - self._into_cells(self.through_surfaces()))

    def _out_of_cells(self, flow: Linear) -> Linear:
        grid = self._grid
        outward = np.array([[side.outward] for side in SIDES])
        return flow.mapped(matrix(np.arange(grid.cells), grid.cell_faces, outward, (grid.cells, grid.faces)))

    def _into_cells(self, flow: Linear) -> Linear:
        cells = self._segments.cells
        return flow.mapped(matrix(cells, np.arange(len(cells)), 1.0, (self._grid.cells, len(cells))))
