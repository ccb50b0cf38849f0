"""A wall with a given pressure, through which fluid may enter or leave."""

from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.surfaces import Wall
from rocflow.solver.mac2d.given import Given, Reach
from rocflow.solver.mac2d.layout.boundary import Boundary, WallKind


class PressureWall(WallKind):
    sticks = False

    @staticmethod
    def describes(spec: Wall) -> bool:
        return spec.pressure is not None

    def inputs(self, boundary: Boundary) -> list[Given]:
        """The pressure just outside each face. The face's momentum equation reads it in place of a cell's."""
        assert self.spec.pressure is not None
        faces = boundary.wet_faces(self)
        points, half = boundary.grid.face_points[faces], boundary.grid.face_lengths[faces] / 2
        reach = Reach.along(self.side.along, half, half)
        return [Given(self.pressure_place, parse(self.spec.pressure), points, faces, (reach,))]
