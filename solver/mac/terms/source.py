"""A source of T that does not depend on the flow."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.expressions import parse
from rocflow.solver.mac.fields import TEMPERATURE
from rocflow.solver.mac.given import Given
from rocflow.solver.mac.terms.base import Term

if TYPE_CHECKING:
    from rocflow.solver.mac.layout.boundary import Boundary
    from rocflow.solver.mac.scheme.linear import Linear
    from rocflow.solver.mac.scheme.stencils import Stencils


class Source(Term):
    field = TEMPERATURE
    formula = "-source"

    def inputs(self, boundary: "Boundary") -> list[Given]:
        assert self.flow.heat is not None
        cells = np.flatnonzero(boundary.cuts.volumes)
        return [Given("heat.source", parse(self.flow.heat.source), boundary.grid.cell_points[cells], cells)]

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        layout = stencils.layout
        return {"source": stencils.inputs(layout.grid.cells, "heat.source") * layout.cuts.volumes}
