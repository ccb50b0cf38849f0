"""A source that does not depend on the flow."""

from typing import TYPE_CHECKING

from rocflow.solver.flow.scalars import Source, reads_flow
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.terms.base import ScalarTerm
from rocflow.solver.mac2d.terms.volume import in_cells

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class FixedSource(ScalarTerm):
    formula = "-source"

    def _sources(self) -> list[Source]:
        """The others are each a `Reaction`."""
        return [each for each in self.scalar.sources if not reads_flow(self.flow, each)]

    def inputs(self, boundary: Boundary) -> list[Given]:
        return [in_cells(boundary, place, expression) for place, expression, _ in self._sources()]

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        total = stencils.algebra.zero(stencils.layout.grid.cells)
        for place, _, _ in self._sources():
            total += stencils.in_cells(place)
        return {"source": total}
