"""Boussinesq's buoyancy: a force in proportion to how far T is above its reference."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.mac2d.given import Given, uniform
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import VELOCITY
from rocflow.solver.mac2d.terms.base import Linearised, Term
from rocflow.solver.mac2d.terms.volume import vector_on_faces

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class Buoyancy(Term):
    field = VELOCITY
    formula = "-(buoyancy * T)"
    pushes = True
    can_destabilise = True

    @staticmethod
    def is_in(flow: Flow) -> bool:
        return flow.is_buoyant

    def inputs(self, boundary: Boundary) -> list[Given]:
        assert self.flow.heat is not None
        reference = uniform("heat.reference", parse(self.flow.heat.reference or "0"))
        return [*vector_on_faces(boundary, "heat.buoyancy", drives=False), reference]

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        buoyancy = stencils.on_faces("heat.buoyancy.x", "heat.buoyancy.y")
        excess = stencils.heat.on_faces - stencils.uniform("heat.reference", np.ones(len(buoyancy)))
        return {"buoyancy": buoyancy, "T": excess * buoyancy.has_entries}

    def growth_rate(self, around: Linearised) -> float:
        """Half the frequency of a layer that has the whole span of T."""
        return 0.5 * float(np.sqrt(np.abs(around.readings["buoyancy"]).max() * around.span / around.length))
