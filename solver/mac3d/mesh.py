"""A flow on its grid: all that its geometry decides."""

from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.scalars import Scalar, scalars_of
from rocflow.solver.mac3d.cells.domain import Domain, pockets_of
from rocflow.solver.mac3d.cells.lattice import Lattice
from rocflow.solver.mac3d.cells.region import Region
from rocflow.solver.mac3d.staggering.faces import Faces
from rocflow.solver.mac3d.staggering.links import Links
from rocflow.solver.memo import Memo
from rocflow.solver.shapes.bodies import Body


class Mesh(Memo):
    def __init__(self, flow: Flow, bodies: list[Body], lattice: Lattice) -> None:
        super().__init__()
        self.flow, self.lattice, self.domain = flow, lattice, Domain(flow, bodies, lattice)

    @property
    def fluid(self) -> Region:
        return self.domain.fluid

    @cached_property
    def faces(self) -> Faces:
        return Faces(self.domain)

    @cached_property
    def links(self) -> Links:
        return Links(self.domain, self.faces)

    @cached_property
    def scalars(self) -> dict[str, Scalar]:
        return scalars_of(self.flow)

    @cached_property
    def pockets(self) -> Ints:
        """For each piece of fluid: a label that it shares with all that it is joined to."""
        return pockets_of(self.fluid) if self.flow.solids else np.zeros(self.fluid.size, dtype=np.int32)

    @cached_property
    def is_closed(self) -> np.ndarray:
        """For each pocket: whether it has no open wall, so that the level of its pressure is free."""
        faces, is_closed = self.faces, np.ones(self.pockets.max() + 1, dtype=bool)
        is_closed[self.pockets[faces.owners[faces.on_walls[faces.on_walls < faces.unknown]]]] = False
        return is_closed
