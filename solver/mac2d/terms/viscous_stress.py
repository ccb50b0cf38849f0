"""The viscous force, −viscosity Δu, as the curl of the vorticity."""

from typing import TYPE_CHECKING

from rocflow.solver.mac2d.layout.fields import VELOCITY
from rocflow.solver.mac2d.terms.base import Term

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class ViscousStress(Term):
    field = VELOCITY
    formula = "viscosity * curl_of_vorticity"

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        return {"curl_of_vorticity": stencils.curl_of_vorticity}
