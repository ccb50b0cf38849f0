"""A `species_flux` that reads the species or T on its surface: a wall that reacts, or leaks."""

from dataclasses import replace
from typing import TYPE_CHECKING, Self

import numpy as np

from rocflow.solver.arrays import Ints
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.depletion import stopping
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.scalars import Material, Scalar, Written, scalar_spelt, symbol_of
from rocflow.solver.flow.tree import Node
from rocflow.solver.mac2d.cells.surfaces import Segments
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import exchanging_segments
from rocflow.solver.mac2d.terms.base import ScalarTerm
from rocflow.solver.mac2d.terms.surface_exchange import on_segments, reacts
from rocflow.solver.mac2d.terms.user_formula import Parts, in_readings

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class SurfaceReaction(ScalarTerm):
    """`length * -flux`, on the wetted part of one surface, or on the part that one permeable solid covers."""

    may_have_poles = True

    def __init__(self, flow: Flow, scalar: Scalar, surface: int, flux: Written, material: Material | None) -> None:
        self.part = "surface" if material is None else "interface"
        super().__init__(flow, scalar)
        self._surface, self._place, self._material = surface, flux.place, material
        self._parts, tree = Parts(length=parse("1")), stopping(flow, flux.place, flux.expression.tree)
        if material:
            own = Node("multiply", (material.partition.tree, Node.name(scalar.name)))
            tree = tree.replaced(lambda node: own if node.operation == "name" and node.word == scalar.name else None)
        self._flux = in_readings(flow, tree, self._parts)

    @classmethod
    def of_scalar(cls, flow: Flow, scalar: Scalar) -> list[Self]:
        return [
            cls(flow, scalar, surface, each.flux, material)
            for surface, each in enumerate(scalar.conditions)
            if each.flux and reacts(flow, each.flux)
            for material in (None, *scalar.materials * each.holds_on_solids)
        ]

    @property
    def tree(self) -> Node:
        return Node("multiply", (Node.name("length"), Node("negative", (self._flux,))))

    def _where(self, boundary: Boundary) -> tuple[Segments, Ints]:
        if self._material is None:
            return boundary.cuts.segments, np.flatnonzero(boundary.cuts.segments.surfaces == self._surface)
        conductors = boundary.domain.conductors(self.name)
        is_own = conductors.owners == self.scalar.materials.index(self._material)
        chosen = np.flatnonzero(is_own & (conductors.interfaces.surfaces == self._surface))
        if len(chosen) and self._flux.names - {*self._parts, symbol_of(self.name)}:
            raise InvalidInputError(
                f"flow.{self._place} lies under solids.{self._material.solid}, where it can read no field but "
                f"{self.name}; let it read that alone."
            )
        return conductors.interfaces, chosen

    def _key(self, name: str) -> str:
        return name if self._material is None else f"{self._material.solid}.{name}"

    def inputs(self, boundary: Boundary) -> list[Given]:
        where = self._where(boundary)
        return [
            replace(on_segments(Written(self._place, each), *where), part=self._key(name))
            for name, each in self._parts.items()
        ]

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        boundary, segments = stencils.layout.boundary, self._where(stencils.layout.boundary)[0]
        count = len(segments.cells)
        readings = {name: stencils.inputs(count, f"{self._place}.{self._key(name)}") for name in self._parts}
        lengths = (readings["length"] * segments.lengths).slanted(
            boundary.grid.cell_points[segments.cells], segments.normals
        )
        readings["length"] = stencils.transport(self.name).per_area(lengths, segments.cells)
        read = {symbol: str(scalar_spelt(symbol)) for symbol in self._flux.names.difference(self._parts)}
        if self._material:
            return readings | dict.fromkeys(read, stencils.value(self.field))
        readings |= {symbol: stencils.transport(name).on_surfaces for symbol, name in read.items()}
        return {name: each[exchanging_segments(boundary, self.name)] for name, each in readings.items()}
