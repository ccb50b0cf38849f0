"""The conduction of heat, −diffusivity ΔT."""

from typing import TYPE_CHECKING

from rocflow.solver.mac2d.layout.fields import TEMPERATURE
from rocflow.solver.mac2d.terms.base import Term

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class Conduction(Term):
    field = TEMPERATURE
    formula = "diffusivity * loss"

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        return {"loss": stencils.heat.loss()}
