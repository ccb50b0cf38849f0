"""The fluid of a physical spec: its properties as trees in working units, which may read T."""

from dataclasses import dataclass

import numpy as np

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.curves import curve_through
from rocflow.solver.flow.physical import dimensions as d
from rocflow.solver.flow.physical.library import CELSIUS
from rocflow.solver.flow.physical.reader import Reader, at
from rocflow.solver.flow.physical.record import Limit
from rocflow.solver.flow.physical.schema import Fluid
from rocflow.solver.flow.physical.trees import formula, value_of, with_parts
from rocflow.solver.flow.syntax import written
from rocflow.solver.flow.tree import Node

_PROPERTIES = {
    "density": d.DENSITY,
    "viscosity": d.VISCOSITY,
    "conductivity": d.CONDUCTIVITY,
    "specific_heat": d.SPECIFIC_HEAT,
    "expansion": d.TEMPERATURE**-1,
}
_ROOM = CELSIUS + 20
_MARGIN = 0.05  # kelvins beyond a fluid's table, so that water may be at 0 °C and at 100 °C
_NUDGE = 0.01  # kelvins, over which a density is differenced
# Shares by which a property may differ from what the solver takes it to be, before an answer warns.
_OF_DENSITY, _OF_BUOYANCY, _OF_DRAG = 0.1, 0.2, 0.05


@dataclass
class Properties:
    laws: dict[str, Node]
    reference: Node  # the T at which the solver's constant properties are taken
    axes: tuple[str, ...]
    name: str = "the fluid"
    span: tuple[float, float] | None = None  # of T, in which a named fluid is known

    def law(self, key: str, need: str) -> Node:
        if key not in self.laws:
            raise InvalidInputError(f"it has no {key}, which {need} needs; add {key}.")
        return self.laws[key]

    def constant(self, key: str, need: str) -> Node:
        node = with_parts(self.law(key, need), {"T": self.reference})
        for name in sorted(node.names & {*self.axes, "t", "shear_rate"}):
            raise InvalidInputError(f"its {key} reads {name}, but {need} needs one value; use T and parameters alone.")
        return node

    def expansion(self) -> Node:
        density = self.laws["density"]
        if "expansion" in self.laws or "T" not in density.names:
            return self.constant("expansion", "gravity")
        colder, warmer = (
            with_parts(density, {"T": formula(f"a + {step}", a=self.reference)}) for step in (-_NUDGE, _NUDGE)
        )
        return formula(f"(a - b) / (a + b) / {_NUDGE}", a=colder, b=warmer)

    def limits(self, unit: str, *, is_buoyant: bool, is_porous: bool) -> list[Limit]:
        """The first is that of its range."""
        limits, density, viscosity = [], self.laws["density"], self.laws["viscosity"]
        if self.span:
            low, high = self.span
            known = f"{self.name} is known only from {low:.0f} to {high:.0f} {unit}".replace("-0 ", "0 ")
            change = ", where it freezes and boils" * (self.name.lower() == "water")
            excess = f"max({low - _MARGIN!r} - T, T - {high + _MARGIN!r})"
            limits.append(Limit(excess, f"but {known}{change}; a real flow would be another"))
        if "T" in density.names:
            parts = {"a": density, "b": self.constant("density", "the flow")}
            warning = f"where its density is over {_OF_DENSITY:.0%} from the one value that the solver has"
            limits.append(Limit(written(formula(f"abs(a / b - 1) - {_OF_DENSITY}", **parts)), warning))
            if is_buoyant:
                parts |= {"c": self.expansion(), "r": self.reference}
                excess = f"abs(a / b - 1 + c * (T - r)) - {_OF_BUOYANCY} * abs(a / b - 1) - 1e-6"
                warning = (
                    f"where its buoyancy is over {_OF_BUOYANCY:.0%} from the solver's, which is linear in T; if that "
                    "drives the flow, give the fluid's properties, with the mean expansion"
                )
                limits.append(Limit(written(formula(excess, **parts)), warning))
        if is_porous and "T" in viscosity.names:
            parts = {"a": viscosity, "b": self.constant("viscosity", "a permeability")}
            warning = f"where its viscosity is over {_OF_DRAG:.0%} from the one value that a permeability is used with"
            limits.append(Limit(written(formula(f"abs(a / b - 1) - {_OF_DRAG}", **parts)), warning))
        return limits


def properties_of(fluid: Fluid, reader: Reader, reference: Node | None, unit: str) -> Properties:
    """`reference` is None in a flow without heat. `unit` is that of T."""
    zero, given = reader.algebra.system.zero, {key: value for key, value in fluid if value is not None}
    fixed = None if reference else Node.number(_ROOM - zero)
    if "at" in given:
        with at("flow.fluid.at"):
            fixed = reader.value(str(given["at"]), d.TEMPERATURE)
    reference = reference or fixed
    assert reference is not None
    if fluid.name is None:
        laws = {key: _law(reader, key, given[key]) for key in _PROPERTIES if key in given}
        found = Properties(laws, reference, reader.axes)
        for key in ("density", "viscosity"):
            found.law(key, "any flow")
    else:
        if others := sorted(given.keys() & _PROPERTIES):
            raise InvalidInputError(f"name and {others[0]} are both given; give a name, or all of the properties.")
        found = _named(fluid.name, reader, reference)
        for each in filter(None, (reference, fixed)):
            _require_in_range(found, each, unit)
    if fixed is not None:
        found.laws = {key: with_parts(law, {"T": fixed}) for key, law in found.laws.items()}
    return found


def _law(reader: Reader, key: str, given: float | str) -> Node:
    with at(f"flow.fluid.{key}"):
        node = reader.value(str(given), _PROPERTIES[key])
        if key != "expansion":
            require_positive(node)
        return node


def require_positive(node: Node) -> Node:
    if (value := value_of(node)) is not None and not value > 0:
        raise InvalidInputError("it must be positive.")
    return node


def _named(name: str, reader: Reader, reference: Node) -> Properties:
    table, system, laws = reader.lookups.fluid(name), reader.algebra.system, {}
    levels = np.array(table.T) - system.zero
    for key, dimension in _PROPERTIES.items():
        values = np.array(getattr(table, key)) * system.working(1.0, dimension)
        curve = curve_through(key, levels, values, is_smooth=True, outside="hold")
        laws[key] = Node("table", (Node.name("T"),), reader.curves.setdefault(curve.name, curve))
    return Properties(laws, reference, reader.axes, name, (float(levels[0]), float(levels[-1])))


def _require_in_range(fluid: Properties, level: Node, unit: str) -> None:
    assert fluid.span is not None
    (low, high), value = fluid.span, value_of(level)
    if value is not None and not low - _MARGIN <= value <= high + _MARGIN:
        hint = 'if that is in °C, write units = { T = "degC" }' if unit == "K" and value < low else "use another fluid"
        raise InvalidInputError(
            f"{fluid.name} is known from {low:.5g} to {high:.5g} {unit}, but here it is at {value:g} {unit}; {hint}."
        )
