"""Darcy's drag of a porous medium: `resistance` u, in the whole flow and in its zones."""

from typing import TYPE_CHECKING

from rocflow.solver.flow.description import Flow
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import VELOCITY
from rocflow.solver.mac2d.terms.base import Term
from rocflow.solver.mac2d.terms.volume import coefficient_on_faces, is_given

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class Resistance(Term):
    field = VELOCITY
    formula = "resistance * velocity"

    @staticmethod
    def is_in(flow: Flow) -> bool:
        return is_given(flow, "resistance")

    def inputs(self, boundary: Boundary) -> list[Given]:
        return coefficient_on_faces(boundary, "resistance")

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        return {"resistance": stencils.on_faces("resistance"), "velocity": stencils.velocity}
