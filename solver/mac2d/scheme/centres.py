"""The flow at the centres of the cells, as linear maps."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.equations.linear import Linear, matrix
from rocflow.solver.mac2d.fields import TEMPERATURE

if TYPE_CHECKING:
    from rocflow.solver.mac2d.scheme.stencils import Stencils


class Centres:
    """The shear rate, √(2 D:D), is the length of the vector of those that `fields.strains_of` names."""

    def __init__(self, stencils: "Stencils") -> None:
        self._stencils, self._grid = stencils, stencils.layout.grid

    def mean(self, on_faces: Linear, axis: int) -> Linear:
        """Over each cell's two faces across this axis, by their wet lengths."""
        grid, faces = self._grid, self._grid.cell_faces[2 * axis : 2 * axis + 2]
        wet = self._stencils.layout.cuts.wet[faces]
        shares = wet / (wet.sum(axis=0) + 1e-300)
        return on_faces.mapped(matrix(np.arange(grid.cells), faces, shares, (grid.cells, grid.faces)))

    def derivative(self, component: int, axis: int) -> Linear:
        """Of u or v, between the ends of the faces that run along this axis."""
        along_faces = self._stencils.slope(self._stencils.at_ends[component], np.ones(self._grid.faces))
        return self.mean(along_faces, 1 - axis)

    @property
    def T(self) -> Linear:
        return self._stencils.value(TEMPERATURE)

    @cached_property
    def u(self) -> Linear:
        return self.mean(self._stencils.velocity, 0)

    @cached_property
    def v(self) -> Linear:
        return self.mean(self._stencils.velocity, 1)

    @cached_property
    def stretching(self) -> Linear:
        """∂u/∂x − ∂v/∂y."""
        return self.derivative(0, 0) - self.derivative(1, 1)

    @cached_property
    def shearing(self) -> Linear:
        """∂u/∂y + ∂v/∂x."""
        return self.derivative(0, 1) + self.derivative(1, 0)

    @cached_property
    def hoop(self) -> Linear:
        """√3 v / y: the stretching of a ring, with the squeeze that goes with it."""
        return self.v.over_radius(self._grid.cell_points) * 3**0.5

    @cached_property
    def twisting(self) -> Linear:
        """∂w/∂x."""
        return self._stencils.swirl.derivative(0).times_radius(self._grid.cell_points)

    @cached_property
    def winding(self) -> Linear:
        """y ∂(w/y)/∂y."""
        return self._stencils.swirl.derivative(1).times_radius(self._grid.cell_points)
