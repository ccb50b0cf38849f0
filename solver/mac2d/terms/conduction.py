"""Conduction or diffusion, −diffusivity Δc. `VaryingDiffusion` adds what one that varies needs."""

from typing import TYPE_CHECKING

from rocflow.solver.flow.expressions import Expression
from rocflow.solver.flow.viscosity import typical_formula
from rocflow.solver.mac2d.given import Given, uniform
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.terms.base import ScalarTerm

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class Conduction(ScalarTerm):
    formula = "diffusivity * loss"

    def inputs(self, boundary: Boundary) -> list[Given]:
        typical = Expression.of(typical_formula(self.flow, self.scalar.diffusivity.tree))
        return [] if self.field.diffusion else [uniform(f"{self.scalar.place}.diffusivity", typical)]

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        return {"loss": stencils.transport(self.name).loss()} | self.diffusivity(stencils)
