"""From the data of a physical spec to that of a plain one."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import canonical_name
from rocflow.solver.flow.physical import dimensions as d
from rocflow.solver.flow.physical import given, outputs
from rocflow.solver.flow.physical.dimensions import System
from rocflow.solver.flow.physical.fluid import Properties, properties_of, require_positive
from rocflow.solver.flow.physical.given import Data, entries_in, is_given, is_value, table_in
from rocflow.solver.flow.physical.heating import conduct, spread_powers
from rocflow.solver.flow.physical.keys import IN_DEGREES, kinds_at
from rocflow.solver.flow.physical.lookups import Lookups
from rocflow.solver.flow.physical.reader import PlacedError, Reader, at
from rocflow.solver.flow.physical.record import Physical
from rocflow.solver.flow.physical.reports import Reports
from rocflow.solver.flow.physical.schema import Fluid, Resolved
from rocflow.solver.flow.physical.terms import Algebra
from rocflow.solver.flow.physical.trees import ZERO, as_value, over, plus, times, with_parts
from rocflow.solver.flow.schema import validated
from rocflow.solver.flow.sides import ALL_AXES, ALL_VELOCITIES, dimension_of
from rocflow.solver.flow.syntax import written
from rocflow.solver.flow.tables import Table
from rocflow.solver.flow.tree import Node

_OWN_UNITS = {"length": ("m", d.LENGTH), "time": ("s", d.TIME), "T": ("K", d.TEMPERATURE)}
_REPORTED = ("quantities", "statistics")
_IDLE_GRAVITY = (
    "flow.gravity has no effect, because it acts only through buoyancy and the flow has no heat; p leaves out the "
    "fluid's weight, so for a flow that this drives, write it as flow.force."
)


def tidy(data: Data) -> None:
    """Give the spec itself its defaults, so that whoever reads it later need not know them."""
    flow = data["flow"]
    if isinstance(flow.get("units") or {}, dict):
        own = {key: unit for key, unit in table_in(flow, "units").items() if unit is not None}
        flow["units"] = {key: unit for key, (unit, _) in _OWN_UNITS.items()} | own
    for _, side, wall in given.wall_parts_in(flow):
        if wall.get("T") is not None and _lets_through(wall, side.axis) and wall.get("covered") is None:
            wall["covered"] = "insulated"
    given.tidy_parameters(data)


def _lets_through(wall: Data, axis: int) -> bool:
    is_crossed = any(is_given(wall.get(key)) for key in ("flow_rate", ALL_VELOCITIES[axis]))
    return is_crossed or wall.get("pressure") is not None


def _system_of(units: Data, lookups: Lookups) -> System:
    found = {}
    for key, (_, dimension) in _OWN_UNITS.items():
        with at(f"flow.units.{key}"):
            found[key] = unit = lookups.unit(str(units.get(key)))
            if unit.dimension != dimension:
                raise InvalidInputError(f"{units[key]} is {unit.dimension}, but {dimension} is wanted.")
            if key == "T" and unit.size != 1:
                raise InvalidInputError('write "K" or "degC"; a number may still carry another unit, as in "68 degF".')
    return System(found["length"].size, found["time"].size, found["T"].zero)


def _lengths_in(item: Any, place: str = "") -> set[str]:
    """The names that stand alone where a length is wanted."""
    if isinstance(item, dict):
        return set().union(*(_lengths_in(each, f"{place}.{key}".lstrip(".")) for key, each in item.items()))
    if isinstance(item, list):
        return set().union(*(_lengths_in(each, place) for each in item if not isinstance(each, float)))
    is_length = isinstance(item, str) and (place == "depth" or kinds_at(place) == (outputs.LENGTH,))
    return {canonical_name(item)} if is_length else set()


def _has_heat(flow: Data) -> bool:
    surfaces = [each for _, each in entries_in(flow, "walls", "solids", "patches", "zones")]
    has_level = any(each.get("T") is not None or each.get("power") is not None for each in surfaces)
    has_flux = any(is_given(each.get(key)) for each in surfaces for key in ("heat_flux", "transfer", "source"))
    return has_level or has_flux or flow.get("heat") is not None or is_given(table_in(flow, "initial").get("T"))


class Conversion:
    """It changes `data`, which has been tidied."""

    def __init__(self, data: Data, tables: Mapping[str, Table]) -> None:
        self._data, self._flow = data, data["flow"]
        flow, self._units = self._flow, table_in(data["flow"], "units")
        kept = validated(Resolved, flow.pop("resolved", None) or {}, "flow.resolved")
        self.lookups = Lookups(kept, self._units.get("concentration") and str(self._units["concentration"]))
        self._reported = {table: given.definitions_in(data, table) for table in _REPORTED}
        axes = ALL_AXES[: dimension_of(flow.get("size"))]
        self.reader = Reader(
            Algebra(_system_of(self._units, self.lookups), _lengths_in(flow)),
            self.lookups,
            given.parameters_in(data),
            given.definitions_in(data, "constants"),
            {canonical_name(name): table for name, table in tables.items()},
            species=[*table_in(flow, "species")],
            regions={"fluid", *map(canonical_name, table_in(flow, "zones"))}.difference(
                table_in(flow, "solids"), table_in(flow, "patches")
            ),
            axes=axes,
            is_planar=len(axes) == 2 and str(flow.get("coordinates")).strip().lower() != "axisymmetric",
            outputs=self._reported,
        )
        self._has_heat, self._notices = _has_heat(flow), list[str]()

    def run(self) -> Physical:
        flow, reader = self._flow, self.reader
        self._require_no_plain_keys()
        self._convert_constants()
        self._convert_depth()
        fluid = self._fluid()
        gravity = flow.pop("gravity", None)
        self._convert(flow, "")
        with at("flow.fluid"):
            flow["viscosity"] = as_value(over(fluid.laws["viscosity"], reader.divisors["density"]))
            if self._has_heat:
                self._add_heat(fluid)
        is_porous, is_buoyant = self._convert_permeabilities(fluid), self._convert_gravity(gravity, fluid)
        conduct(flow, reader, has_heat=self._has_heat)
        powers = spread_powers(flow, reader)
        with at("flow.fluid"):
            limits = fluid.limits(self._units["T"], is_buoyant=is_buoyant, is_porous=is_porous) * self._has_heat
        scales, labels = self._scales()
        labels["parameters"] = {name: each.unit for name, each in reader.parameters.items() if each.unit}
        labels |= self._convert_reports()
        zero, reference = reader.algebra.system.zero, written(fluid.reference)
        return Physical(scales, zero, reference, tuple(limits), powers, tuple(self._notices), labels)

    def _require_no_plain_keys(self) -> None:
        flow = self._flow
        if flow.get("viscosity") is not None:
            raise PlacedError(
                "flow.viscosity is given beside flow.fluid; give the fluid its dynamic viscosity instead."
            )
        if table_in(flow, "heat").get("diffusivity") is not None:
            raise PlacedError(
                "flow.heat.diffusivity is given beside flow.fluid; give the fluid its conductivity instead."
            )
        for place, surface in entries_in(flow, "walls", "solids", "patches"):
            if is_given(surface.get("transfer")) and surface.get("ambient") is None:
                raise PlacedError(f"flow.{place} has a transfer, but no T to transfer from; add ambient.")
        for name, parameter in self.reader.parameters.items():
            with at(f"parameters.{name}"):
                self.lookups.unit(parameter.unit or "1")

    def _convert_constants(self) -> None:
        """They are written out here. The plain spec has them only to check their names."""
        reader, constants = self.reader, table_in(self._data, "constants")
        for name in given.constants_in_order(reader.constants, reader.parameters):
            reader.constant(name)
        for name, (place, _, _) in reader.constants.items():
            with at(place):
                _put(constants, place.partition(".")[2], as_value(reader.constant(name).node))

    def _convert_depth(self) -> None:
        if (depth := self._flow.pop("depth", None)) is not None:
            with at("flow.depth"):
                if not self.reader.is_planar:
                    kind = "3-D" if len(self.reader.axes) == 3 else "round"
                    raise InvalidInputError(f"a {kind} flow has none, and its values are totals already; remove it.")
                self.reader.depth = _uniform(require_positive(self.reader.value(_text(depth), d.LENGTH)))

    def _fluid(self) -> Properties:
        spec, reader = self._flow.pop("fluid"), self.reader
        spec = validated(Fluid, {"name": spec} if isinstance(spec, str) else spec, "flow.fluid")
        reference = self._reference() if self._has_heat else None
        with at("flow.fluid"):
            fluid = properties_of(spec, reader, reference, self._units["T"])
            reader.divisors["density"] = density = fluid.constant("density", "the flow")
            if self._has_heat:
                reader.divisors["heat_capacity"] = times(density, fluid.constant("specific_heat", "heat"))
            follows_t = any("T" in law.names for law in fluid.laws.values())
            if follows_t and spec.name and "T" in (*reader.parameters, *reader.constants):
                raise InvalidInputError("it follows T, which is also a parameter or a constant; rename that.")
        return fluid

    def _reference(self) -> Node:
        """The T of the inflow; or else of the surroundings, of the start, or of the surfaces."""
        flow = self._flow
        surfaces = dict(entries_in(flow, "walls", "solids", "patches"))
        through = [place for place, side, each in given.wall_parts_in(flow) if _lets_through(each, side.axis)]
        inflows = [place for place in through if surfaces[place].get("pressure") is None]
        choices = [
            {"heat.reference": table_in(flow, "heat").get("reference")},
            {f"{place}.T": surfaces[place].get("T") for place in inflows},
            {f"{place}.T": surfaces[place].get("T") for place in through},
            {f"{place}.ambient": each.get("ambient") for place, each in surfaces.items()},
            {f"{place}.T": each.get("T") for place, each in surfaces.items()},
            {"initial.T": table_in(flow, "initial").get("T")},
        ]
        for choice in choices:
            if levels := [self._typical(place, value) for place, value in choice.items() if is_value(value)]:
                return times(1 / len(levels), reduce(plus, levels))
        raise PlacedError("flow has heat, but no temperature; give the inflow, a wall or flow.initial a T.")

    def _typical(self, place: str, level: Any) -> Node:
        """In the middle of the box, at the start."""
        with at(f"flow.{place}"):
            node, size = self.reader.value(str(level), d.TEMPERATURE), self._flow.get("size", (1, 1))
        middle = {"t": ZERO}
        for axis, side in zip(self.reader.axes, size if isinstance(size, list) else (1, 1), strict=False):
            with at("flow.size"):
                middle[axis] = times(0.5, self.reader.value(_text(side), d.LENGTH))
        return with_parts(node, middle)

    def _convert(self, item: Any, place: str) -> Any:
        if isinstance(item, dict):
            item.update({key: self._convert(each, f"{place}.{key}".lstrip(".")) for key, each in item.items()})
        elif isinstance(item, list):
            return [self._convert(each, place) for each in item]
        elif is_value(item) and is_given(item) and (kinds := kinds_at(place)):
            if not isinstance(item, str) and kinds[0] in (outputs.LENGTH, outputs.TIME):  # as most points are
                return item
            with at(f"flow.{place}"):
                return as_value(self.reader.for_solver(str(item), kinds, in_degrees=bool(IN_DEGREES.match(place))))
        return item

    def _add_heat(self, fluid: Properties) -> None:
        flow, capacity = self._flow, self.reader.divisors["heat_capacity"]
        if isinstance(flow.get("heat") or {}, dict):
            diffusivity = as_value(over(fluid.law("conductivity", "heat"), capacity))
            flow["heat"] = table_in(flow, "heat") | {"diffusivity": diffusivity}
        if flow.get("time") is not None and isinstance(flow.get("initial") or {}, dict):
            initial = table_in(flow, "initial")
            flow["initial"] = initial if initial.get("T") is not None else initial | {"T": as_value(fluid.reference)}
        turning = [each for _, each in entries_in(flow, "walls", "solids", "patches") if each.get("w") is not None]
        if turning and len(self.reader.axes) == 2 and "T" in fluid.laws["viscosity"].names:
            raise InvalidInputError("its viscosity follows T, which does not work with swirl; fix that by at = ....")

    def _convert_permeabilities(self, fluid: Properties) -> bool:
        places = {"": self._flow} | {f"{place}.": zone for place, zone in entries_in(self._flow, "zones")}
        porous = {place: each for place, each in places.items() if each.get("permeability") is not None}
        for place, each in porous.items():
            with at(f"flow.{place}permeability"):
                if is_given(each.get("resistance")):
                    raise InvalidInputError("it stands in place of resistance; keep one of them.")
                permeability = require_positive(self.reader.value(_text(each.pop("permeability")), d.AREA))
            with at("flow.fluid"):
                viscosity = over(fluid.constant("viscosity", "a permeability"), self.reader.divisors["density"])
                each["resistance"] = as_value(over(viscosity, permeability))
        return bool(porous)

    def _convert_gravity(self, gravity: Any, fluid: Properties) -> bool:
        if gravity is None:
            return False
        axes = self.reader.axes
        with at("flow.gravity"):
            if not isinstance(gravity, list) or len(gravity) != len(axes):
                raise InvalidInputError(f"it is a vector; write it as [0, -9.81{', 0' * (len(axes) - 2)}].")
            pulls = [self.reader.value(_text(each), d.ACCELERATION) for each in gravity]
            if any(map(is_given, table_in(table_in(self._flow, "heat"), "buoyancy").values())):
                raise InvalidInputError("it stands in place of heat.buoyancy; keep one of them.")
        if not self._has_heat:
            self._notices.append(_IDLE_GRAVITY)
        if not self._has_heat or not isinstance(self._flow["heat"], dict):
            return False
        with at("flow.fluid"):
            buoyancy = {
                axis: as_value(times(-1.0, each, fluid.expansion())) for axis, each in zip(axes, pulls, strict=True)
            }
            self._flow["heat"] |= {"buoyancy": buoyancy, "reference": as_value(fluid.reference)}
        return True

    @property
    def _own_labels(self) -> dict[d.Dimension, str]:
        return {dimension: self._units[key] for key, (_, dimension) in _OWN_UNITS.items()}

    def _scales(self) -> tuple[tuple[tuple[str, float | str], ...], dict[str, dict[str, str]]]:
        reader, scales, labels = self.reader, {}, {}
        for key, kind in outputs.outputs_of(reader.species, reader.axes).items():
            if kind.divisor in reader.divisors:
                dimension = reader.dimension_of(kind)
                with at("flow.fluid"):
                    scales[key] = as_value(times(1 / reader.algebra.system.bare(dimension), reader.scale_of(kind)))
                labels[key] = self._own_labels.get(dimension, dimension.symbol)
        labels["kinetic_energy"] = "J" if reader.dimension_of(outputs.MOMENT) == d.ENERGY else "J/m"
        own = self._units.get("concentration", "")
        for name in reader.species:
            labels |= {name: own, f"mean_{name}": own, f"flow_{name}": own and f"{own} {labels['flow_rate']}"}
        return tuple(scales.items()), {"outputs": {key: label for key, label in labels.items() if label}}

    def _convert_reports(self) -> dict[str, dict[str, str]]:
        reports, labels = Reports(self.reader, self._reported, self._own_labels), dict[str, dict[str, str]]()
        for table, definitions in self._reported.items():
            for key, (place, _, _) in definitions.items():
                report, name = reports.of(table, key), place.partition(".")[2]
                assert report is not None
                with at(place):
                    _put(self._data[table], name, as_value(report.node))
                if report.label:
                    labels.setdefault(table, {})[name] = report.label
        return labels


def _put(table: Data, name: str, value: float | str) -> None:
    table[name] = table[name] | {"value": value} if isinstance(table[name], dict) else value


def _text(value: Any) -> str:
    if not is_value(value):
        raise InvalidInputError("write a number, or an expression in quotes.")
    return str(value)


def _uniform(node: Node) -> Node:
    for name in sorted(node.names & {"x", "y", "t", "T"}):
        raise InvalidInputError(f"it cannot depend on {name}; use numbers and parameters.")
    return node
