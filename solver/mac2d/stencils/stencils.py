"""All the linear maps that the terms read."""

from functools import cached_property

import numpy as np

from rocflow.solver.mac2d.layout.fields import INTERFACE_TEMPERATURE, SOLID_TEMPERATURE, TEMPERATURE
from rocflow.solver.mac2d.stencils.centres import Centres
from rocflow.solver.mac2d.stencils.strains import Strains
from rocflow.solver.mac2d.stencils.swirl import Swirl
from rocflow.solver.mac2d.stencils.transport import Transport
from rocflow.solver.mac2d.stencils.velocities import Velocities
from rocflow.solver.mac2d.thermal import conditions_of


class Stencils(Velocities):
    @cached_property
    def at_centres(self) -> Centres:
        return Centres(self, lambda: self.swirl)

    @cached_property
    def heat(self) -> Transport:
        totals = [self.algebra.zero(len(self.layout.cuts.segments.cells))] * 3
        for condition in conditions_of(self.layout.flow, self.layout.cuts.segments):
            parts = condition.values(self)
            totals = [total if part is None else total + part for total, part in zip(totals, parts, strict=True)]
        boundary = self.layout.boundary
        return Transport(self, boundary.fluid, self.value(TEMPERATURE), boundary.held_segments, *totals)

    @cached_property
    def heat_in_solids(self) -> list[Transport]:
        """Of each conductor, all of whose surface has the temperature of its interfaces."""
        found, first, count = [], self.layout.scalars[SOLID_TEMPERATURE].start, self.layout.grid.cells
        for each in self.layout.domain.conductors.each:
            cells, held = np.flatnonzero(each.medium.volumes), self.value(INTERFACE_TEMPERATURE)[each.interfaces]
            value, first = self.algebra.of(cells, first + np.arange(len(cells)), 1.0, count), first + len(cells)
            found.append(Transport(self, each.medium, value, each.interfaces >= 0, held, held * 0.0, held * 0.0))
        return found

    @cached_property
    def strains(self) -> Strains:
        return Strains(self, self.at_centres, lambda: self.heat)

    @cached_property
    def swirl(self) -> Swirl:
        return Swirl(self)
