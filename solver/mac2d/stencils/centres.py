"""The flow at the centres of the cells, as linear maps."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rocflow.solver.equations.linear import Linear
from rocflow.solver.mac2d.stencils.swirl import Swirl
from rocflow.solver.mac2d.stencils.velocities import Velocities


class Centres:
    """The shear rate, √(2 D:D), is the length of the vector of those that `fields.strains_of` names."""

    def __init__(self, stencils: Velocities, swirl: Callable[[], Swirl]) -> None:
        self._stencils, self._grid, self._swirl = stencils, stencils.layout.grid, swirl

    def derivative(self, component: int, axis: int) -> Linear:
        """Of u or v, between the ends of the faces that run along this axis."""
        along_faces = self._stencils.slope(self._stencils.at_ends[component], np.ones(self._grid.faces))
        return self._stencils.in_centres(along_faces, 1 - axis)

    @cached_property
    def u(self) -> Linear:
        return self._stencils.in_centres(self._stencils.velocity, 0)

    @cached_property
    def v(self) -> Linear:
        return self._stencils.in_centres(self._stencils.velocity, 1)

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
        return self._swirl().derivative(0).times_radius(self._grid.cell_points)

    @cached_property
    def winding(self) -> Linear:
        """y ∂(w/y)/∂y."""
        return self._swirl().derivative(1).times_radius(self._grid.cell_points)
