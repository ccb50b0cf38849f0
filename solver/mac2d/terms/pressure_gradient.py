"""The pressure's gradient, ∇p."""

from typing import TYPE_CHECKING

from rocflow.solver.mac2d.layout.fields import VELOCITY
from rocflow.solver.mac2d.terms.base import Term

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class PressureGradient(Term):
    field = VELOCITY
    formula = "gradient"

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        return {"gradient": stencils.pressure_gradient}
