"""Forchheimer's drag of a porous medium: `inertial_resistance` |u| u, in the whole flow and in its zones."""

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


class InertialResistance(Term):
    """On each face, `normal` is the velocity through it and `tangential` the other component."""

    field = VELOCITY
    formula = "coefficient * normal * sqrt(normal^2 + tangential^2 + swirl^2)"
    is_inertial = True

    @staticmethod
    def is_in(flow: Flow) -> bool:
        return is_given(flow, "inertial_resistance")

    def inputs(self, boundary: Boundary) -> list[Given]:
        return coefficient_on_faces(boundary, "inertial_resistance")

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        return {
            "coefficient": stencils.on_faces("inertial_resistance"),
            "normal": stencils.velocity,
            "tangential": stencils.tangential_velocity,
            "swirl": stencils.swirl.speed_on_faces if self.flow.has_swirl else stencils.velocity * 0.0,
        }
