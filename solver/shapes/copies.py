"""Where the copies of a repeated shape lie."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.shapes import Shaped
from rocflow.solver.shapes.errors import GeometryError
from rocflow.solver.shapes.figures import Values, number


def offsets_of(spec: Shaped, values: Values, axes: int) -> Floats:
    """`(copies, axes)`, from the first."""
    offsets = np.zeros((1, axes))
    for row in spec.repeat or ():
        step = np.array([number(each, values) for each in row.step])
        if not np.isfinite(step).all() or (row.count > 1 and not step.any()):
            raise GeometryError(".repeat has a step of no length; give it finite entries, not all 0")
        offsets = (np.arange(row.count)[:, None, None] * step + offsets).reshape(-1, axes)
    return offsets
