"""Advection that makes no new extremes, written for any number of axes.

A face takes the value of the cell upwind of it, plus half of that cell's slope. The slope is van Albada's mean of the
cell's two steps along that axis: their plain mean where they are alike, which is of second order, and about the
smaller where they are not. It is left smooth at an extreme, which suits Newton's method and reduced bases.
Steps below `smoothing` are always averaged, so that Newton's method converges where the field is flat.
"""

from collections.abc import Collection, Iterable
from itertools import pairwise

from rocflow.solver.flow.expressions import filled_in
from rocflow.solver.flow.tree import Node, sum_of
from rocflow.solver.kernels import compiled

SMOOTHING = 1e-4  # of the scalar's span. More is smoother, and lets the scalar pass its bounds by about as much
_HALF_SLOPE = "(a + b) * (a * b + smoothing^2) / (2 * (a^2 + b^2) + 4 * smoothing^2 + 1e-300)"
# The outflows of a cell sum to zero, so each face's value is measured from the cell's own.
_ALONG_AN_AXIS = "high * where(high > 0, own, step3 - ahead) + low * where(low > 0, -own, behind - step2)"
STEPS = ("step1", "step2", "step3", "step4")


@compiled
def half_slope(a: float, b: float, smoothing: float) -> float:
    """`_HALF_SLOPE`, for a solver that loops over its faces."""
    return (a + b) * (a * b + smoothing**2) / (2 * (a**2 + b**2) + 4 * smoothing**2 + 1e-300)


def carried_out(axes: Iterable[str], entered: Collection[str]) -> Node:
    """What the flow takes from a cell, for its volume. Each axis has readings that end in its name:

    - `low` and `high`, the outflows through its two faces. They are zero on a wall.
    - `STEPS`, the rises across those faces and the next ones, in order.
    - If fluid may have `entered` along it, the `inflow` through a wall, and the cell's `excess` over what that carries.
    """
    addends = []
    for axis in axes:
        names = {name: Node.name(f"{name}_{axis}") for name in ("low", "high", "inflow", "excess", *STEPS)}
        behind, own, ahead = (
            filled_in(_HALF_SLOPE, a=names[a], b=names[b], smoothing=Node.name("smoothing")) for a, b in pairwise(STEPS)
        )
        addends.append(filled_in(_ALONG_AN_AXIS, **names, behind=behind, own=own, ahead=ahead))
        if axis in entered:
            addends.append(filled_in("max(inflow, 0) * excess", **names))
    return sum_of(addends)
