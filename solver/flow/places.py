"""The places that a quantity takes a mean, an integral or an extreme over, and what it may read there."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Reduction, canonical_name
from rocflow.solver.flow.scalars import solids_passed_by

Kind = Literal["fluid", "surface", "inside", "zone", "section"]

_EVERYWHERE = ("u", "v", "w", "p", "T", "x", "y", "shear_rate")
_ON_SURFACES = ("shear_stress", "wall_shear", "heat_flux")
_THERMAL = ("T", "heat_flux")
LOCAL_NAMES = frozenset(_EVERYWHERE + _ON_SURFACES)


class Place(NamedTuple):
    kind: Kind
    name: str  # as the spec spells it


def places_of(flow: Flow) -> dict[str, Place]:
    """By their names in expressions. A solid that is called `fluid` keeps that name."""
    places = {"fluid": Place("fluid", "fluid")}
    places |= {canonical_name(name): Place("surface", name) for name in flow.surface_names}
    places |= {f"{canonical_name(name)}.inside": Place("inside", name) for name in flow.solids}
    places |= {canonical_name(name): Place("zone", name) for name in flow.zones}
    return places | {canonical_name(name): Place("section", name) for name in flow.sections}


def local_names(flow: Flow, place: Place) -> list[str]:
    if place.kind == "inside":
        return [*(name for name in ("T", *flow.species) if place.name in solids_passed_by(flow, name)), *flow.axes]
    names = _EVERYWHERE + _ON_SURFACES if place.kind == "surface" else _EVERYWHERE
    lacking = ["wall_shear"] if flow.dimension == 3 else ["w"] * (not flow.has_swirl)
    known = [name for name in names if (flow.heat or name not in _THERMAL) and name not in lacking]
    return [*known, *flow.axes[2:], *flow.species]


def _is_entered(flow: Flow, solid: str) -> bool:
    return flow.solids[solid].conducts or bool(flow.solids[solid].permeable)


def require_reduction(reduction: Reduction, flow: Flow, known: Collection[str], where: str) -> None:
    """Refuse a place that the flow lacks, or a name that is neither `known` nor a field there."""
    places = places_of(flow)
    if reduction.place not in places:
        usable = [name for name, each in places.items() if each.kind != "inside" or _is_entered(flow, each.name)]
        raise InvalidInputError(
            f"{where} uses the unknown place '{reduction.place}'; {suggest(reduction.place, usable)}"
        )
    place = places[reduction.place]
    if place.kind == "inside" and not _is_entered(flow, place.name):
        raise InvalidInputError(
            f"{where} reads {reduction.place}, but no field reaches inside a solid that does not conduct; "
            f"write {place.name}.{reduction.operation}(...) for its surface."
        )
    local = local_names(flow, place)
    for name in sorted(reduction.operand.names.difference(known, local, "e")):
        if name in _THERMAL and flow.heat is None:
            raise InvalidInputError(f"{where} needs a temperature, but the flow has none; add flow.heat.")
        if name == "wall_shear" and flow.dimension == 3:
            raise InvalidInputError(
                f"{where} reads wall_shear, whose sign has no meaning in a 3-D flow; use shear_stress, its magnitude."
            )
        if name in (*LOCAL_NAMES, *flow.species) and place.kind == "inside":
            listed = f"{', '.join(local[:-1])} and {local[-1]}"
            raise InvalidInputError(f"{where} reads {name} over {reduction.place}, but a solid has only {listed}.")
        if name in _ON_SURFACES:
            raise InvalidInputError(f"{where} reads {name} over {reduction.place}, but only walls and solids have it.")
        raise InvalidInputError(f"{where} uses the unknown name '{name}'; {suggest(name, [*local, *known, 'pi'])}")
