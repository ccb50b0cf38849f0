"""A wall with no flow through it and no shear, which is also a line of symmetry."""

from rocflow.solver.flow.surfaces import Wall
from rocflow.solver.mac2d.layout.boundary import WallKind


class SlipWall(WallKind):
    sticks = False

    @staticmethod
    def describes(spec: Wall) -> bool:
        return spec.slip
