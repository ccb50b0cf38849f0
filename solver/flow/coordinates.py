"""What a planar flow and a round one cannot have."""

from typing import TYPE_CHECKING

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.surfaces import Wall

if TYPE_CHECKING:
    from rocflow.solver.flow.description import Flow


def require_coordinates(flow: "Flow") -> None:
    if not flow.is_round:
        return
    if flow.walls.bottom != Wall():
        raise InvalidInputError(
            "walls.bottom is the axis of an axisymmetric flow, and takes no condition; remove it. For an inner wall, "
            "add a rectangle along the axis."
        )
    for name, solid in flow.solids.items():
        if solid.spin is not None:
            raise InvalidInputError(
                f"solids.{name} has a spin, but a circle in an axisymmetric flow is a sphere or a ring; to turn it "
                'about the axis at the rate 2, write w = "2 * y".'
            )
