"""The properties of a flow's fluid and solids at some parameters. Each must be positive."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, describe
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.keys import FlowKeys
from rocflow.solver.flow.viscosity import typical_values


def diffusion_of(flow: FlowKeys, values: Mapping[str, float]) -> tuple[float, float]:
    if flow.viscosity is not None:
        known = values
        if not parse(flow.viscosity).names <= values.keys():
            known = {**dict(flow.placement.typical or typical_values(flow, values)), **values}
        viscosity = _positive("viscosity", flow.viscosity, known)
    elif values["Re"] > 0:
        viscosity = 1 / values["Re"]
    else:
        raise InvalidInputError(f"Re={values['Re']:g} must be positive; the viscosity is 1/Re.")
    return viscosity, _positive("heat.diffusivity", flow.heat.diffusivity, values) if flow.heat else 0.0


@np.errstate(all="ignore")
def diffusions_of(flow: FlowKeys, columns: Mapping[str, Any], count: int) -> Floats:
    """The same for the columns of a model's parameters, `(count, 2)`. They are NaN where they are not positive."""
    known, found = {**dict(flow.placement.typical), **columns}, np.zeros((count, 2))
    for k, text in enumerate([flow.viscosity or "1 / Re", *([flow.heat.diffusivity] if flow.heat else [])]):
        values = parse(text).evaluate(known)
        found[:, k : k + 1] = np.where(values > 0, values, np.nan)
    return found


def require_conductors(flow: FlowKeys, values: Mapping[str, float]) -> None:
    for name in flow.conductors:
        _positive(f"solids.{name}.heat_capacity", flow.solids[name].heat_capacity or "1", values)
        _positive(f"solids.{name}.conductivity", str(flow.solids[name].conductivity), values)


def _positive(place: str, text: str, values: Mapping[str, float]) -> float:
    expression = parse(text)
    with np.errstate(all="ignore"):
        value = float(expression.evaluate(values))
    if not 0 < value < math.inf:
        at = describe({name: values[name] for name in values if name in expression.names})
        raise InvalidInputError(f"flow.{place} is {value:g}{at and ' at '}{at}; it must be positive.")
    return value
