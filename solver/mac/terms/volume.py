"""The spec's expressions over the fluid, as terms ask for them."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.description import Force
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.sides import AXES
from rocflow.solver.mac.given import Given

if TYPE_CHECKING:
    from rocflow.solver.mac.layout.boundary import Boundary


def vector_on_faces(boundary: "Boundary", place: str, vector: Force, *, drives: bool = True) -> list[Given]:
    """Each component, on the faces that have its momentum equation."""
    grid, wanted = boundary.grid, []
    for axis, name in enumerate(AXES):
        faces = np.flatnonzero(boundary.active & (grid.face_axes == axis))
        wanted.append(
            Given(f"{place}.{name}", parse(getattr(vector, name)), grid.face_points[faces], faces, drives=drives)
        )
    return wanted
