"""The velocity round the axis, w. What is transported is the angular velocity w / y, which is smooth at the axis."""

from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.linear import Linear
from rocflow.solver.mac2d.layout.fields import SWIRL, gyration
from rocflow.solver.mac2d.stencils.transport import Transport
from rocflow.solver.mac2d.stencils.velocities import Velocities


class Swirl(Transport):
    """It conserves angular momentum, so each flux has a further y², and a row is divided by y to be one for w."""

    def __init__(self, stencils: Velocities) -> None:
        layout = stencils.layout
        held, rise = stencils.held(*(f"{place}.w" for place in layout.flow.surfaces()))
        turning = stencils.value(SWIRL).over_radius(layout.grid.cell_points)
        super().__init__(
            stencils, layout.boundary.fluid, turning, layout.boundary.gripping_segments, held, rise, held * 0.0
        )

    def _moment(self, values: Linear, points: Floats, heights: Floats) -> Linear:
        ratios = gyration(np.maximum(points, 1e-100), heights)
        return (values * ratios).times_radius(points).times_radius(points)

    def moment_on_faces(self, values: Linear) -> Linear:
        heights = self._stencils.wet_lengths * (self._grid.face_axes == 0)
        return self._moment(values, self._layout.boundary.wet_middles, heights)

    def through_faces(self) -> Linear:
        return self.moment_on_faces(super().through_faces())

    def through_surfaces(self) -> Linear:
        return self._moment(super().through_surfaces(), self._segments.points, np.abs(self._segments.vectors[:, 0]))

    def per_volume(self, values: Linear) -> Linear:
        return super().per_volume(values).over_radius(self._grid.cell_points)

    @cached_property
    def speed_on_faces(self) -> Linear:
        return self.on_faces.times_radius(self._grid.face_points)
