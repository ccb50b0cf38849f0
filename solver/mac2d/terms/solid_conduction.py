"""Heat within the solids that conduct: heat_capacity ∂T/∂t = conductivity · diffusivity ΔT + source."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression, parse
from rocflow.solver.mac2d.given import Given, over_cells, uniform
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import SOLID_TEMPERATURE
from rocflow.solver.mac2d.terms.base import Term

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


def conduction_of(flow: Flow, solid: str) -> Expression:
    """Its conductivity, in the units of the fluid's diffusivity."""
    assert flow.heat is not None
    return parse(str(flow.solids[solid].conductivity)).combined("multiply", parse(flow.heat.diffusivity))


class SolidConduction(Term):
    field = SOLID_TEMPERATURE
    formula = "conduction * loss - source"

    def inputs(self, boundary: Boundary) -> list[Given]:
        grid, wanted = boundary.grid, []
        for each in boundary.domain.conductors.each:
            place, cells = f"solids.{each.name}", np.flatnonzero(each.medium.volumes)
            conduction, source = conduction_of(self.flow, each.name), parse(self.flow.solids[each.name].source or "0")
            if (capacity := parse(self.flow.solids[each.name].heat_capacity or "1")).tree.names:  # so it is no mass
                conduction, source = conduction.combined("divide", capacity), source.combined("divide", capacity)
            wanted.append(uniform(f"{place}.conductivity", conduction))
            wanted.append(Given(f"{place}.source", source, grid.cell_points[cells], cells, over_cells(grid, cells)))
        return wanted

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        parts = []
        for each, heat in zip(stencils.layout.domain.conductors.each, stencils.heat_in_solids, strict=True):
            place, cells = f"solids.{each.name}", np.flatnonzero(each.medium.volumes)
            source = stencils.inputs(stencils.layout.grid.cells, f"{place}.source") * each.medium.volumes
            parts.append(
                (stencils.uniform(f"{place}.conductivity", np.ones(len(cells))), heat.loss()[cells], source[cells])
            )
        columns = map(stencils.algebra.stack, zip(*parts, strict=True))
        return dict(zip(("conduction", "loss", "source"), columns, strict=True))
