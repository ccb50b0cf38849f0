"""Which names the expression at each place of a flow may read."""

import re
from collections.abc import Collection

from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.keys import (
    CONDUCTION,
    OF_A_SOLID,
    PLACING,
    PROPERTY,
    SOURCE,
    SPECIES_FLUX,
    FlowKeys,
    reads_the_flow,
)
from rocflow.solver.flow.space import or_add_time, require_free_z

_CONSTANT = re.compile(rf"heat\.reference|solids\.\w+\.contact_resistance|{OF_A_SOLID.pattern}")
_UNIFORM = re.compile(r"solids\.\w+\.spin|(walls|patches)\.\w+\.flow_rate")


def _allowed_at(flow: FlowKeys, place: str) -> tuple[str, ...]:
    """Besides the parameters."""
    coordinates = (*flow.axes, "t")
    if place == "viscosity":
        return flow.in_viscosity
    if PROPERTY.fullmatch(place):
        return (*flow.axes, "T", *flow.species)
    if CONDUCTION.fullmatch(place):
        return (*flow.axes, "T")
    if SPECIES_FLUX.fullmatch(place):
        return (*coordinates, "T", *flow.species)
    if SOURCE.fullmatch(place):
        return (*coordinates, *flow.in_sources, *flow.species)
    if _CONSTANT.fullmatch(place) or PLACING.fullmatch(place) or place.startswith("sections."):
        owner, _, key = place.rpartition(".")
        if key in ("lower", "upper"):
            return tuple(dict.fromkeys((flow.drawn_shapes()[owner].plane_axes[0], "x")))
        return flow.axes if key == "inside" else ()
    return ("t",) if _UNIFORM.fullmatch(place) else coordinates


def require_known_names(flow: FlowKeys, parameters: Collection[str]) -> None:
    """Refuse an expression that uses anything but `parameters` and what its place allows."""
    if flow.viscosity is None and "Re" not in parameters:
        raise InvalidInputError("the parameter 'Re' is missing; the viscosity is 1/Re unless flow.viscosity is set.")
    require_level_of_t(flow, parameters)
    require_free_z(flow, "parameters", parameters)
    for name in flow.species.keys() & parameters:
        raise InvalidInputError(f"flow.species.{name} is a parameter too; rename one of the two.")
    for place, expression in flow.expressions().items():
        if "t" in expression.names and flow.time is None:
            raise InvalidInputError(f"flow.{place} uses t, but the flow is steady; {or_add_time(flow, 'remove t')}.")
        if reads_the_flow(place) and "T" in expression.names.difference(parameters) and flow.heat is None:
            raise InvalidInputError(f"flow.{place} reads T, but there is no heat; add heat.diffusivity.")
        if place == "viscosity":
            _require_viscosity(flow, expression.names.difference(parameters))
        allowed = _allowed_at(flow, place)
        for name in sorted(expression.names.difference(parameters, allowed)):
            if name in (*flow.axes, "t"):
                raise InvalidInputError(f"flow.{place} cannot depend on {name}; use numbers and parameters.")
            hint = suggest(name, [*parameters, *allowed, "pi"])
            raise InvalidInputError(f"flow.{place} uses the unknown name '{name}'; {hint}")


def require_level_of_t(flow: FlowKeys, parameters: Collection[str]) -> None:
    if flow.heat is None or (flow.time is not None and flow.initial != "steady"):
        return
    on_surface = any(each.T is not None or each.exchanges_heat for each in flow.surfaces().values())
    if not on_surface and ("T" in parameters or not flow.source_reads("T")):
        raise InvalidInputError(
            "nothing fixes the level of T in this steady flow; give a wall or a solid a T, or a transfer."
        )


def _require_viscosity(flow: FlowKeys, reads: Collection[str]) -> None:
    if flow.has_swirl and {*flow.in_viscosity}.intersection(reads):
        raise InvalidInputError("flow.viscosity varies, which does not work with swirl; remove w, or make it uniform.")
