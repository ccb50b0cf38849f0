"""The spec's named outputs: expressions in the parameters, the surfaces' values, the fields, and each other."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Annotated

from pydantic import AfterValidator, Field

from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.constants import in_order
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import FUNCTIONS, Expression, canonical_name, parse
from rocflow.solver.flow.keys import IDENTIFIER
from rocflow.solver.flow.places import LOCAL_NAMES, require_reduction
from rocflow.solver.flow.sections import SECTION_KEYS
from rocflow.solver.flow.units import AS_WRITTEN, reads_labelled

MAX_QUANTITIES = 64
MAX_REDUCTIONS = 128  # different ones, in all quantities
FORCE_KEYS = {2: ("force_x", "force_y"), 3: ("force_x", "force_y", "force_z")}  # by the flow's dimension
TORQUE_KEYS = {2: ("torque",), 3: ("torque_x", "torque_y", "torque_z")}
_FLOW_KEYS = {count: (*FORCE_KEYS[count], *TORQUE_KEYS[count], "flow_rate", "mean_pressure") for count in (2, 3)}
_HEAT_KEYS = ("heat_flow", "mean_T")
_LATER_FIELD = "wall_shear"
GRADIENT_KEY = "pressure_gradient"


def surface_keys(flow: Flow) -> tuple[str, ...]:
    """Only a periodic wall that gives a flow rate has the last."""
    keys = _FLOW_KEYS[flow.dimension] + _HEAT_KEYS * (flow.heat is not None)
    for name in flow.species:
        keys += (f"flow_{name}", f"mean_{name}")
    return keys + (GRADIENT_KEY,) * bool(flow.pumped_sides)


def keys_of(flow: Flow, name: str) -> list[str]:
    """Those that one surface or section has."""
    is_pumped = any(name in (side.name, side.opposite.name) for side in flow.pumped_sides)
    keys = [key for key in surface_keys(flow) if key != GRADIENT_KEY or is_pumped]
    if name not in flow.sections:
        return keys
    return [key for key in keys if key in SECTION_KEYS or key.removeprefix("mean_") in flow.species]


def surface_symbols(flow: Flow) -> dict[str, int]:
    """How expressions spell each value of each surface and then section, and its place among all their values."""
    keys, symbols = surface_keys(flow), {}
    for row, name in enumerate([*flow.surface_names, *flow.sections]):
        for key in keys_of(flow, name):
            symbols[f"{canonical_name(name)}.{key}"] = row * len(keys) + keys.index(key)
    return symbols


def has_usable_names(kind: str, texts: dict[str, str]) -> dict[str, str]:
    for name in texts:
        if not IDENTIFIER.fullmatch(name):
            raise InvalidInputError(f"{name[:40]!r} cannot name a {kind}; use up to 32 letters, digits and '_'.")
    return texts


Quantity = Annotated[str, reads_labelled(lambda text: parse(text, True)), AS_WRITTEN]
Quantities = Annotated[
    dict[str, Quantity], Field(max_length=MAX_QUANTITIES), AfterValidator(partial(has_usable_names, "quantity"))
]


def _outer_names(expression: Expression) -> set[str]:
    """Those that it reads, but for the fields at its places."""
    inner = {name for each in expression.reductions for name in each.operand.names}
    return {*expression.tree.names, *(inner - LOCAL_NAMES)}


def quantities_at_places(quantities: Mapping[str, str], flow: Flow | None = None) -> set[str]:
    """Those that are read at a place, though a field has their name too: specs had them before there was the field."""
    if _LATER_FIELD not in quantities or (flow and flow.physical):
        return set()
    return {_LATER_FIELD} - quantity_names({_LATER_FIELD: quantities[_LATER_FIELD]})


def quantity_names(quantities: Mapping[str, str]) -> set[str]:
    """Every name that the quantities read, in their points and at their places too."""
    parsed = [parse(text, True) for text in quantities.values()]
    trees = [each.tree for each in parsed]
    trees += [axis.tree for each in parsed for sample in each.samples for axis in sample.point]
    trees += [reduction.operand for each in parsed for reduction in each.reductions]
    return {name for tree in trees for name in tree.names}


def free_names(quantities: Mapping[str, str], flow: Flow) -> set[str]:
    """Those of them that can only be parameters."""
    parsed = {canonical_name(name): parse(text, True) for name, text in quantities.items()}
    names = {name for key, each in parsed.items() for name in _outer_names(each) if name == key or name not in parsed}
    names |= {name for each in parsed.values() for sample in each.samples for a in sample.point for name in a.names}
    return names.difference(surface_symbols(flow), flow.species, flow.axes[2:])


def readable(quantities: Collection[str], parameters: Collection[str]) -> dict[str, str]:
    """The quantities that others can read, by how those spell them. A name that already has a meaning keeps it."""
    spelt = {canonical_name(name): name for name in quantities}
    return {key: name for key, name in spelt.items() if key not in parameters and key not in ("t", "e")}


def evaluation_order(quantities: Mapping[str, str], parameters: Collection[str]) -> list[str]:
    """Each quantity after those that it reads."""
    others = readable(quantities, parameters)
    reads = {
        name: [others[each] for each in _outer_names(parse(text, True)) if each in others]
        for name, text in quantities.items()
    }
    for name, text in quantities.items():
        reads[name] += quantities_at_places(quantities) & quantity_names({name: text})
    return in_order(reads, "quantities")


def require_quantities(quantities: Mapping[str, str], flow: Flow, parameters: Collection[str]) -> None:
    """Refuse a quantity that reads what the flow does not have, or reads itself."""
    for name, text in quantities.items():
        require_readable(text, f"quantities.{name}", flow, parameters, quantities)
    evaluation_order(quantities, parameters)
    count = len({each.key for text in quantities.values() for each in parse(text, True).reductions})
    if count > MAX_REDUCTIONS:
        raise InvalidInputError(f"quantities takes {count} numbers over places; the limit is {MAX_REDUCTIONS}.")


def require_readable(
    text: str, place: str, flow: Flow, parameters: Collection[str], quantities: Collection[str]
) -> None:
    known = [*parameters, *readable(quantities, parameters), *surface_symbols(flow), *(["t"] if flow.time else [])]
    expression = parse(text, True)
    needs_heat = any(each.field == "T" for each in expression.samples)
    if flow.heat is None and (needs_heat or any(each.endswith(_HEAT_KEYS) for each in expression.names - {*known})):
        raise InvalidInputError(f"{place} needs a temperature, but the flow has none; add flow.heat.")
    for unknown in sorted(expression.names.difference(known)):
        hint = suggest(unknown, [*known, "pi"])
        if unknown in (*LOCAL_NAMES, *flow.axes, *flow.species):
            hint = f"it varies from point to point, so take it over a place, as in top.mean({unknown})."
        raise InvalidInputError(f"{place} uses the unknown name '{unknown}'; {hint}")
    for sample in expression.samples:
        if sample.field not in ("u", "v", "w", "p", "T", *flow.species):
            hint = suggest(sample.field, [*FUNCTIONS, *flow.species])
            raise InvalidInputError(f"{place}: '{sample.field}' is not a known function; {hint}")
        if sample.field == "w" and not flow.has_swirl and flow.dimension == 2:
            raise InvalidInputError(f"{place} reads w, but the flow has no swirl; give a wall or a solid a w.")
        call = f"{sample.field}({', '.join(flow.axes)})"
        if len(sample.point) != flow.dimension:
            count = "two" if flow.dimension == 2 else "three"
            raise InvalidInputError(f"{place}: {sample.field} takes a point; write {call} with {count} numbers.")
        if any(axis.samples or axis.reductions or axis.names.difference(parameters) for axis in sample.point):
            raise InvalidInputError(f"{place}: the point of {call} takes only numbers and parameters.")
    for reduction in expression.reductions:
        require_reduction(reduction, flow, known, place)
