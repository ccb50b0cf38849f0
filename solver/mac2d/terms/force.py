"""The body force."""

from typing import TYPE_CHECKING

from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import VELOCITY
from rocflow.solver.mac2d.terms.base import Term
from rocflow.solver.mac2d.terms.volume import vector_on_faces

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class Force(Term):
    field = VELOCITY
    formula = "-force"

    def inputs(self, boundary: Boundary) -> list[Given]:
        return vector_on_faces(boundary, "force")

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        return {"force": stencils.on_faces("force.x", "force.y")}
