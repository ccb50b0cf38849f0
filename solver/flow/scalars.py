"""T and each species in one form, so that a solver transports them all alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression, parse
from rocflow.solver.flow.keys import FlowKeys, Heat
from rocflow.solver.flow.surfaces import Solid, Surface, Wall
from rocflow.solver.flow.viscosity import typical_formula
from rocflow.solver.flow.volumes import expressions

_ONE = parse("1")


class Written(NamedTuple):
    """An expression, after its place in the spec."""

    place: str
    expression: Expression


class Condition(NamedTuple):
    """What one surface does to a scalar. The flux into the fluid is `flux + transfer · (ambient − value)`."""

    place: str  # of the surface
    value: Written | None = None
    flux: Written | None = None
    transfer: Written | None = None
    ambient: Written | None = None  # that of a membrane is the value on its other side
    is_membrane: bool = False
    holds_on_solids: bool = False  # on those that the scalar spreads through, where they touch this surface


class Material(NamedTuple):
    """A solid that a scalar spreads through. What is solved for there is its value over the `partition`."""

    solid: str
    place: str  # of the key that makes it so
    conductions: tuple[Expression, ...]  # one, or one for each axis. They are in the units of a diffusivity
    capacity: Expression
    partition: Expression = _ONE
    source: Written | None = None
    contact_resistance: Expression | None = None


class Source(NamedTuple):
    """It adds `share` times its expression to the scalar's rate of change."""

    place: str
    expression: Expression
    share: Expression = _ONE

    @property
    def is_reaction(self) -> bool:
        return self.place.startswith("reactions.")


@dataclass(frozen=True, eq=False)
class Scalar:
    name: str
    place: str  # `heat`, or `species.NAME`
    diffusivity: Expression
    varies_with: frozenset[str]  # what the diffusivity reads besides the parameters
    is_bounded: bool
    conditions: list[Condition]  # of each surface
    materials: list[Material]
    sources: list[Source]

    def finds_value_on(self, condition: Condition) -> bool:
        """Whether its value on that surface is an unknown, which a balance there fixes."""
        if condition.transfer is not None:
            return True
        return condition.flux is not None and (self.name != "T" or bool(self.varies_with))


def scalars_of(flow: Flow) -> dict[str, Scalar]:
    """Of a flow that has been laid out."""
    heat = {"T": _heat(flow, flow.heat)} if flow.heat else {}
    return heat | {name: _species(flow, name) for name in flow.species}


def _written(place: str, text: str | None) -> Written | None:
    """None for a zero too."""
    return None if text is None or parse(text).is_zero else Written(place, parse(text))


def _insulated_by_default(flow: Flow) -> list[str]:
    """The walls whose thermal condition is for the fluid that passes them, though they do not say so."""
    parts = flow.wall_parts if flow.dimension == 3 else []
    return [part.place for part in parts if part.spec.covered is None and part.lets_through]


def _heat(flow: Flow, heat: Heat) -> Scalar:
    insulated = _insulated_by_default(flow)
    conditions = [
        Condition(
            place,
            None if surface.T is None else Written(f"{place}.T", parse(surface.T)),
            _written(f"{place}.heat_flux", surface.heat_flux),
            _written(f"{place}.transfer", surface.transfer),
            _written(f"{place}.ambient", surface.ambient),
            holds_on_solids=surface.heats_conductors and place not in insulated,
        )
        for place, surface in flow.surfaces().items()
    ]
    materials = [_conductor(flow, heat, name) for name in flow.conductors]
    diffusivity, varies_with = parse(heat.diffusivity), flow.read_by(heat.diffusivity)
    is_bounded = "T" in flow.bounded
    return Scalar("T", "heat", diffusivity, varies_with, is_bounded, conditions, materials, sources_of(flow, "T"))


def _conductor(flow: Flow, heat: Heat, name: str) -> Material:
    solid, place = flow.solids[name], f"solids.{name}"
    if solid.conduction is None:
        of_fluid = Expression.of(typical_formula(flow, parse(heat.diffusivity).tree, flow.species))
        conductions, key = [parse(str(solid.conductivity)).combined("multiply", of_fluid)], "conductivity"
    else:
        texts = [solid.conduction] if isinstance(solid.conduction, str) else solid.conduction
        conductions, key = [*map(parse, texts)], "conduction"
    resistance = _written(place, solid.contact_resistance)
    return Material(
        name,
        f"{place}.{key}",
        tuple(conductions),
        capacity=parse(solid.heat_capacity or "1"),
        source=_written(f"{place}.source", solid.source),
        contact_resistance=resistance and resistance.expression,
    )


