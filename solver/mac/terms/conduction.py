"""The conduction of heat, −diffusivity ΔT."""

from typing import TYPE_CHECKING

from rocflow.solver.mac.fields import TEMPERATURE
from rocflow.solver.mac.terms.base import Term

if TYPE_CHECKING:
    from rocflow.solver.mac.scheme.linear import Linear
    from rocflow.solver.mac.scheme.stencils import Stencils


class Conduction(Term):
    field = TEMPERATURE
    formula = "diffusivity * loss"

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        heat = stencils.heat
        return {"loss": heat.per_volume(heat.out_through_faces() - heat.in_through_surfaces())}
