"""The properties of a flow's fluid and solids at some parameters. Each must be positive."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, describe
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.keys import CONDUCTION, OF_A_SOLID, PROPERTY, FlowKeys
from rocflow.solver.flow.viscosity import typical_values


def diffusion_of(flow: FlowKeys, values: Mapping[str, float]) -> tuple[float, float]:
    if flow.viscosity is not None:
        viscosity = _typical(flow, "viscosity", flow.viscosity, values)
    elif values["Re"] > 0:
        viscosity = 1 / values["Re"]
    else:
        raise InvalidInputError(f"Re={values['Re']:g} must be positive; the viscosity is 1/Re.")
    return viscosity, _typical(flow, "heat.diffusivity", flow.heat.diffusivity, values) if flow.heat else 0.0


def diffusivities_of(flow: FlowKeys, values: Mapping[str, float]) -> list[float]:
    """The typical ones of any T, and of each species."""
    texts = {"heat": flow.heat.diffusivity} if flow.heat else {}
    texts |= {f"species.{name}": each.diffusivity for name, each in flow.species.items()}
    return [_typical(flow, f"{place}.diffusivity", text, values) for place, text in texts.items()]


@np.errstate(all="ignore")
def diffusions_of(flow: FlowKeys, columns: Mapping[str, Any], count: int) -> Floats:
    """The same for the columns of a model's parameters, `(count, 2)`. They are NaN where they are not positive."""
    known, found = {**dict(flow.placement.typical), **columns}, np.zeros((count, 2))
    for k, text in enumerate([flow.viscosity or "1 / Re", *([flow.heat.diffusivity] if flow.heat else [])]):
        values = parse(text).evaluate(known)
        found[:, k : k + 1] = np.where(values > 0, values, np.nan)
    return found


def require_materials(flow: FlowKeys, values: Mapping[str, float]) -> None:
    diffusion_of(flow, values)
    for place, text in flow.texts().items():
        if PROPERTY.fullmatch(place) or CONDUCTION.fullmatch(place) or OF_A_SOLID.fullmatch(place):
            _typical(flow, place, text, values)


def _typical(flow: FlowKeys, place: str, text: str, values: Mapping[str, float]) -> float:
    if not parse(text).names <= values.keys():
        values = {**dict(flow.placement.typical or typical_values(flow, values)), **values}
    return _positive(place, text, values)


def _positive(place: str, text: str, values: Mapping[str, float]) -> float:
    expression = parse(text)
    with np.errstate(all="ignore"):
        value = float(expression.evaluate(values))
    if not 0 < value < math.inf:
        at = describe({name: values[name] for name in values if name in expression.names})
        raise InvalidInputError(f"flow.{place} is {value:g}{at and ' at '}{at}; it must be positive.")
    return value