def _species(flow: Flow, name: str) -> Scalar:
    conditions = [_of_species(flow, name, place, surface) for place, surface in flow.surfaces().items()]
    materials = []
    for solid, spec in flow.solids.items():
        if permeable := spec.permeable.get(name):
            partition = parse(permeable.partition)
            conduction = parse(permeable.diffusivity).combined("multiply", partition)
            materials.append(Material(solid, f"solids.{solid}.permeable.{name}", (conduction,), partition, partition))
    text = flow.species[name].diffusivity
    sources = sources_of(flow, name)
    return Scalar(name, f"species.{name}", parse(text), flow.read_by(text), True, conditions, materials, sources)


def _of_species(flow: Flow, name: str, place: str, surface: Surface) -> Condition:
    """What an inflow gives is for its opening alone, unless it says otherwise."""
    text, flux = surface.species.get(name), _written(f"{place}.species_flux.{name}", surface.species_flux.get(name))
    holds_on_solids = text is not None
    if isinstance(surface, Wall):
        is_inflow = place in flow.placement.inflows or (surface.pressure is not None and bool(surface.species))
        is_covered = surface.covered == "held" or (surface.covered is None and not is_inflow)
        holds_on_solids = is_covered and (text is not None or flux is not None)
        text = "0" if text is None and is_inflow and name not in surface.species_flux else text
    value = None if text is None else Written(f"{place}.species.{name}", parse(text))
    permeance = _written(f"{place}.permeance.{name}", getattr(surface, "permeance", {}).get(name))
    return Condition(place, value, flux, permeance, None, permeance is not None, holds_on_solids)


def sources_of(flow: Flow, name: str) -> list[Source]:
    """In the fluid."""
    key = "heat.source" if name == "T" else f"species.{name}.source"
    sources = [Source(place, expression) for place, expression in expressions(flow, key)]
    for reaction_name, reaction in flow.reactions.items():
        share = parse(reaction.heat if name == "T" else repr(reaction.changes.get(name, 0.0)))
        if not share.is_zero and not parse(reaction.rate).is_zero:
            sources.append(Source(f"reactions.{reaction_name}.rate", parse(reaction.rate), share))
    return sources


def solids_passed_by(flow: FlowKeys, name: str) -> list[str]:
    """The solids within which this field has values."""
    return flow.conductors if name == "T" else [key for key, solid in flow.solids.items() if name in solid.permeable]


def symbol_of(name: str) -> str:
    """How formulas within the solver spell a scalar, so that no species takes the name of another reading."""
    return name if name == "T" else f"c {name}"


def scalar_spelt(symbol: str) -> str | None:
    return symbol.removeprefix("c ") if symbol == "T" or symbol.startswith("c ") else None


def reads_flow(flow: FlowKeys, source: Source) -> bool:
    return source.is_reaction or not source.expression.names.isdisjoint(flow.flow_values)


def are_passive(flow: FlowKeys, scalars: Mapping[str, Scalar]) -> bool:
    """Whether nothing but advection makes their equations other than linear, or ties one to another."""
    for scalar in scalars.values():
        laws = [each.flux.expression for each in scalar.conditions if each.flux]
        laws += [law for each in scalar.materials for law in each.conductions]
        is_read = any(not law.names.isdisjoint(flow.flow_values) for law in laws)
        if is_read or scalar.varies_with or any(reads_flow(flow, each) for each in scalar.sources):
            return False
    return True


def held_values(flow: Flow, solid: Solid) -> dict[str, tuple[str, str]]:
    """The scalars and the swirl that a solid gives on its surface: the key of each, and its expression."""
    held = {name: (f"species.{name}", text) for name, text in solid.species.items()}
    held |= {} if solid.T is None else {"T": ("T", solid.T)}
    return held | {"w": ("w", solid.w or "0")} if flow.has_swirl else held
