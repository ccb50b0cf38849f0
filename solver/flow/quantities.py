"""The spec's named outputs: expressions in the parameters, the surfaces' values and the fields at points."""

from collections.abc import Collection, Mapping
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.description import IDENTIFIER, Flow
from rocflow.solver.flow.expressions import canonical_name, parse
from rocflow.solver.flow.schema import as_text

MAX_QUANTITIES = 64
_FLOW_KEYS = ("force_x", "force_y", "torque", "flow_rate", "mean_pressure")
_HEAT_KEYS = ("heat_flow", "mean_T")


def surface_keys(flow: Flow) -> tuple[str, ...]:
    return _FLOW_KEYS + _HEAT_KEYS if flow.heat else _FLOW_KEYS


def surface_symbols(flow: Flow) -> list[str]:
    """How expressions spell each value of each surface, surface after surface."""
    return [f"{canonical_name(name)}.{key}" for name in flow.surface_names for key in surface_keys(flow)]


def _parses(text: str) -> str:
    parse(text, True)
    return text


def _has_usable_names(quantities: dict[str, str]) -> dict[str, str]:
    for name in quantities:
        if not IDENTIFIER.fullmatch(name):
            raise InvalidInputError(f"{name[:40]!r} cannot name a quantity; use up to 32 letters, digits and '_'.")
    return quantities


Quantity = Annotated[str, BeforeValidator(as_text, json_schema_input_type=str | float), AfterValidator(_parses)]
Quantities = Annotated[dict[str, Quantity], Field(max_length=MAX_QUANTITIES), AfterValidator(_has_usable_names)]


def quantity_names(quantities: Mapping[str, str]) -> set[str]:
    """Every name that the quantities read, in their points too."""
    parsed = [parse(text, True) for text in quantities.values()]
    parsed += [axis for each in parsed for sample in each.samples for axis in sample.point]
    return {name for each in parsed for name in each.names | each.optional_names}


def require_quantities(quantities: Mapping[str, str], flow: Flow, parameters: Collection[str]) -> None:
    """Refuse a quantity that reads what the flow does not have."""
    known = [*parameters, *surface_symbols(flow), *["t"] * (flow.time is not None)]
    for name, text in quantities.items():
        expression, place = parse(text, True), f"quantities.{name}"
        needs_heat = any(each.field == "T" for each in expression.samples)
        if flow.heat is None and (needs_heat or any(each.endswith(_HEAT_KEYS) for each in expression.names - {*known})):
            raise InvalidInputError(f"{place} needs a temperature, but the flow has none; add flow.heat.")
        for unknown in sorted(expression.names.difference(known)):
            raise InvalidInputError(f"{place} uses the unknown name '{unknown}'; {suggest(unknown, [*known, 'pi'])}")
        for sample in expression.samples:
            if any(axis.samples or axis.names.difference(parameters) for axis in sample.point):
                raise InvalidInputError(
                    f"{place}: the point of {sample.field}(x, y) takes only numbers and parameters."
                )
