"""What a planar flow and a round one cannot have."""

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.keys import FlowKeys
from rocflow.solver.flow.surfaces import Wall


def require_coordinates(flow: FlowKeys) -> None:
    if flow.dimension == 3:
        return
    if not flow.is_round:
        turning = [place for place, each in flow.surfaces().items() if each.w is not None]
        turning += ["initial"] * (not parse(getattr(flow.initial, "w", "0")).is_zero)
        if turning:
            raise InvalidInputError(
                f"{turning[0]} has w, the velocity round an axis, but the flow is planar; remove it, or write "
                'coordinates = "axisymmetric".'
            )
        return
    # A spec that has been written out in full has every key of every wall.
    is_typed = "bottom" in flow.walls.model_fields_set and not flow.walls.bottom.model_fields_set >= {"u", "v", "slip"}
    if is_typed or flow.walls.bottom != Wall():
        raise InvalidInputError(
            "walls.bottom is the axis of an axisymmetric flow, and takes no condition; remove it. For an inner wall, "
            "add a rectangle along the axis."
        )
    for name, patch in flow.patches.items():
        if patch.wall == "bottom":
            raise InvalidInputError(
                f"patches.{name} is on the bottom wall, which is the axis of an axisymmetric flow; move it to another "
                "wall, or draw a thin rectangle along the axis."
            )
    for name, solid in flow.solids.items():
        if solid.spin is not None:
            raise InvalidInputError(
                f"solids.{name} has a spin, but a circle in an axisymmetric flow is a sphere or a ring; to turn it "
                'about the axis at the rate 2, write w = "2 * y".'
            )
