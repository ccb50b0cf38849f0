"""What is wrong with a shape."""

from collections.abc import Mapping

from rocflow.solver.errors import InvalidInputError, at_values
from rocflow.solver.flow.description import Flow


class GeometryError(InvalidInputError):
    """Solids that no grid of this size can hold, or that leave no flow to solve."""


def at(flow: Flow, values: Mapping[str, float]) -> str:
    """For messages: the values of the parameters that shape the flow, if there are any."""
    return at_values(dict(flow.shape_values(values)))
