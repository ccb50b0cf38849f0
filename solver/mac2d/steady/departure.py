"""From a steady flow that a disturbance pushes aside, to the one where it comes to rest."""

from dataclasses import replace

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.equations.residual import VALUE
from rocflow.solver.mac2d.newton.iteration import Newton
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.steady.mirrors import mirrored
from rocflow.solver.mac2d.steady.stability import Disturbance, growth

_MOST_DEPARTURES = 3
_MOST_STEPS = 80
_PUSH, _STEP_CHANGE = 0.05, 0.2  # in the disturbance's units: at the start, and in a step at most
_LONGEST_STEP = 0.6  # of the disturbance's time. An implicit step longer than that time would damp it


def departed(problem: Problem, fields: Floats, tolerance: float, tick: Tick) -> Floats:
    """The same fields if no disturbance grows without oscillating, or if it leads to no steady flow."""
    for _ in range(_MOST_DEPARTURES):
        disturbance = growth(problem, fields, tick).drifting
        if disturbance is None or disturbance.rate <= 0:
            break
        settled = _followed(problem, fields, disturbance, tolerance, tick)
        if settled is None:
            break
        fields = settled
    return fields


def _in_usual_phase(problem: Problem, fields: Floats, push: Floats) -> Floats:
    """Rolls may turn either way, and lie anywhere along a sliding axis. These are alike at any parameters."""
    layout = problem.operators.layout
    for axis in layout.sliding_axes:
        push = push + mirrored(problem, fields + push, axis) - mirrored(problem, fields, axis)
    if layout.sliding_axes or layout.flow.is_buoyant:
        weights = np.exp(-3 * layout.grid.node_points / [layout.grid.width, layout.grid.height]).prod(axis=1)
        push = push * (np.sign(weights @ push[layout.psi]) or 1)
    return push


def _followed(
    problem: Problem, fields: Floats, disturbance: Disturbance, tolerance: float, tick: Tick
) -> Floats | None:
    """March in long steps while the disturbance grows. Once it slows down, Newton's method finishes."""
    unknowns, newton = problem.operators.scheme.unknowns, Newton(tick)
    push = (unknowns.spread @ (disturbance.shape * disturbance.units))[: len(fields)]
    push = _in_usual_phase(problem, fields, push)
    fields = fields + push * (_PUSH / np.abs(unknowns.gather @ push / disturbance.units).max())
    step, fastest = _LONGEST_STEP / disturbance.rate, 0.0
    for _ in range(_MOST_STEPS):
        newton.lu = None
        change, finite_size = newton.step(
            replace(problem, inertia=1 / step, previous=problem.read(fields)[VALUE]), fields
        )
        size = float(np.abs(unknowns.gather @ change / disturbance.units).max()) if np.isfinite(finite_size) else np.inf
        if size < 2 * _STEP_CHANGE:
            fields, fastest = fields + change, max(fastest, size / step)
            if size / step < fastest / 2:
                if (found := newton.solve(problem, fields, tolerance, reuse=False, sign=1, monotone=True)) is not None:
                    return found
                fastest = size / step
        step = min(step * float(np.clip(_STEP_CHANGE / (size + 1e-300), 0.25, 2)), _LONGEST_STEP / disturbance.rate)
    return None
