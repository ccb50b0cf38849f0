"""The last resort: a march from rest in pseudo-time, whose steps grow until they no longer matter.

It needs no creeping flow to start from, which a flow that only its own inertia resists does not have.
"""

from dataclasses import replace

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.equations.residual import VALUE
from rocflow.solver.mac2d.newton.iteration import Newton
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.steady.continuation import ROUGH, wall_speed

_MOST_STEPS, _MOST_FAILURES = 40, 5  # a flow that never settles is refused after these
_FIRST_STEP = 0.1  # of the flow's shortest time
_LONGER, _SHORTER = 3.0, 4.0  # the next step, after one that converges and one that does not
_SETTLED = 0.02  # of the fields: after a step that changes less, the steady equations are tried


def shortest_time(problem: Problem, resting: Floats) -> float:
    """In which the walls or the forces move the fluid across the box, or it diffuses across."""
    grid = problem.operators.layout.grid
    length = min(grid.width, grid.height)
    speed = max(wall_speed(problem), (problem.push(problem.read(resting)) * length) ** 0.5)
    return float(length / max(speed, max(problem.diffusion) / length))


def started_slowly(problem: Problem, tolerance: float, tick: Tick) -> Floats | None:
    """The steady fields; None if the flow does not settle."""
    fields = resting = problem.fitted(np.zeros(problem.operators.layout.fields))
    newton, step, failures = Newton(tick), _FIRST_STEP * shortest_time(problem, resting), 0
    for _ in range(_MOST_STEPS):
        if failures > _MOST_FAILURES or not 0 < step < np.inf:
            break
        timed = replace(problem, inertia=1 / step, previous=problem.read(fields)[VALUE])
        start = fields + Newton(tick).step(replace(timed, creeping=True), fields)[0] if fields is resting else fields
        later = newton.solve(timed, start, ROUGH, reuse=False)
        if later is None:
            step, failures = step / _SHORTER, failures + 1
            continue
        change = problem.size(later - fields, problem.scales(problem.read(later)))
        fields, step = later, step * _LONGER
        if change < _SETTLED and (steady := newton.solve(problem, fields, tolerance, reuse=False)) is not None:
            return steady
    return None
