"""The points of a query, which must lie in the box."""

from collections.abc import Iterable, Sequence

import numpy as np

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
    if len(points) and points.shape[1] != len(box):
        raise InvalidInputError(
            f"points has {points.shape[1]} coordinates for each, but the flow has {len(box)}; write each point as "
            f"[{', '.join('xyz'[: len(box)])}]."
        )
    k = first_outside(points, box[0], box[1]) if len(box) == 2 else _first_outside_in_space(points, box)
    if k >= 0:
        point = ", ".join(f"{each:g}" for each in points[k])
        raise InvalidInputError(f"points[{k}] = [{point}] is outside the domain; {keep_within(box)}.")


def keep_within(box: Iterable[float]) -> str:
    """The way out for a point that is not."""
    *others, last = (f"{axis} within 0 to {side:g}" for axis, side in zip("xyz", box, strict=False))
    return f"keep {', '.join(others)} and {last}"


def _first_outside_in_space(points: Floats, box: Sequence[float]) -> int:
    is_inside = [(along >= 0) & (along <= side * (1 + 1e-12)) for along, side in zip(points.T, box, strict=False)]
    return int(next(iter(np.flatnonzero(~np.all(is_inside, axis=0))), -1))
