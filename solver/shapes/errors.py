"""What is wrong with a shape. The code that builds one raises the rest of a sentence that starts with its place."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, at_values
from rocflow.solver.flow.description import Flow
from rocflow.solver.shapes.distance import TOUCHING


class GeometryError(InvalidInputError):
    """Solids that no grid of this size can hold, or that leave no flow to solve."""


def at(flow: Flow, values: Mapping[str, float]) -> str:
    """For messages: the values of the parameters that shape the flow, if there are any."""
    return at_values(dict(flow.shape_values(values)))


def located(point: Floats) -> str:
    return f"({', '.join(f'{each:.4g}' for each in point)})"


def lies_outside(extent: Floats, box: Floats, periodic: np.ndarray) -> bool:
    """Of what has this low and this high corner."""
    return bool((((extent[1] < TOUCHING * box) | (extent[0] > (1 - TOUCHING) * box)) & ~periodic).any())


def require_in_box(extent: Floats, box: Floats, periodic: np.ndarray) -> None:
    if lies_outside(extent, box, periodic):
        raise GeometryError(
            f" lies outside the box, from {located(extent[0])} to {located(extent[1])}; move it to within "
            f"{located(box)}"
        )


@contextmanager
def naming(place: str, flow: Flow, values: Mapping[str, float]) -> Iterator[None]:
    """Makes the sentence whole, unless it is so already."""
    try:
        yield
    except GeometryError as error:
        if str(error).startswith("flow."):
            raise
        cause, _, cure = str(error).partition("; ")
        raise GeometryError(f"flow.{place}{cause}{at(flow, values)}; {cure}.") from None
