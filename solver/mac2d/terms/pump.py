"""The uniform force that gives a seam its flow rate, and the row that says what that rate is."""

from typing import TYPE_CHECKING

import numpy as np

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.seams import rated_sides
from rocflow.solver.mac2d.layout.fields import PUMP, VELOCITY
from rocflow.solver.mac2d.terms.base import Term

if TYPE_CHECKING:
    from rocflow.solver.equations.linear import Linear
    from rocflow.solver.mac2d.stencils.stencils import Stencils

_STIFFNESS = 30.0  # about the pressure gradient of a duct, over its viscosity and its mean speed, times its width²


class PumpForce(Term):
    field = VELOCITY
    formula = "-force"

    @staticmethod
    def is_in(flow: Flow) -> bool:
        return bool(rated_sides(flow))

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        grid, total = stencils.layout.grid, stencils.velocity * 0.0
        for site, side in enumerate(rated_sides(self.flow)):
            on_faces = stencils.value(PUMP)[np.full(grid.faces, site)]
            total += on_faces * (stencils.active_by_axis[side.axis] / grid.periods[side.axis])
        return {"force": total}


class PumpRate(Term):
    """It weighs about as much as all the momentum rows would. Only reduced models can fail to meet it."""

    field = PUMP
    formula = "viscosity * misfit"

    def readings(self, stencils: "Stencils") -> dict[str, "Linear"]:
        grid, sides = stencils.layout.grid, rated_sides(self.flow)
        ends = np.array([grid.wall_nodes[side][[0, -1]] for side in sides]).T
        inward = np.array([-side.outward * (1 - 2 * side.axis) * self.flow.revolution for side in sides])
        rates = stencils.algebra.of(np.arange(len(sides)), ends, np.outer([-1, 1], inward), len(sides))
        misfit = rates - stencils.inputs(len(sides), *(f"{side.place}.flow_rate" for side in self.flow.pumped_sides))
        side = min(grid.width, grid.height)
        speeds = misfit * (grid.faces**0.5 / (side * np.pi * grid.height if self.flow.is_round else side))
        return {"misfit": speeds * (_STIFFNESS / side**2)}
