"""What a solution shows of the walls that give a pressure: an inflow with no T, or a box that ends too soon."""

import numpy as np

from rocflow.solver.mac3d.problem import Fields

_BACKFLOW = 0.2  # of all the inflow. Less enters an outlet in its eddies
_EDDY = 0.005  # of what leaves by a wall: if more returns by it, an eddy lies across that wall


def cautions(fields: Fields) -> list[str]:
    mesh, warnings = fields.problem.mesh, []
    flow = mesh.flow
    inflows = {side: -side.outward * fields.fluxes[mesh.faces.on_wall(side)] for side in flow.sides}
    entering = {side: np.maximum(each, 0).sum() for side, each in inflows.items()}
    round_off = 1e-6 * fields.problem.momentum.viscosity * mesh.lattice.box.min()
    for side in (side for side in flow.sides if flow.walls.side(side.name).pressure is not None):
        leaving = entering[side] - inflows[side].sum()
        if (
            flow.heat
            and flow.walls.side(side.name).T is None
            and entering[side] > max(_BACKFLOW * sum(entering.values()), round_off)
        ):
            warnings.append(
                f"Fluid enters through {side.place}, but nothing says how warm it is, so it takes the T that it meets; "
                f"give flow.{side.place}.T."
            )
        if max(_EDDY * leaving, round_off) < entering[side] < leaving / 2:
            warnings.append(
                f"The flow is not developed at flow.{side.place}, where {entering[side] / leaving:.1%} of it returns. "
                "So the answer depends on where the box ends, which its bar leaves out. Move that wall further away."
            )
    return warnings
