"""A seam: a wall that is joined to its opposite. The grid and `Unknowns` make the join."""

import numpy as np

from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.surfaces import Wall
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary, WallKind


class PeriodicWall(WallKind):
    sticks = False
    is_seam = True

    @staticmethod
    def describes(spec: Wall) -> bool:
        return spec.periodic

    def inputs(self, boundary: Boundary) -> list[Given]:
        if self.side not in boundary.flow.pumped_sides or self.spec.flow_rate is None:
            return []
        site = np.array([boundary.flow.pumped_sides.index(self.side)])
        return [Given(f"{self.side.place}.flow_rate", parse(self.spec.flow_rate), np.zeros((1, 2)), site)]
