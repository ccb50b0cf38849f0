"""The sizes of cell that a patch wants, in two dimensions or three. The flow is singular at its edges."""

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.patches import ON_EDGE
from rocflow.solver.shapes.footprints import Footprint

# Each is a share of the patch's size.
_WITHIN = 0.7  # across a disc, whose edge is everywhere
_EDGE = 0.25  # at an edge, and beside the wall
_MIXED_EDGE = 0.08  # the same where it gives a value and its wall a slope, or the reverse: a flux is then infinite


def stretches_of(patch: Footprint, box: Floats, axis: int) -> list[tuple[float, float, float]]:
    """From, to, and the size that is wanted there."""
    size, (low, high) = min(patch.widths.min(), box.min()), patch.bounds[:, axis]
    at_edge = (_MIXED_EDGE if patch.is_mixed else _EDGE) * size
    if axis == patch.part.side.axis:
        return [(low, high, at_edge)]
    if patch.radius and len(box) == 3:
        return [(low, high, _WITHIN * size), (low, low, _EDGE * size), (high, high, _EDGE * size)]
    return [(end, end, at_edge) for end in (low, high) if ON_EDGE < end / box[axis] < 1 - ON_EDGE]
