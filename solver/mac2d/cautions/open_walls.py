"""What a solution shows of the walls that give a pressure: an inflow with no T, or a box that ends too soon."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.core.surface_keys import FLOW_RATE, FORCE_X, FORCE_Y, MEAN_PRESSURE
from rocflow.solver.errors import ConvergenceError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.mac2d.layout.boundary import WallKind
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces
from rocflow.solver.mac2d.readable import Solved2d
from rocflow.solver.post.runs import solve_on

_BACKFLOW = 0.2  # of all the inflow. Less enters an outlet in its eddies
# Of the `_turning` at a wall: below the first, the two conditions agree. From the second, other conditions differ from
# both by far more than they do from each other, so a tenth of the change counts.
_UNDEVELOPED, _DISTURBED = 3e-3, 0.15
_MATTERS = 5e-3  # of a flow rate, a force or a drop in pressure


def inflows_without_t(solution: Solution) -> list[str]:
    layout, flow = solution.layout, solution.flow
    untold = [wall for wall in layout.boundary.walls if wall.is_open and wall.spec.T is None]
    if not (flow.heat and untold):
        return []
    fluxes = layout.fluxes(solution.states()[:, layout.psi]) * (1 - 2 * layout.grid.face_axes)
    inflows = {
        wall: np.maximum(-wall.side.outward * fluxes[:, layout.boundary.wet_faces(wall)], 0).sum()
        for wall in layout.boundary.walls
    }
    least = max(_BACKFLOW * sum(inflows.values()), 1e-9 * flow.diffusion(solution.values)[1])
    return [
        f"Fluid enters through {wall.place}, but nothing says how warm it is, so it takes the T that it meets; "
        f"give flow.{wall.place}.T."
        for wall in untold
        if inflows[wall] > least
    ]


def undeveloped_outlets(coarse: Solved2d, tick: Tick) -> list[str]:
    """Of a steady flow. It is solved again with the other usual condition, which is the same in developed flow."""
    layout = coarse.layout
    outlets = [wall for wall in layout.boundary.walls if wall.is_open and wall.side not in layout.boundary.stress_sides]
    turning = {wall: _turning(coarse, wall) for wall in outlets}
    if not outlets or max(turning.values()) < _UNDEVELOPED:
        return []
    try:
        other = solve_on(
            coarse.solver.on(coarse.flow.placed(gives_stress=True)), coarse.values, near=coarse.states()[0], tick=tick
        )
    except ConvergenceError:
        return []
    change, what = _largest_change(layout.flow, surfaces(coarse)[0], other.surfaces(with_sections=False)[0])
    if change < _MATTERS * (0.1 if max(turning.values()) > _DISTURBED else 1):
        return []
    outlet = max(outlets, key=turning.__getitem__)
    cure = "Draw the duct that it leads to" if outlet.is_patch else "Move that wall further away"
    return [
        f"The flow is not developed at flow.{outlet.place}, so the answer depends on where the box ends, which its "
        f"error bar leaves out: another usual condition there changes {what} by {change:.2%}. {cure}."
    ]


def _turning(solution: Solution, wall: WallKind) -> float:
    """The largest speed along the wall, over the mean speed through it."""
    layout, grid, side = solution.layout, solution.grid, wall.side
    has_faces = layout.boundary.has_faces(wall)
    psi = solution.states()[0, layout.psi].reshape(grid.ny + 1, -1)
    on_wall, inside = side.edge_of(psi), side.edge_of(np.roll(psi, side.outward, axis=1 - side.axis))
    cell = np.diff((grid.x_nodes, grid.y_nodes)[side.axis])[-1 if side.is_far else 0]
    width = (layout.cuts.wet * grid.face_lengths)[grid.wall_faces[side][has_faces]].sum()
    has_nodes = np.append(has_faces, False) | np.append(False, has_faces)
    return float(np.abs(on_wall - inside)[has_nodes].max(initial=0) / cell * width / (np.ptp(psi) + 1e-300))


def _largest_change(flow: Flow, ours: Floats, others: Floats) -> tuple[float, str]:
    """From the `surfaces` of two solutions. Each change is relative to the largest value of its kind."""
    walls, solids = flow.wall_numbers, slice(WALLS, WALLS + len(flow.solids))
    is_crossed = np.abs(ours[walls, FLOW_RATE]) > 1e-3 * np.abs(ours[walls, FLOW_RATE]).max()
    pressures = [each[walls, MEAN_PRESSURE][is_crossed] for each in (ours, others)]
    kinds = {
        "a flow rate": (ours[walls, FLOW_RATE], others[walls, FLOW_RATE]),
        "a force": (ours[solids, [FORCE_X, FORCE_Y]], others[solids, [FORCE_X, FORCE_Y]]),
        "a drop in pressure": (pressures[0] - pressures[0][:1], pressures[1] - pressures[1][:1]),
    }
    changes = [
        (float(np.abs(first - second).max() / np.abs(first).max()), what)
        for what, (first, second) in kinds.items()
        if np.abs(first).max(initial=0) > 0
    ]
    return max(changes, default=(0.0, ""))
