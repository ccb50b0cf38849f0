"""A wall with a given velocity: at rest, a moving lid, or an inflow."""

from typing import TYPE_CHECKING

from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.sides import VELOCITIES
from rocflow.solver.flow.surfaces import Wall
from rocflow.solver.mac.given import Given
from rocflow.solver.mac.walls.base import WallKind

if TYPE_CHECKING:
    from rocflow.solver.mac.layout.boundary import Boundary


class VelocityWall(WallKind):
    is_open = False
    sticks = True

    @staticmethod
    def describes(spec: Wall) -> bool:
        return spec.holds_velocity

    def crossing(self, boundary: "Boundary") -> list[Given]:
        """The normal velocity, in the middle of the part of each face that no solid covers."""
        faces = boundary.wet_faces(self.side)
        velocity = parse(getattr(self.spec, VELOCITIES[self.side.axis]))
        return [Given(self.side.normal_place, velocity, boundary.wet_middles[faces], faces)]

    def inputs(self, boundary: "Boundary") -> list[Given]:
        """The tangential velocity, at the nodes."""
        nodes = boundary.sticking_nodes(self.side)
        velocity = parse(getattr(self.spec, VELOCITIES[self.side.along]))
        return [Given(self.side.tangential_place, velocity, boundary.grid.node_points[nodes], nodes)]
