"""A source of T that does not depend on the flow."""

from typing import TYPE_CHECKING

from rocflow.solver.flow.expressions import Expression
from rocflow.solver.flow.volumes import expressions
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.boundary import Boundary
from rocflow.solver.mac2d.layout.fields import TEMPERATURE
from rocflow.solver.mac2d.terms.base import Term
from rocflow.solver.mac2d.terms.volume import in_cells

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class Source(Term):
    field = TEMPERATURE
    formula = "-source"

    def _sources(self) -> list[tuple[str, Expression]]:
        """By their places. One that reads the flow is a `Reaction`."""
        return [each for each in expressions(self.flow, "heat.source") if not each[1].names & self.flow.flow_values]

    def inputs(self, boundary: Boundary) -> list[Given]:
        return [in_cells(boundary, place, expression) for place, expression in self._sources()]

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        total = stencils.algebra.zero(stencils.layout.grid.cells)
        for place, _ in self._sources():
            total += stencils.in_cells(place)
        return {"source": total}
