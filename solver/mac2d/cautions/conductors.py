"""Heat that passes between a conductor and the wall through which the fluid comes in."""

import numpy as np

from rocflow.solver.mac2d.outputs.balances import balances
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.mac2d.outputs.surfaces.exchanges import exchanges_of
from rocflow.solver.post.balances import LEFT_OVER, Entry, entries_of, throughputs

_MATTERS = 0.01  # of the heat that the flow exchanges


def drained_conductors(solution: Solution) -> list[str]:
    """An inlet's T is meant for the fluid, but it also holds a conductor that covers the rest of its wall."""
    layout, flow = solution.layout, solution.flow
    inlets = [
        wall
        for wall in layout.boundary.walls
        if (wall.is_open or wall.normal_place in layout.inputs) and wall.spec.T is not None and not wall.spec.covered
    ]
    if not (inlets and flow.conductors):
        return []
    exchanged = throughputs(balances(solution), flow)[:, entries_of(flow).index(Entry("heat", LEFT_OVER))].max()
    shares = np.abs(exchanges_of(solution)["T"].into_solids).max(axis=0) / (exchanged or np.inf)
    return [
        f"flow.{wall.place}.T also holds the conductor that covers part of that wall, and so takes "
        f"{min(shares[wall.number], 1):.0%} of the heat past the fluid; "
        'give that wall covered = "insulated", or "held" if this is meant.'
        for wall in inlets
        if shares[wall.number] > _MATTERS
    ]
