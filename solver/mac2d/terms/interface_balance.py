"""The balance on the surface of a solid that conducts: what it takes in is what comes from beyond."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.surfaces import Surface
from rocflow.solver.mac2d.given import Given, along_segments, uniform
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import INTERFACE_TEMPERATURE
from rocflow.solver.mac2d.terms.base import Term
from rocflow.solver.mac2d.terms.solid_conduction import conduction_of

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils

_KEYS = ("T", "ambient", "heat_flux", "transfer")


class InterfaceBalance(Term):
    """One row for each interface, per area of its cell.

    Beyond it lies the fluid, another conductor, or a surface with a thermal condition. A given T takes the place of the
    balance: its excess stands for `into_fluid`, and must vanish.
    """

    field = INTERFACE_TEMPERATURE
    formula = "diffusivity * into_fluid + own * into_own + other * into_other + transfer * excess - heat_flux"

    def _conditions(self, boundary: Boundary) -> Iterator[tuple[str, Surface, Ints]]:
        """Each surface that gives some interfaces a condition."""
        beyond = boundary.domain.conductors.interfaces.surfaces
        for number, (place, surface) in enumerate(self.flow.surfaces().items()):
            if surface.heats_conductors:
                yield place, surface, np.flatnonzero(beyond == number)

    def inputs(self, boundary: Boundary) -> list[Given]:
        segments = boundary.domain.conductors.interfaces
        wanted = [
            uniform(f"solids.{name}.conductivity", conduction_of(self.flow, name), "whole")
            for name in self.flow.conductors
        ]
        for place, surface, chosen in self._conditions(boundary):
            where = segments.points[chosen], chosen, along_segments(segments, chosen)
            for key in _KEYS:
                is_value, expression = key != "transfer", parse(getattr(surface, key) or "0")
                given = Given(f"{place}.{key}", expression, *where, drives=is_value, is_signed=is_value)
                wanted.append(replace(given, stands_for=f"{place}.covered.{key}"))
        return wanted

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        layout, conductors = stencils.layout, stencils.layout.domain.conductors
        segments, count = conductors.interfaces, len(conductors.owners)
        given = {
            key: stencils.inputs(count, *(f"{place}.covered.{key}" for place in self.flow.surfaces())) for key in _KEYS
        }
        is_held = np.zeros(count, dtype=bool)
        for _, surface, chosen in self._conditions(layout.boundary):
            is_held[chosen] = surface.T is not None

        own = other = into_own = into_other = stencils.algebra.zero(count)
        for index, (each, heat) in enumerate(zip(conductors.each, stencils.heat_in_solids, strict=True)):
            key, conducted = f"solids.{each.name}.conductivity.whole", heat.conducted.placed(each.interfaces, count)
            is_own, is_other = conductors.owners == index, segments.surfaces == each.surface
            own, into_own = own + stencils.uniform(key, is_own), into_own + conducted * (is_own & ~is_held)
            other, into_other = other + stencils.uniform(key, is_other), into_other + conducted * is_other

        def times_length(values: "Linear") -> "Linear":
            return (values * segments.lengths).slanted(layout.grid.cell_points[segments.cells], segments.normals)

        def per_area(values: "Linear") -> "Linear":
            return stencils.heat.per_area(values, segments.cells)

        excess = stencils.value(INTERFACE_TEMPERATURE) - given["ambient"] - given["T"]
        return {
            "into_fluid": per_area(
                stencils.heat.conducted[conductors.wetted].placed(conductors.of_wetted, count) + excess * is_held
            ),
            "own": own,
            "into_own": per_area(into_own),
            "other": other,
            "into_other": per_area(into_other),
            "transfer": given["transfer"],
            "excess": per_area(times_length(excess)),
            "heat_flux": per_area(times_length(given["heat_flux"])),
        }
