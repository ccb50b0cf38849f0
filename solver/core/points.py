"""The points of a query, which must lie in the box."""

from collections.abc import Sequence

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.kernels import interpretable


@interpretable
def first_outside(points: Floats, width: float, height: float) -> int:
    for k in range(len(points)):
        if not (0 <= points[k, 0] <= width * (1 + 1e-12) and 0 <= points[k, 1] <= height * (1 + 1e-12)):
            return k
    return -1


def require_inside(box: Sequence[float], points: Floats) -> None:
    width, height = box
    if (k := first_outside(points, width, height)) >= 0:
        raise InvalidInputError(
            f"points[{k}] = [{points[k, 0]:g}, {points[k, 1]:g}] is outside the domain; "
            f"keep x within 0 to {width:g} and y within 0 to {height:g}."
        )
