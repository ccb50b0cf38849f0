"""The balance on the surface of a solid that a scalar spreads through: what it takes in is what comes from beyond."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.expressions import Expression, filled_in
from rocflow.solver.flow.scalars import Scalar, Written
from rocflow.solver.flow.tree import sum_of
from rocflow.solver.mac2d.cells.surfaces import Segments
from rocflow.solver.mac2d.given import Given, uniform
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.terms.base import ScalarTerm
from rocflow.solver.mac2d.terms.solid_conduction import typical_conduction
from rocflow.solver.mac2d.terms.surface_exchange import fixed_part, on_segments

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.cells.conductors import Conductors
    from rocflow.solver.mac2d.stencils.stencils import Stencils

_KEYS = ("value", "ambient", "flux", "transfer")


def held_interfaces(scalar: Scalar, interfaces: Segments) -> np.ndarray:
    """Whether a surface beyond each gives it a value."""
    holding = [k for k, each in enumerate(scalar.conditions) if each.holds_on_solids and each.value is not None]
    return np.isin(interfaces.surfaces, holding)


class InterfaceBalance(ScalarTerm):
    """One row for each interface, per area of its cell.

    Beyond it lies the fluid, another such solid, or a surface with a condition. A given value takes the place of the
    balance: its excess stands for `into_fluid`, and must vanish. A contact with a resistance has a `transfer`.
    """

    part = "interface"
    formula = "diffusivity * into_fluid + own * into_own + other * into_other + transfer * excess - flux"

    def _given(self, boundary: Boundary) -> Iterator[tuple[str, Given]]:
        """What the surfaces and the contacts give to the interfaces, after one of the _KEYS."""
        conductors = boundary.domain.conductors(self.name)
        for (number, condition), key in itertools.product(enumerate(self.scalar.conditions), _KEYS):
            written = fixed_part(self.flow, condition, key)
            if condition.holds_on_solids and written:
                chosen = np.flatnonzero(conductors.interfaces.surfaces == number)
                given = on_segments(written, conductors.interfaces, chosen, is_value=key != "transfer")
                given = replace(given, stands_for=written.place.replace(condition.place, f"{condition.place}.covered"))
                yield from (
                    (key, each) for each in (self._by_partition(conductors, given) if key == "value" else [given])
                )
        yield from (("transfer", each) for each in self._contacts(conductors))

    def _by_partition(self, conductors: "Conductors", given: Given) -> Iterator[Given]:
        """A species' value is the one in the solid."""
        if self.name == "T":
            yield given
            return
        for index, material in enumerate(self.scalar.materials):
            chosen = given.targets[conductors.owners[given.targets] == index]
            written = Written(given.place, given.expression.combined("divide", material.partition))
            yield replace(
                on_segments(written, conductors.interfaces, chosen), stands_for=f"{given.key}.{material.solid}"
            )

    def _contacts(self, conductors: "Conductors") -> Iterator[Given]:
        """The conductance of each, from either side. The resistances of its two solids add up."""
        parted, materials = np.flatnonzero(conductors.facing >= 0), self.scalar.materials
        pairs = np.column_stack([conductors.owners[parted], conductors.owners[conductors.facing[parted]]])
        for own, other in np.unique(pairs, axis=0).tolist():
            resistances = [each.tree for k in (own, other) if (each := materials[k].contact_resistance)]
            conductance = Expression.of(filled_in("1 / resistance", resistance=sum_of(resistances)))
            written = Written(f"solids.{materials[own].solid}.contact_resistance", conductance)
            given = on_segments(
                written, conductors.interfaces, parted[(pairs == [own, other]).all(axis=1)], is_value=False
            )
            yield replace(given, part=materials[other].solid)

    def inputs(self, boundary: Boundary) -> list[Given]:
        wanted = [uniform(each.place, typical_conduction(self.flow, each), "whole") for each in self.scalar.materials]
        return wanted + [given for _, given in self._given(boundary)]

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        layout, conductors = stencils.layout, stencils.layout.domain.conductors(self.name)
        segments, count, fluid = conductors.interfaces, len(conductors.owners), stencils.transport(self.name)
        inputs = list(self._given(layout.boundary))
        given = {key: stencils.inputs(count, *(each.key for kind, each in inputs if kind == key)) for key in _KEYS}
        is_held, is_parted = held_interfaces(self.scalar, segments), conductors.facing >= 0

        own = other = into_own = into_other = stencils.algebra.zero(count)
        for index, (each, inside) in enumerate(zip(conductors.each, stencils.in_solids(self.name), strict=True)):
            key, conducted = (
                f"{self.scalar.materials[index].place}.whole",
                inside.conducted.placed(each.interfaces, count),
            )
            is_own, is_other = conductors.owners == index, (segments.surfaces == each.surface) & ~is_parted
            own, into_own = own + stencils.uniform(key, is_own), into_own + conducted * (is_own & ~is_held)
            other, into_other = other + stencils.uniform(key, is_other), into_other + conducted * is_other

        def times_length(values: "Linear") -> "Linear":
            return (values * segments.lengths).slanted(layout.grid.cell_points[segments.cells], segments.normals)

        def per_area(values: "Linear") -> "Linear":
            return fluid.per_area(values, segments.cells)

        value = stencils.value(self.field)
        excess = value - given["ambient"] - given["value"] - value[conductors.facing] * is_parted
        into_fluid = fluid.conducted[conductors.wetted].placed(conductors.of_wetted, count)
        return self.diffusivity(stencils) | {
            "into_fluid": per_area(into_fluid + excess * is_held),
            "own": own,
            "into_own": per_area(into_own),
            "other": other,
            "into_other": per_area(into_other),
            "transfer": given["transfer"],
            "excess": per_area(times_length(excess)),
            "flux": per_area(times_length(given["flux"])),
        }
