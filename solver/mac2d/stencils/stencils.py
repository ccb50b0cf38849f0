"""All the linear maps that the terms read."""

from functools import cached_property

import numpy as np

from rocflow.solver.equations.linear import Linear
from rocflow.solver.mac2d.conditions import conditions_of
from rocflow.solver.mac2d.layout.fields import parts_of
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.stencils.centres import Centres
from rocflow.solver.mac2d.stencils.strains import Strains
from rocflow.solver.mac2d.stencils.swirl import Swirl
from rocflow.solver.mac2d.stencils.transport import Transport
from rocflow.solver.mac2d.stencils.velocities import Velocities


class Stencils(Velocities):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._transports: dict[str, Transport] = {}
        self._in_solids: dict[str, list[Transport]] = {}

    def transport(self, name: str) -> Transport:
        """Of T or a species, in the fluid."""
        if name not in self._transports:
            boundary, segments = self.layout.boundary, self.layout.cuts.segments
            totals = [self.algebra.zero(len(segments.cells))] * 3
            for condition in conditions_of({name: boundary.transported[name]}, segments):
                parts = condition.values(self)
                totals = [total if part is None else total + part for total, part in zip(totals, parts, strict=True)]
            value = self.value(parts_of(name).fluid)
            self._transports[name] = Transport(self, boundary.fluid, value, boundary.held_segments(name), *totals)
        return self._transports[name]

    def in_solids(self, name: str) -> list[Transport]:
        """The same in each solid that it spreads through, all of whose surface has the values of its interfaces."""
        if name not in self._in_solids:
            found, parts, count = [], parts_of(name), self.layout.grid.cells
            first = self.layout.scalars.get(parts.solid, slice(0, 0)).start
            for each in self.layout.domain.each_conductor(name):
                cells, held = np.flatnonzero(each.medium.volumes), self.value(parts.interface)[each.interfaces]
                value, first = self.algebra.of(cells, first + np.arange(len(cells)), 1.0, count), first + len(cells)
                found.append(Transport(self, each.medium, value, each.interfaces >= 0, held, held * 0.0, held * 0.0))
            self._in_solids[name] = found
        return self._in_solids[name]

    def entering(self, name: str) -> Linear:
        """For each segment of a wall: what fluid that comes in there carries. Of a species, that is 0 unless given."""
        transport, segments = self.transport(name), self.layout.cuts.segments
        if name == "T":
            return transport.on_faces[segments.faces]
        is_given = np.array([each.value is not None for each in self.layout.boundary.transported[name].conditions])
        return transport.on_surfaces * is_given[segments.surfaces]

    @cached_property
    def outflows(self) -> list[tuple[Linear, Linear, Linear]]:
        """Along each axis, for each cell's volume: through its low and its high face, and the inflow through a wall."""
        grid, found = self.layout.grid, []
        any_scalar = self.transport(next(iter(self.layout.boundary.transported)))
        for low, high in grid.cell_faces.reshape(2, 2, -1):
            out_low, out_high = any_scalar.per_volume(self.flux[low] * -1.0), any_scalar.per_volume(self.flux[high])
            is_low_inner, is_high_inner = any_scalar.is_inner[low], any_scalar.is_inner[high]
            inflow = (out_low * ~is_low_inner + out_high * ~is_high_inner) * -1.0
            found.append((out_low * is_low_inner, out_high * is_high_inner, inflow))
        return found

    @cached_property
    def at_centres(self) -> Centres:
        return Centres(self, lambda: self.swirl)

    @cached_property
    def strains(self) -> Strains:
        return Strains(self, self.at_centres, self.transport)

    @cached_property
    def swirl(self) -> Swirl:
        return Swirl(self)
