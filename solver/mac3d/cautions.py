"""What a solution shows of the walls that give a pressure: an inflow with no T, or a box that ends too soon."""

import numpy as np

from rocflow.solver.mac3d.problem import Fields

_BACKFLOW = 0.2  # of all the inflow. Less enters an outlet in its eddies
_EDDY = 0.005  # of what leaves by a wall: if more returns by it, an eddy lies across that wall


def cautions(fields: Fields) -> list[str]:
    mesh, warnings = fields.problem.mesh, []
    flow = mesh.flow
    inflows = {part: -part.side.outward * fields.fluxes[mesh.faces.on_part(part)] for part in flow.wall_parts}
    entering = {part: np.maximum(each, 0).sum() for part, each in inflows.items()}
    round_off = 1e-6 * fields.problem.momentum.viscosity * mesh.lattice.box.min()
    for part in (part for part in inflows if part.is_open):
        leaving = entering[part] - inflows[part].sum()
        if flow.heat and part.spec.T is None and entering[part] > max(_BACKFLOW * sum(entering.values()), round_off):
            warnings.append(
                f"Fluid enters through {part.place}, but nothing says how warm it is, so it takes the T that it meets; "
                f"give flow.{part.place}.T."
            )
        if max(_EDDY * leaving, round_off) < entering[part] < leaving / 2:
            warnings.append(
                f"The flow is not developed at flow.{part.place}, where {entering[part] / leaving:.1%} of it returns. "
                "So the answer depends on where the box ends, which its bar leaves out. Move that wall further away."
            )
    return warnings
