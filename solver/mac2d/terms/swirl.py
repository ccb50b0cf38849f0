"""The equation of the swirl w, and its pull on the flow in the plane."""

from typing import TYPE_CHECKING

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.sides import SIDES
from rocflow.solver.mac2d.layout.fields import SWIRL, VELOCITY
from rocflow.solver.mac2d.terms.base import Term

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class SwirlAdvection(Term):
    """The angular momentum that the flow carries out of a cell."""

    field = SWIRL
    formula = " + ".join(f"{side.name}_outflow * {side.name}_moment" for side in SIDES)
    is_inertial = True

    @staticmethod
    def is_in(flow: Flow) -> bool:
        return flow.equations == "navier-stokes"

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        swirl, faces, readings = stencils.swirl, stencils.layout.grid.cell_faces, {}
        moments = swirl.moment_on_faces(swirl.on_faces)
        for side in SIDES:
            readings[f"{side.name}_outflow"] = swirl.per_volume(stencils.flux[faces[side.number]] * side.outward)
            readings[f"{side.name}_moment"] = moments[faces[side.number]]
        return readings


class SwirlStress(Term):
    field = SWIRL
    formula = "viscosity * loss"

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        return {"loss": stencils.swirl.loss()}


class Centrifugal(Term):
    """w² / y, on the faces that have an equation for v."""

    field = VELOCITY
    formula = "-(turning * w)"
    is_inertial = True
    can_destabilise = True

    @staticmethod
    def is_in(flow: Flow) -> bool:
        return flow.has_swirl and flow.equations == "navier-stokes"

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        on_v_faces = stencils.active_by_axis[1]
        return {"turning": stencils.swirl.on_faces * on_v_faces, "w": stencils.swirl.speed_on_faces * on_v_faces}
