"""What every full march shares: the problem of each time step, Newton's method as a last resort, and the start."""

from collections import deque
from dataclasses import replace

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import ConvergenceError, describe
from rocflow.solver.flow.description import Flow, Initial
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.sides import VELOCITIES
from rocflow.solver.mac.layout.forcing import Forcing
from rocflow.solver.mac.layout.layout import Layout
from rocflow.solver.mac.layout.patch import Patch
from rocflow.solver.mac.newton.iteration import Newton, Tick
from rocflow.solver.mac.newton.lu import SparseLu
from rocflow.solver.mac.newton.problem import Problem
from rocflow.solver.mac.scheme.operators import Operators, Scheme
from rocflow.solver.mac.scheme.residual import VALUE
from rocflow.solver.mac.steady.solver import SteadySolver


class March:
    """Backward Euler, or BDF2 after one step of backward Euler. Subclasses take the steps faster."""

    def __init__(self, flow: Flow, values: Values, tick: Tick) -> None:
        assert flow.time is not None
        self.values, self.tick, self.tau, self.order = values, tick, flow.time.step, flow.time.order
        self.layout = layout = Layout.of(flow)
        self.operators = layout.shared(Scheme).at(layout.motion.pose(values).metric)
        self.forcing, self.diffusion, self.newton = layout.shared(Forcing), flow.diffusion(values), Newton(tick)
        self.step, self.start = 0, np.zeros(layout.size) if flow.initial is None else self._initial_state(flow)
        start = self.start[: layout.fields].copy()
        start[layout.p] = 0
        self.recent = deque([start] * 3, 3)  # the fields of this step and those before it, without pressure

    def coefficients(self, step: int) -> tuple[float, float]:
        """The inertia of a step, and the share of the last change by which the state that it starts from runs ahead."""
        return (1.5 / self.tau, 1 / 3) if self.order == 2 and step > 1 else (1 / self.tau, 0.0)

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
        start = problem.fitted(2 * last - before if self.step > 1 else last)
        fields = self.newton.solve(problem, start, reuse=self.step > 1) if self.step or self.layout.plain else None
        if fields is None:  # after a sudden inflow, the old fields are no guess at all
            start = problem.fitted(last)
            start += Newton(self.tick).step(replace(problem, creeping=True), start)[0]
            fields = self.newton.solve(problem, start, reuse=False)
        if fields is None:
            fields = self.newton.picard(problem, start)
        if fields is None:
            raise ConvergenceError(
                f"The full solver did not converge at t={(self.step + 1) * self.tau:g}{' for ' * bool(self.values)}"
                f"{describe(self.values)}; shorten flow.time.step, refine flow.grid, or lower the Reynolds number."
            )
        self.recent.append(fields)
        self.step += 1

    def run_to(self, target: int) -> None:
        while self.step < target:
            self.newton_step()

    def _initial_state(self, flow: Flow) -> Floats:
        if not isinstance(flow.initial, Initial):
            return SteadySolver(flow, self.tick).solve({**self.values, "t": 0.0})
        problem, mass = Problem(self.operators, self.diffusion, self.inputs(0)), SparseLu(self.operators.mass_matrix)
        fields = projected(problem, mass, initial_values(self.layout, self.values, self.operators.metric))
        # The pressure is the one that makes the acceleration free of divergence too.
        residual, zero = problem.residual(problem.read(fields)), np.zeros(self.layout.fields)
        opening = (replace(problem, inputs=self.inputs(1)).fitted(zero) - problem.fitted(zero)) / self.tau
        residual += self.operators.scheme.mass * (self.operators.value_of_fields @ opening)
        rate = self.operators.value_of_unknowns @ mass.solve(-(self.operators.test @ residual))
        return problem.state(fields, residual + self.operators.scheme.mass * rate)


def initial_values(layout: Layout, values: Values, metric: Floats) -> Floats:
    """The spec's initial value in each row."""
    grid, initial, at_rows = layout.grid, layout.flow.initial, np.zeros(layout.rows)
    assert isinstance(initial, Initial)

    def fill(name: str, rows: Ints, points: Floats) -> None:
        patch = Patch.of(layout.motion, f"initial.{name}", parse(getattr(initial, name)), points, rows)
        at_rows[rows] = patch.evaluate({**values, "t": 0.0}, metric)

    for axis, name in enumerate(VELOCITIES):
        faces = np.flatnonzero((layout.cuts.wet > 0) & (grid.face_axes == axis))
        fill(name, faces, layout.boundary.wet_middles[faces])
    for field in layout.scalars:
        sites = layout.sites[field]
        fill(field.name, layout.rows_of[field].start + np.flatnonzero(sites.live), sites.points[sites.live])
    return at_rows


def projected(problem: Problem, mass: SparseLu, wanted: Floats) -> Floats:
    """The fields nearest to `wanted` that are free of divergence, and have the walls' flux."""
    operators: Operators = problem.operators
    fields = problem.fitted(np.zeros(operators.layout.fields))
    for _ in range(2):  # the second pass removes the first's round-off
        misfit = operators.scheme.mass * (wanted - problem.read(fields)[VALUE])
        fields = fields + (operators.scheme.unknowns.spread @ mass.solve(operators.test @ misfit))[: len(fields)]
    return fields
