"""A physical flow's materials, contact resistances and powers, as the keys that a solver has for them."""

from functools import reduce
from typing import Any

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.physical import dimensions as d
from rocflow.solver.flow.physical.drawn_extents import copies_of
from rocflow.solver.flow.physical.extents import Extents
from rocflow.solver.flow.physical.fluid import require_positive
from rocflow.solver.flow.physical.given import Data, entries_in, is_given, is_value, wall_parts_in
from rocflow.solver.flow.physical.outputs import POWER
from rocflow.solver.flow.physical.patch_extents import patch_area
from rocflow.solver.flow.physical.reader import PlacedError, Reader, at
from rocflow.solver.flow.physical.schema import Material
from rocflow.solver.flow.physical.solid_extents import SolidExtents
from rocflow.solver.flow.physical.trees import ZERO, as_value, over, plus, times
from rocflow.solver.flow.schema import validated
from rocflow.solver.flow.shapes import CASING
from rocflow.solver.flow.sides import ALL_SIDES
from rocflow.solver.flow.syntax import written
from rocflow.solver.flow.tree import Node

_CAPACITY = d.DENSITY * d.SPECIFIC_HEAT


def conduct(flow: Data, reader: Reader, *, has_heat: bool) -> None:
    """Without heat, a material is checked and then has no effect."""
    for place, solid in entries_in(flow, "solids"):
        _require_no_ratios(f"flow.{place}", solid)
        material, resistance = solid.pop("material", None), solid.pop("contact_resistance", None)
        if material is None:
            for key in ("source",) * is_given(solid.get("source")) + ("contact_resistance",) * is_given(resistance):
                raise PlacedError(f"flow.{place}.{key} is given without a material; add one, or remove it.")
            continue
        conductivities, capacity = _properties(f"flow.{place}.material", material, reader)
        if not has_heat:
            continue
        for key in ("T", "heat_flux", "transfer"):
            if solid.get(key) is not None:
                cure = "heat it by a power, or by a wall that it covers"
                raise PlacedError(f"flow.{place} has both a material and a {key}; {cure}.")
        if capacity is None and flow.get("time") is not None:
            raise PlacedError(f"flow.{place}.material must store heat in time; add its density and specific_heat.")
        of_fluid = reader.divisors["heat_capacity"]
        with at(f"flow.{place}.material"):
            conductions = [as_value(over(each, of_fluid)) for each in conductivities]
            solid["conduction"] = conductions if len(conductions) > 1 else conductions[0]
            if capacity is not None:
                solid["heat_capacity"] = as_value(over(capacity, of_fluid))
        if resistance is not None:
            with at(f"flow.{place}.contact_resistance"):
                solid["contact_resistance"] = as_value(times(reader.value(str(resistance), d.TRANSFER**-1), of_fluid))


def _require_no_ratios(place: str, solid: Data) -> None:
    for key in ("conductivity", "conduction", "heat_capacity"):
        if solid.get(key) is not None:
            raise PlacedError(
                f"{place}.{key} is a ratio to the fluid's, which a spec with flow.fluid does not take; write "
                'material = "aluminium", or material = { conductivity = "167 W/(m K)" }.'
            )


def _properties(place: str, given: Any, reader: Reader) -> tuple[list[Node], Node | None]:
    """Its conductivity, or one for each axis; and its ρc, if that is known."""
    if isinstance(given, str):
        with at(place):
            conductivity, density, specific_heat = reader.lookups.solid(given)
        working = reader.algebra.system.working
        capacity = working(density * specific_heat, _CAPACITY)
        return [Node.number(working(conductivity, d.CONDUCTIVITY))], Node.number(capacity)
    material = validated(Material, given, place)

    def read(key: str, value: Any, dimension: d.Dimension) -> Node:
        with at(f"{place}.{key}"):
            return require_positive(reader.value(str(value), dimension))

    along = material.conductivity if isinstance(material.conductivity, list) else [material.conductivity]
    if len(along) not in (1, len(reader.axes)):
        raise PlacedError(f"{place}.conductivity has {len(along)} values; give one, or one for each axis.")
    conductivities = [read("conductivity", each, d.CONDUCTIVITY) for each in along]
    wanted = {"density": d.DENSITY, "specific_heat": d.SPECIFIC_HEAT}
    parts = [
        read(key, getattr(material, key), each) for key, each in wanted.items() if getattr(material, key) is not None
    ]
    return conductivities, times(*parts) if len(parts) == len(wanted) else None


