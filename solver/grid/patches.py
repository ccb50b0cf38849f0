"""The sizes of cell that a patch wants, in two dimensions or three. The flow is singular at its edges."""

from collections.abc import Callable, Sequence

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.patches import ON_EDGE
from rocflow.solver.shapes.footprints import Footprint

# Each is a share of the patch's size.
_WITHIN = 0.7  # across a disc, whose edge is everywhere
_PORT = 0.45  # across a port, which all the flow passes
_EDGE = 0.25  # at an edge, and beside the wall
_MIXED_EDGE = 0.02  # the same in 3-D, where a flux is infinite. In the plane, such an edge is graded as a tip is
_MIXED_DISC = 0.08  # beside its wall. Less is wasted, since no lines follow its edge


def exposed(patches: Sequence[Footprint], box: Floats, is_covered: Callable[[Floats], np.ndarray]) -> list[Footprint]:
    """Those whose edges matter. A port that is the mouth of a channel wants only that channel's cells."""
    return [patch for patch in patches if not (patch.part.lets_through and is_covered(patch.surroundings(box)).all())]


def size_of(patch: Footprint, box: Floats) -> float:
    return float(min(patch.widths.min(), box.min()))


def edges_of(patch: Footprint, box: Floats, axis: int) -> list[float]:
    """Where along this axis it has an edge that is no edge of the box."""
    if axis == patch.part.side.axis:
        return [patch.bounds[0, axis]]
    return [end for end in patch.bounds[:, axis].tolist() if ON_EDGE < end / box[axis] < 1 - ON_EDGE]


def stretches_of(patch: Footprint, box: Floats, axis: int) -> list[tuple[float, float, float]]:
    """From, to, and the size that is wanted there."""
    size, (low, high), edges = size_of(patch, box), patch.bounds[:, axis], edges_of(patch, box, axis)
    is_disc = len(box) == 3 and patch.radius > 0
    at_edge = _EDGE
    if patch.is_mixed and len(box) == 3:
        at_edge = (_EDGE if high > low else _MIXED_DISC) if is_disc else _MIXED_EDGE
    stretches = [(edge, edge, at_edge * size) for edge in edges]
    if edges and high > low and (is_disc or patch.part.lets_through):
        stretches.append((low, high, (_PORT if patch.part.lets_through else _WITHIN) * (high - low)))
    return stretches
