"""The unsteady full-order solver: backward Euler from rest, converged at every step."""

from collections.abc import Iterable

import numpy as np

from solver.arrays import Floats
from solver.errors import ConvergenceError, describe
from solver.flow.parameters import Values
from solver.flow.spec import Flow
from solver.mac import spectral
from solver.mac.forcing import Forcing, require_no_net_inflow
from solver.mac.newton import Newton, Problem, Tick, no_tick
from solver.mac.operators import Scheme
from solver.mac.stepping import HISTORY, Constants, advance

_CHUNK = 2_000_000  # cells × steps between ticks
_NEWTON_RUN = 20  # steps left to Newton's method after the fast path stalls


def trajectory(flow: Flow, values: Values, steps: Iterable[int], tick: Tick = no_tick) -> Floats:
    """The states at these rising steps, `(steps, nodes + cells)`. Step 0 is the fluid at rest."""
    march = _March(flow, values, tick)
    steps = list(steps)
    for step in np.unique(np.linspace(1, max(steps[-1], 1), 9).astype(int)):
        require_no_net_inflow(flow, {**values, "t": step * march.tau})
    states = np.zeros((len(steps), march.grid.nodes + march.grid.cells))
    for index, step in enumerate(steps):
        march.run_to(step)
        if step:
            states[index] = march.problem(step).state(march.psi(step))
    return states


class _March:
    def __init__(self, flow: Flow, values: Values, tick: Tick) -> None:
        assert flow.time is not None
        self.values, self.tick, self.tau = values, tick, flow.time.step
        self.scheme = Scheme.of(flow)
        self.grid = grid = self.scheme.grid
        self.forcing = Forcing(flow)
        self.tangential = Forcing(flow, np.concatenate(list(grid.beside_walls.values())))
        self.viscosity = 1 / values["Re"]
        with np.errstate(all="ignore"):
            self.spectral = spectral.factorise(grid, self.viscosity, 1 / self.tau)
        self.eigenvalue = spectral.lowest_eigenvalue(grid, self.viscosity, 1 / self.tau)
        self.newton = Newton(tick)
        self.history = np.zeros((HISTORY, grid.ny + 1, grid.nx + 1))
        self.step = self.newton_until = 0

    def psi(self, step: int) -> Floats:
        return self.history[step % HISTORY].ravel()

    def problem(self, step: int) -> Problem:
        scope = {**self.values, "t": step * self.tau}
        previous = np.concatenate([part.ravel() for part in self.grid.velocity(self.history[(step - 1) % HISTORY])])
        wall, force = self.forcing.wall(scope), self.forcing.force(scope)
        return Problem(self.scheme, self.viscosity, wall, force, 1 / self.tau, previous)

    def run_to(self, target: int) -> None:
        chunk = min(max(_CHUNK // self.grid.cells, 1), 2000)
        while self.step < target:
            self.tick()
            if self.step < self.newton_until:
                self._newton_step()
                continue
            count = min(chunk, target - self.step)
            done = self._fast_steps(count)
            self.step += done
            if done < count:  # the iteration stalls at large Courant numbers
                self.newton_until = self.step + _NEWTON_RUN

    def _fast_steps(self, count: int) -> int:
        grid, forcing = self.grid, self.forcing
        scope = {**self.values, "t": (self.step + 1 + np.arange(count))[:, None] * self.tau}
        wall_rows = (count if forcing.wall_varies else 1,)
        force = forcing.force(scope, (count if forcing.force_varies else 1,))
        force_curl = np.zeros((len(force), grid.ny + 1, grid.nx + 1))
        force_curl[:, 1:-1, 1:-1] = (self.scheme.curl_transpose @ force.T).T.reshape(-1, grid.ny - 1, grid.nx - 1)
        least_speed = Problem(self.scheme, self.viscosity, force, force, 1 / self.tau).least_speed()
        constants = Constants(
            grid.hx, grid.hy, self.viscosity, 1 / self.tau, float(self.scheme.advects), self.eigenvalue, least_speed
        )
        rim, wall = forcing.rim.stream_function(scope, wall_rows), self.tangential.wall(scope, wall_rows)
        return advance(self.history, self.step, count, grid.rim_nodes, rim, wall, force_curl, self.spectral, constants)

    def _newton_step(self) -> None:
        step = self.step + 1
        problem = self.problem(step)
        start = 2 * self.psi(step - 1) - self.psi(step - 2) if step > 2 else self.psi(step - 1).copy()
        start[self.grid.rim_nodes] = self.forcing.rim.stream_function({**self.values, "t": step * self.tau})
        psi = self.newton.solve(problem, start)
        if psi is None:
            psi = self.newton.picard(problem, start)
        if psi is None:
            raise ConvergenceError(
                f"The full solver did not converge at t={step * self.tau:g} for {describe(self.values)}; "
                "shorten flow.time.step, refine flow.grid, or lower Re."
            )
        self.history[step % HISTORY] = psi.reshape(self.history.shape[1:])
        self.step = step
