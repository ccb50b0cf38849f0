"""The advection of momentum, (u·∇)u, by central differences."""

from typing import TYPE_CHECKING

from rocflow.solver.flow.description import Flow
from rocflow.solver.mac2d.layout.fields import VELOCITY
from rocflow.solver.mac2d.terms.base import Term

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class Advection(Term):
    """On each face, `normal` is the velocity through it and `tangential` the other component."""

    field = VELOCITY
    formula = "normal * slope_through + tangential * slope_along"
    is_inertial = True
    can_destabilise = True

    @staticmethod
    def is_in(flow: Flow) -> bool:
        return flow.equations == "navier-stokes"

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        u, v = stencils.at_ends  # of each face
        on_u_faces, on_v_faces = stencils.active_by_axis
        return {
            "normal": stencils.velocity,
            "slope_through": stencils.slope_through(on_u_faces + on_v_faces),
            "tangential": stencils.tangential_velocity,
            "slope_along": stencils.slope(u, on_u_faces) + stencils.slope(v, on_v_faces),
        }