def spread_powers(flow: Data, reader: Reader) -> tuple[tuple[str, str], ...]:
    """Through a solid that conducts, and otherwise over a surface. Gives each in the solver's units, by its place."""
    powers = {}
    for place, each in entries_in(flow, "walls", "solids", "patches"):
        if (power := each.pop("power", None)) is None:
            continue
        key = "source" if _conducts(each) else "heat_flux"
        with at(f"flow.{place}.power"):
            if not is_value(power):
                raise InvalidInputError("write a number, or an expression in quotes.")
            for other in (key, "T"):
                if each.get(other) is not None:
                    raise InvalidInputError(f"{other} is given too; keep one of them.")
            total = reader.for_solver(str(power), (POWER,))
            for name in sorted(total.names & {*reader.axes, "T"}.difference(reader.parameters)):
                raise InvalidInputError(f"it is spread evenly, so it cannot read {name}; give a {key}.")
            if (extent := _extent(flow, place, each, key, reader)) is not None:
                each[key] = as_value(over(total, extent))
                if each.get("transfer") is None:  # whose flux cannot be told from it
                    powers[place] = written(total)
    return tuple(powers.items())


def _conducts(solid: Data) -> bool:
    return solid.get("conduction") is not None


def _kind(shape: Data) -> str:
    return str(shape.get("shape")).strip().lower()


def _of_solid(flow: Data, shape: Data, reader: Reader, *, is_volume: bool) -> Node:
    """Of all its copies, as if they were alike. A casing has the box, less its channels."""
    if _kind(shape) == CASING and is_volume:
        spans = {axis: [0, side] for axis, side in zip(reader.axes, flow.get("size", (1, 1)), strict=True)}
        left = _of_solid(flow, {"shape": "box" if len(spans) == 3 else "rectangle"} | spans, reader, is_volume=True)
        for _, channel in entries_in(flow, "channels"):
            left = plus(left, _of_solid(flow, channel, reader, is_volume=True), -1)
        return left
    if len(reader.axes) == 3:
        in_space = SolidExtents(flow)
        return times(copies_of(shape), (in_space.volume if is_volume else in_space.surface)(shape))
    extents = Extents(flow, is_round=not reader.is_planar)
    return times(copies_of(shape), (extents.volume if is_volume else extents.surface)(shape, _kind(shape)))


def _extent(flow: Data, place: str, each: Data, key: str, reader: Reader) -> Node | None:
    """None for a shape that is malformed, which the schema then refuses."""
    try:
        is_round = len(reader.axes) == 2 and not reader.is_planar
        if place.startswith("patches"):
            return patch_area(flow, each, is_round=is_round)
        side = next((side for side in ALL_SIDES if side.place == place), None)
        patches = [patch for key, its, patch in wall_parts_in(flow) if its == side and key != place]
        taken = reduce(plus, (patch_area(flow, patch, is_round=is_round) for patch in patches), ZERO)
        insulators = [s for _, s in entries_in(flow, "solids") if not _conducts(s) and not s.get("outside")]
        if each.get("outside"):
            raise InvalidInputError("the extent of what is outside a shape is not known before it is solved")
        if side is None:
            return _of_solid(flow, each, reader, is_volume=_conducts(each))
        if len(reader.axes) == 3:
            return plus(SolidExtents(flow).wall(side, insulators), taken, -1)
        upright = [s for s in insulators if _kind(s) == "rectangle" and not s.get("rotate")]
        return plus(Extents(flow, is_round=is_round).wall(side, upright), taken, -1)
    except InvalidInputError as error:
        raise InvalidInputError(f"{str(error).rstrip('.')}; give a {key} instead.") from None
    except (AttributeError, KeyError, IndexError, TypeError, ValueError):
        return None
