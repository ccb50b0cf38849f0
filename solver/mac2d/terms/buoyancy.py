"""Boussinesq's buoyancy: a force in proportion to a species, or to how far T is above its reference."""

from typing import TYPE_CHECKING, Self

import numpy as np

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.scalars import Scalar
from rocflow.solver.mac2d.given import Given, uniform
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import VELOCITY
from rocflow.solver.mac2d.terms.base import Linearised, ScalarTerm
from rocflow.solver.mac2d.terms.volume import vector_on_faces

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class Buoyancy(ScalarTerm):
    formula = "-(buoyancy * excess)"
    pushes = True
    can_destabilise = True

    def __init__(self, flow: Flow, scalar: Scalar) -> None:
        super().__init__(flow, scalar)
        self.field, self._key = VELOCITY, f"{scalar.place}.buoyancy"

    @classmethod
    def of_scalar(cls, flow: Flow, scalar: Scalar) -> list[Self]:
        return [cls(flow, scalar)] if scalar.name in flow.buoyant else []

    def inputs(self, boundary: Boundary) -> list[Given]:
        reference = self.flow.heat.reference if self.flow.heat and self.name == "T" else None
        wanted = vector_on_faces(boundary, self._key, drives=False)
        return [*wanted, uniform(f"{self.scalar.place}.reference", parse(reference or "0"))]

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        buoyancy = stencils.on_faces(f"{self._key}.x", f"{self._key}.y")
        reference = stencils.uniform(f"{self.scalar.place}.reference", np.ones(len(buoyancy)))
        excess = stencils.transport(self.name).on_faces - reference
        return {"buoyancy": buoyancy, "excess": excess * buoyancy.has_entries}

    def growth_rate(self, around: Linearised) -> float:
        """Half the frequency of a layer that has the scalar's whole span."""
        return 0.5 * float(np.sqrt(np.abs(around.readings["buoyancy"]).max() * around.spans[self.name] / around.length))
