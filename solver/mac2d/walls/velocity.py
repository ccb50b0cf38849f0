"""A wall with a given velocity: at rest, a moving lid, or an inflow."""

import numpy as np

from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.sides import VELOCITIES
from rocflow.solver.flow.surfaces import Wall
from rocflow.solver.mac2d.given import Given, Reach
from rocflow.solver.mac2d.layout.boundary import Boundary, WallKind


class VelocityWall(WallKind):
    sticks = True

    @staticmethod
    def describes(spec: Wall) -> bool:
        return spec.holds_velocity

    def crossing(self, boundary: Boundary) -> list[Given]:
        """The normal velocity, in the middle of the part of each face that no solid covers."""
        faces = boundary.wet_faces(self)
        velocity = parse(getattr(self.spec, VELOCITIES[self.side.axis]))
        half = (boundary.cuts.wet * boundary.grid.face_lengths)[faces] / 2
        reach = Reach.along(self.side.along, half, half)
        return [Given(self.normal_place, velocity, boundary.wet_middles[faces], faces, (reach,))]

    def inputs(self, boundary: Boundary) -> list[Given]:
        """The tangential velocity, at the nodes. Each stands for the wall from one face's middle to the next."""
        nodes, shares = boundary.held_nodes(self)
        velocity = parse(getattr(self.spec, VELOCITIES[self.side.along]))
        points, centres = boundary.grid.node_points[nodes], boundary.grid.walled_centres[self.side.along]
        position, index = points[:, self.side.along], np.searchsorted(boundary.grid.wall_nodes[self.side], nodes)
        reach = Reach.along(self.side.along, position - centres[index], centres[index + 1] - position)
        points[:, self.side.along] %= boundary.grid.periods[self.side.along] or np.inf  # twins are alike
        profile = (lambda _: shares) if (shares < 1).any() else None
        return [Given(self.tangential_place, velocity, points, nodes, (reach,), profile=profile)]
