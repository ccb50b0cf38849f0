"""Newton's method for bounded scalars, whose limiter has kinks and whose reactions may be very stiff."""

from dataclasses import replace

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.equations.residual import VALUE
from rocflow.solver.flow.depletion import is_used_up, trace_of
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.scalars import are_passive
from rocflow.solver.linalg.lu.sparse import SingularError
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.newton.deferred import by_deferred_correction, upwind_factors
from rocflow.solver.mac2d.newton.iteration import TOLERANCE
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.scheme.operators import Lu

_MOST_ITERATIONS = 150  # the edge of a region where a species has run out may move by only a cell in each
_MOST_UPWIND = 25
_NEGATIVE = 1e-3  # of a species' largest value: ten times what the limiter lets it pass zero by
_STEEPEST_FALL = 0.02  # the share of itself that a species keeps in one iteration, until only a trace is left
_LARGEST_RISE = 0.25  # of T's level in one iteration, where a rate reads it: Arrhenius's law is far from linear
_ROUND_OFF = 1e-8  # corrections below this that no longer shrink are noise
_QUICK, _NEAR = 0.3, 0.02  # factors are kept while corrections shrink to this share, and are below this size
_PATIENCE, _LEAST_DAMPING = 3, 0.25  # iterations with no least correction, after which they are halved
_MOST_STEPS, _MOST_FAILURES = 60, 8  # in pseudo-time
_FIRST_STEP, _LONGER, _SHORTER = 1e-2, 3.0, 5.0  # the first is a share of the flow's shortest time
_ROUGH, _SETTLED = 1e-3, 0.02


class Chemistry:
    """It solves for the `chosen` unknowns, and leaves the others as they are."""

    def __init__(self, layout: Layout, chosen: Ints, tick: Tick) -> None:
        self._layout, self._chosen, self._tick, flow = layout, chosen, tick, layout.flow
        consumed = {name for name, each in layout.boundary.transported.items() if is_used_up(flow, each)}
        self._traces = [
            (where, trace_of(flow, each.name)) for each, where in layout.scalars.items() if each.name in consumed
        ]
        is_felt = any("T" in parse(each.rate).names & flow.flow_values for each in flow.reactions.values())
        self._warmth = [where for each, where in layout.scalars.items() if each.name == "T" and is_felt]

    def quickly(self, problem: Problem, fields: Floats, *, is_near: bool) -> Floats | None:
        """As `solve`, by the factors of upwinding alone. Stiff reactions may defeat that."""
        if are_passive(self._layout.flow, self._layout.boundary.transported):
            return by_deferred_correction(problem, fields, self._chosen, self._tick)
        near = fields if is_near else self.solve(problem, fields, _NEAR, upwind=True)
        if near is None or (found := by_deferred_correction(problem, near, self._chosen, self._tick)) is None:
            return None
        return found if self._is_same_root(problem, near, found) else None

    def _is_same_root(self, problem: Problem, near: Floats, found: Floats) -> bool:
        """False roots lie below zero, and beyond the poles of a rate."""
        before, after = (problem.operators.divisors(problem.read(each)) for each in (near, found))
        is_negative = any(
            found[where].min(initial=0) < -_NEGATIVE * found[where].max(initial=0) for where, _ in self._traces
        )
        return not (is_negative or (before * after < 0).any())

    def solve(
        self, problem: Problem, fields: Floats, tolerance: float = TOLERANCE, *, upwind: bool = False
    ) -> Floats | None:
        """The solution near `fields`; None if the iteration does not converge."""
        lu: Lu | None = None
        last, least, waited, damping = np.inf, np.inf, 0, 1.0
        for _ in range(_MOST_UPWIND if upwind else _MOST_ITERATIONS):
            try:
                change, size, lu = self._correction(problem, fields, lu, upwind)
            except SingularError:
                return None
            if not np.isfinite(size):
                return None
            if size <= tolerance or 0.5 * last < size <= _ROUND_OFF:
                return self._restrained(fields, change) if upwind else fields + change
            waited = 0 if size < least else waited + 1
            damping = (
                min(2 * damping, 1.0) if not waited else max(damping / (1 + (waited >= _PATIENCE)), _LEAST_DAMPING)
            )
            fields = self._restrained(fields, damping * change)
            lu = lu if size < min(_QUICK * last, _NEAR) else None
            last, least = size, min(size, least)
        return None

    @np.errstate(all="ignore")
    def _correction(
        self, problem: Problem, fields: Floats, lu: Lu | None, upwind: bool
    ) -> tuple[Floats, float, Lu | None]:
        """With its size, and the factors that gave it."""
        self._tick()
        operators, operands = problem.operators, problem.read(fields)
        source = -(operators.test @ problem.residual(operands))
        if not np.isfinite(source).all():
            return fields, np.inf, None
        if lu is None and upwind:
            lu = upwind_factors(problem, operands, self._chosen)
        lu = lu or operators.factorised(operators.jacobian(problem.slopes(operands)), self._chosen)
        unknowns = np.zeros(len(source))
        unknowns[self._chosen] = lu.solve(source[self._chosen])
        change = (operators.scheme.unknowns.spread @ unknowns)[: len(fields)]
        size = problem.size(change, problem.scales(operands))
        return problem.short_of_poles(fields, operands, change), size, lu

    def _restrained(self, fields: Floats, change: Floats) -> Floats:
        """A tangent may lead far below zero, where a rate means nothing. So a species only approaches that."""
        later = fields + change
        for where, trace in self._traces:
            before = fields[where]
            later[where] = np.where(
                before > trace * _STEEPEST_FALL, np.maximum(later[where], _STEEPEST_FALL * before), later[where]
            )
        for where in self._warmth:
            most = _LARGEST_RISE * np.abs(fields[where]).max() or np.inf
            later[where] = fields[where] + np.clip(change[where], -most, most)
        return later

    def settle(self, problem: Problem, fields: Floats, shortest_time: float) -> Floats | None:
        """The steady solution that `fields` lead to in time, by steps that grow. None if they do not settle."""
        step, failures = _FIRST_STEP * shortest_time, 0
        for _ in range(_MOST_STEPS):
            timed = replace(problem, inertia=1 / step, previous=problem.read(fields)[VALUE])
            later = self.solve(timed, fields, _ROUGH)
            if later is None:
                step, failures = step / _SHORTER, failures + 1
                if failures > _MOST_FAILURES:
                    break
                continue
            change = problem.size(later - fields, problem.scales(problem.read(later)))
            fields, step = later, step * _LONGER
            if change < _SETTLED and step > shortest_time and (steady := self.solve(problem, fields)) is not None:
                return steady
        return None
