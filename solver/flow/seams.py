"""What the spec alone says of a flow's periodic walls."""

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.keys import FlowKeys
from rocflow.solver.flow.patches import WallPart
from rocflow.solver.flow.sides import ALL_AXES, BOTTOM, Side, sides_across


def unresisted_sides(flow: FlowKeys) -> list[Side]:
    """The seams that the fluid could glide through for ever, at any rate that nothing gives."""
    drags = [
        getattr(each, key) for each in (flow, *flow.zones.values()) for key in ("resistance", "inertial_resistance")
    ]
    if flow.solids or not all(parse(each).is_zero for each in drags):
        return []
    pumped = [side.axis for side in flow.pumped_sides]
    return [
        sides_across(axis)[0]
        for axis in range(flow.dimension)
        if flow.periodic[axis]
        and axis not in pumped
        and not any(_holds_back(flow, each) for each in flow.wall_parts if each.side.axis != axis)
    ]


def _holds_back(flow: FlowKeys, part: WallPart) -> bool:
    return part.spec.holds_velocity and not (flow.is_round and part.side is BOTTOM)


def rated_sides(flow: FlowKeys) -> list[Side]:
    """The seams whose flow rate is fixed: by the spec, or at zero if nothing else would fix it."""
    if not any(flow.periodic):
        return []
    return flow.pumped_sides + (unresisted_sides(flow) if flow.time is None else [])


def runs_free(side: Side, flow: FlowKeys | None = None) -> InvalidInputError:
    in_time = "" if flow and flow.dimension == 3 else ", or add flow.time"
    return InvalidInputError(
        f"flow.{side.place} is periodic and a force acts along {ALL_AXES[side.axis]}, but nothing resists it, so "
        f"there is no steady flow; add a wall, a solid or a resistance{in_time}."
    )


def require_seams(flow: FlowKeys) -> None:
    if not any(flow.periodic):
        return
    for name, patch in flow.patches.items():
        if flow.periodic[patch.side.axis]:
            raise InvalidInputError(
                f"patches.{name} is on the {patch.wall} wall, which is periodic; a seam has no surface, so move it to "
                "another wall."
            )
    if flow.is_open and (rated := rated_sides(flow)):
        raise InvalidInputError(
            f"{rated[0].place} is periodic beside an open wall, so its flow rate cannot be fixed; close that wall, or "
            "drive the flow by a force against a wall, a solid or a resistance."
        )
    for place, each in flow.drawn_shapes().items():
        upward = each.plane_axes[1]
        if each.shape == "graph" and None in (each.lower, each.upper) and flow.periodic[ALL_AXES.index(upward)]:
            raise InvalidInputError(
                f"{place} is a graph that reaches the box's edge, but a box that is periodic in {upward} has no such "
                "edge; give it both lower and upper."
            )
    if flow.initial == "steady" and (free := unresisted_sides(flow)):
        raise InvalidInputError(
            f'initial is "steady", but nothing fixes the flow rate through {free[0].place}; give it a flow_rate.'
        )


def is_uniform_along(flow: FlowKeys, axis: int) -> bool:
    """Whether shifting the flow along a periodic axis gives another solution."""
    is_patched = any(patch.radius or getattr(patch, flow.axes[axis]) for patch in flow.patches.values())
    return flow.periodic[axis] and not (flow.shapes() or is_patched) and flow.axes[axis] not in flow.used_names()
