"""The full-order solver's answer to a query."""

import numpy as np

from solver.arrays import Floats
from solver.flow.parameters import Values
from solver.flow.spec import Flow
from solver.geometry.grid import Grid
from solver.mac.newton import Tick, no_tick
from solver.mac.steady import SteadySolver
from solver.mac.unsteady import trajectory
from solver.post.solution import Part, Solution


def solve_full(
    flow: Flow, values: Values, times: Floats | None = None, guess: Floats | None = None, tick: Tick = no_tick
) -> Solution:
    """The solution at `times`, in their order. A steady solve starts from the state `guess` if there is one."""
    if flow.time is None or times is None:
        states = SteadySolver(flow, tick).solve(values, guess)[None]
    else:
        after, weight = flow.time.bracket(times)
        steps, index = np.unique([after, after - (weight > 0)], return_inverse=True)
        later, earlier = trajectory(flow, values, steps.tolist(), tick)[index.reshape(2, -1)]
        states = later + weight[:, None] * (earlier - later)
    parts = [Part(state.reshape(-1, 1), np.ones((1, 1)), slice(k, k + 1)) for k, state in enumerate(states)]
    return Solution(flow, Grid.of(flow), values, times, parts)
