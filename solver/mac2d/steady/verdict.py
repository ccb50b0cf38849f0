"""A steady flow on the coarser grid, and whether the two grids agree that it is stable."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick, no_tick
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.mac2d.layouts import layout_of
from rocflow.solver.mac2d.steady.mirrors import mirror_axes
from rocflow.solver.mac2d.steady.regrid import regridded
from rocflow.solver.mac2d.steady.solver import SteadySolver
from rocflow.solver.mac2d.steady.stability import growth

_NEAR_PITCHFORK = 0.03  # of the flow's own rate. A jet between corners turns aside far sooner on a finer grid
_LINES_THAT_DECIDE = 48  # with fewer, the coarser grid says little of stability


def coarse_state(flow: Flow, values: Values, state: Floats, tick: Tick = no_tick) -> Floats:
    """The steady flow on the coarser grid that belongs to this state."""
    solver = SteadySolver(flow.coarsened(), tick)
    return solver.solve(values, regridded(layout_of(flow), state, solver.problem(values)), nearby=True)


def growth_rate(
    flow: Flow, values: Values, state: Floats, coarse: Floats | None, tick: Tick = no_tick
) -> tuple[float, float]:
    """Of the least stable disturbance of a steady state; and how far a finer grid may move that toward zero.

    The coarser grid decides the cases that are clearly stable.
    """
    if coarse is None or min(flow.cells) < _LINES_THAT_DECIDE:
        return growth(SteadySolver(flow, tick).problem(values), state, tick).rate, 0.0
    rough = growth(SteadySolver(flow.coarsened(), tick).problem(values), coarse, tick)
    may_turn_aside = rough.rate > -_NEAR_PITCHFORK and mirror_axes(layout_of(flow), values)
    if rough.rate < 0 and not rough.is_close and not may_turn_aside:
        return rough.rate, 0.0
    found = growth(SteadySolver(flow, tick).problem(values), state, tick)
    return found.rate, found.is_close * max((rough.rate - found.rate) * np.sign(found.rate), 0.0)
