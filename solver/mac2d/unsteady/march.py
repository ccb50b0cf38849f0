"""What every full march shares: the problem of each time step, Newton's method as a last resort, and the start."""

from collections import deque
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.errors import OVERFLOW, ConvergenceError, InvalidInputError, describe
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.keys import Initial
from rocflow.solver.flow.parameters import Values
from rocflow.solver.mac2d.layout.fields import PUMP
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.layout.restarts import second_order_shares
from rocflow.solver.mac2d.layouts import layout_of
from rocflow.solver.mac2d.newton.chemistry import Chemistry
from rocflow.solver.mac2d.newton.iteration import Newton
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.newton.runaway import gain, rises, runaway_error
from rocflow.solver.mac2d.scheme.operators import MacScheme
from rocflow.solver.mac2d.steady.solver import SteadySolver
from rocflow.solver.mac2d.unsteady.start import given_state, resting_state

_GAIN_AT_FAILURE = 0.2  # where a step fails with more, it is the reaction that fails it


class March:
    """Backward Euler, or BDF2 apart from the start and jumps. Subclasses take the steps faster."""

    def __init__(self, flow: Flow, values: Values, tick: Tick) -> None:
        assert flow.time is not None
        self.values, self.tick, self.tau, self.order = values, tick, flow.time.step, flow.time.order
        self.layout = layout = layout_of(flow)
        self.operators = layout.shared(MacScheme).at(layout.motion.pose(values).metric)
        self.forcing, self.diffusion, self.newton = layout.shared(Forcing), flow.diffusion(values), Newton(tick)
        self._second_order: Floats = np.zeros(0)
        self._may_run_away, self._followed_rise = flow.source_reads_t, 0.0
        self.step, self.start = 0, self._initial_state(flow)
        start = self.start[: layout.fields].copy()
        start[layout.p] = start[layout.scalars.get(PUMP, slice(0))] = 0
        self.recent = deque([start] * 3, 3)  # the fields of this step and those before it, without pressure

    def coefficients(self, step: int) -> tuple[float, float]:
        """The inertia of a step, and the share of the last change by which the state that it starts from runs ahead."""
        return self.of_share(float(self.second_order(step)[step]))

    def of_share(self, share: float) -> tuple[float, float]:
        """The same, from BDF2's share of a step."""
        return (1 + share / 2) / self.tau, share / (2 + share)

    def second_order(self, last: int) -> Floats:
        """BDF2's share of each step, at least up to this one. A query may ask for times past the flow's end."""
        if last >= len(self._second_order):
            self._second_order = second_order_shares(self.layout, self.values, 2 * last)
        return self._second_order

    def inputs(self, step: int) -> Floats:
        return self.forcing.inputs({**self.values, "t": step * self.tau}, self.operators.metric)

    def problem(self, step: int, last: Floats, before: Floats) -> Problem:
        inertia, lag = self.coefficients(step)
        previous = self.operators.value_of_fields @ (last + lag * (last - before))
        return Problem(self.operators, self.diffusion, self.inputs(step), inertia, previous)

    def state(self) -> Floats:
        before, last, now = self.recent
        return self.problem(self.step, last, before).state(now) if self.step else self.start

    def newton_step(self) -> None:
        _, before, last = self.recent
        problem = self.problem(self.step + 1, last, before)
        may_pass_pole = self.operators.scheme.packing.divisors or self.layout.flow.reactions
        extrapolates = self.step > 1 and not may_pass_pole
        start = problem.fitted(2 * last - before if extrapolates else last)
        fields = self._solved(problem, start, reuse=self.step > 1) if self.step or self.layout.plain else None
        if fields is None:  # after a sudden inflow, the old fields are no guess at all
            start = problem.fitted(last)
            start += Newton(self.tick).step(replace(problem, creeping=True), start)[0]
            fields = self._solved(problem, start, reuse=False)
        if fields is None:
            fields = self.newton.picard(problem, start)
        if fields is None and self.layout.flow.source_reads_t and gain(problem, problem.read(last)) > _GAIN_AT_FAILURE:
            raise self._runaway()
        if fields is None:
            problem.require_properties(start)
            gentler = "weaken the reactions" if self.layout.flow.reactions else "lower the Reynolds number"
            raise ConvergenceError(
                f"The full solver did not converge at t={(self.step + 1) * self.tau:g}{' for ' * bool(self.values)}"
                f"{describe(self.values)}; shorten flow.time.step, refine flow.grid, or {gentler}."
            )
        self.take(fields)

    def _solved(self, problem: Problem, start: Floats, *, reuse: bool) -> Floats | None:
        if not self.layout.flow.bounded:
            return self.newton.solve(problem, start, reuse=reuse)
        return Chemistry(self.layout, np.arange(self.operators.scheme.unknowns.count), self.tick).solve(problem, start)

    def take(self, fields: Floats) -> None:
        """Make these the fields of the next step."""
        if self._may_run_away:
            self._require_followed(fields)
        self.recent.append(fields)
        self.step += 1

    def _require_followed(self, fields: Floats) -> None:
        """An implicit step that is slower than the reaction has a solution, but one in which T goes the wrong way."""
        problem = self.problem(self.step + 1, fields, fields)
        operands = problem.read(fields)
        fastest = float(np.max(rises(problem, operands) / np.maximum(self.operators.scheme.mass, 1e-300)))
        if fastest and not np.abs(fields).max() < OVERFLOW:
            raise self._runaway()
        if fastest > max(problem.inertia, self._followed_rise):
            found = gain(problem, operands)
            if found >= 1:
                raise self._runaway()
            self._followed_rise = fastest / found**0.5

    def _runaway(self) -> ConvergenceError:
        when = f" at t={(self.step + 1) * self.tau:g}{' for ' * bool(self.values)}{describe(self.values)}"
        return runaway_error(self.layout.flow, when, "weaken it, cool the flow more, or shorten flow.time.step")

    def run_to(self, target: int) -> None:
        while self.step < target:
            self.newton_step()

    def _initial_state(self, flow: Flow) -> Floats:
        if flow.starts_under_load:
            with suppress(InvalidInputError):  # an input need not be finite at t = 0, which no step reads
                return resting_state(Problem(self.operators, self.diffusion, self.inputs(0)))
        if flow.initial is None:
            return np.zeros(self.layout.size)
        if not isinstance(flow.initial, Initial):
            return SteadySolver(flow, self.tick).solve({**self.values, "t": 0.0})
        problem = Problem(self.operators, self.diffusion, self.inputs(0))
        return given_state(problem, self.values, self.inputs(1), self.tau)
