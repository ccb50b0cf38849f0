"""A surface with a given `T`."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.surfaces import Surface
from rocflow.solver.mac.given import Given, along_segments
from rocflow.solver.mac.thermal.base import Condition, OnSurface

if TYPE_CHECKING:
    from rocflow.solver.mac.layout.boundary import Boundary
    from rocflow.solver.mac.scheme.stencils import Stencils


class GivenTemperature(Condition):
    holds_temperature = True

    @staticmethod
    def describes(spec: Surface) -> bool:
        return spec.T is not None

    def inputs(self, boundary: "Boundary") -> list[Given]:
        """T in the middle of the first half of each segment, and then in that of the second."""
        assert self.spec.T is not None
        grid, segments = boundary.grid, boundary.cuts.segments
        middles = segments.points[self.segments]
        quarter = segments.vectors[self.segments, ::-1] * [-0.25, 0.25]
        points = np.clip(np.vstack([middles - quarter, middles + quarter]), 0, [grid.width, grid.height])
        twice = np.tile(self.segments, 2)
        return [Given(f"{self.place}.T", parse(self.spec.T), points, twice, along_segments(segments, twice, 0.5))]

    def values(self, stencils: "Stencils") -> OnSurface:
        key, count = f"{self.place}.T", len(stencils.layout.cuts.segments.cells)
        first_and_second = np.repeat([-2.0, 2.0], len(self.segments))
        return OnSurface(
            temperature=stencils.weighted_input(count, key, 0.5),
            rise=stencils.weighted_input(count, key, first_and_second),
        )
