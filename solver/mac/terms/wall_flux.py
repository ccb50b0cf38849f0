"""The row of a face on a wall that gives the flux, where there is no momentum equation."""

from typing import TYPE_CHECKING

from rocflow.solver.flow.sides import SIDES
from rocflow.solver.mac.fields import VELOCITY
from rocflow.solver.mac.terms.base import Term

if TYPE_CHECKING:
    from rocflow.solver.mac.scheme.linear import Linear
    from rocflow.solver.mac.scheme.stencils import Stencils


class WallFlux(Term):
    """It states `velocity = the wall's`, scaled like a momentum row. Only reduced models can fail to meet it."""

    field = VELOCITY
    formula = "viscosity * misfit_per_area + misfit_per_length"

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        grid, held = stencils.layout.grid, stencils.layout.boundary.held_faces
        given = stencils.inputs(grid.faces, *(side.normal_place for side in SIDES))
        misfit = (stencils.velocity - given) * held
        per_size = 1 / grid.cell_sizes[grid.face_cells.max(axis=0)]
        return {
            "misfit_per_area": misfit * (2 * (per_size**2).sum(axis=1)),
            "misfit_per_length": misfit * per_size.sum(axis=1),
        }
