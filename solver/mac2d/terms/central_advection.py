"""The advection of T, u·∇T, as what the flow carries through the faces of a cell."""

from typing import TYPE_CHECKING, Self

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.scalars import Scalar
from rocflow.solver.flow.sides import BOTTOM, LEFT, RIGHT, TOP
from rocflow.solver.mac2d.terms.base import ScalarTerm

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class CentralAdvection(ScalarTerm):
    """The four outflows of a cell sum to zero. So T is measured from the top face's, and that face drops out."""

    formula = "left_outflow * left_T + right_outflow * right_T + bottom_outflow * bottom_T"
    is_inertial = True

    @classmethod
    def of_scalar(cls, flow: Flow, scalar: Scalar) -> list[Self]:
        return [] if scalar.is_bounded else [cls(flow, scalar)]

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        heat, faces = stencils.transport(self.name), stencils.layout.grid.cell_faces
        at_top, readings = heat.on_faces[faces[TOP.number]], {}
        for side in (LEFT, RIGHT, BOTTOM):
            readings[f"{side.name}_outflow"] = heat.per_volume(stencils.flux[faces[side.number]] * side.outward)
            readings[f"{side.name}_T"] = heat.on_faces[faces[side.number]] - at_top
        return readings
