"""The row of a face on a wall that gives the flux, where there is no momentum equation."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.mac2d.layout.fields import VELOCITY
from rocflow.solver.mac2d.terms.base import Term

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.layout.layout import Layout
    from rocflow.solver.mac2d.stencils.stencils import Stencils


class WallFlux(Term):
    """It states `velocity = the wall's`, scaled like a momentum row. Only reduced models can fail to meet it."""

    field = VELOCITY
    formula = "viscosity * misfit_per_area + misfit_per_length"

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        grid, held = stencils.layout.grid, stencils.layout.boundary.held_faces
        given = stencils.inputs(grid.faces, *stencils.layout.inputs.normal_places)
        misfit = (stencils.velocity - given) * held
        per_area, per_length = _stiffnesses(stencils.layout)
        return {"misfit_per_area": misfit * per_area, "misfit_per_length": misfit * per_length}


def _stiffnesses(layout: "Layout") -> tuple[Floats, Floats]:
    """Of each face's momentum row: by diffusion at a viscosity of 1, and by advection at a speed of 1."""
    per_size = 1 / layout.grid.cell_sizes[layout.grid.face_cells.max(axis=0)]
    return 2 * (per_size**2).sum(axis=1), per_size.sum(axis=1)


def weights_at_speed(layout: "Layout", viscosity: float, speed: float) -> Floats:
    """For each face. The term is scaled for a speed of 1, and these scale it for another."""
    per_area, per_length = _stiffnesses(layout)
    ratios = (viscosity * per_area + speed * per_length) / (viscosity * per_area + per_length)
    return np.where(layout.boundary.held_faces, ratios, 1.0)
