"""The spec's expressions at points in space."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, at_values
from rocflow.solver.flow.expressions import Expression, parse
from rocflow.solver.flow.parameters import Values
from rocflow.solver.shapes.errors import located

COORDINATES = ("x", "y", "z")


def scope_at(values: Mapping[str, Any], points: Floats) -> dict[str, Any]:
    return {**values, **dict(zip(COORDINATES, points.T, strict=True))}


@np.errstate(all="ignore")
def evaluate(place: str, formula: str | Expression, values: Values, points: Floats, least: float = -np.inf) -> Floats:
    """A value for each point. One that is not finite, or is below the `least`, is refused."""
    expression = parse(formula) if isinstance(formula, str) else formula
    found = np.zeros(len(points)) + expression.evaluate(scope_at(values, points))
    if len(unsound := np.flatnonzero(~(np.isfinite(found) & (found >= least)))):
        value, where = found[unsound[0]], f"{located(points[unsound[0]])}{at_values(values).replace(' at ', ', with ')}"
        cure = "it cannot be negative" if np.isfinite(value) else "change it, so that it is finite"
        raise InvalidInputError(f"flow.{place} is {value:g} at {where}; {cure}.")
    return np.asarray(found)
