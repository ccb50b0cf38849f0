"""The area of a patch, which its `power` is spread over, as a tree in the parameters."""

from rocflow.solver.flow.patches import ON_EDGE, PATCH_PLACING_KEYS, Patch
from rocflow.solver.flow.physical.extents import Data, tree_of
from rocflow.solver.flow.physical.trees import ZERO, formula, times
from rocflow.solver.flow.sides import ALL_AXES
from rocflow.solver.flow.tree import Node

# Of a centre `c` with a radius `r`, on a side of length `s`. An edge through it halves it.
_FROM = f"c - r * (abs(c) > {ON_EDGE} * s)"
_TO = f"c + r * (abs(c - s) > {ON_EDGE} * s)"


def patch_area(flow: Data, data: Data, *, is_round: bool) -> Node:
    """In a planar flow, for each length of the depth."""
    placing = {key: data[key] for key in ("wall", *PATCH_PLACING_KEYS) if key in data}
    patch = Patch.model_validate(placing)
    size = [*map(tree_of, flow.get("size", (1, 1)))]
    spans = [_span(patch, axis, size) for axis in range(len(size)) if axis != patch.side.axis]
    area = times(*(formula("b - a", **span) for span in spans))
    if is_round:
        radius = size[1] if patch.side.axis else formula("(a + b) / 2", **spans[0])
        return formula("2 * pi * r * a", r=radius, a=area)
    return formula("pi / 4 * a", a=area) if len(size) == 3 and patch.radius is not None else area


def _span(patch: Patch, axis: int, size: list[Node]) -> dict[str, Node]:
    """From `a` to `b`."""
    if patch.radius is not None:
        parts = {"c": tree_of(patch.center_along(len(size))[axis]), "r": tree_of(patch.radius), "s": size[axis]}
        return {"a": formula(_FROM, **parts), "b": formula(_TO, **parts)}
    ends = getattr(patch, ALL_AXES[axis])
    return {"a": tree_of(ends[0]), "b": tree_of(ends[1])} if ends else {"a": ZERO, "b": size[axis]}
