"""The steady full-order solver."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.errors import ConvergenceError, InvalidInputError, describe
from solver.flow.parameters import Values
from solver.flow.spec import Flow
from solver.mac.forcing import Forcing, require_no_net_inflow
from solver.mac.newton import TOLERANCE, Newton, Problem, Tick, no_tick
from solver.mac.operators import OWN, Scheme

_COARSEST = 24  # cells across a grid that still gives a useful start
_COARSE_CELL_REYNOLDS = 60
_ROUGH = 1e-3  # tolerance of a solve that only gives a start to the next


class SteadySolver:
    """Solves one flow at any parameters. An instance serves one thread."""

    def __init__(self, flow: Flow, tick: Tick = no_tick) -> None:
        self._flow, self._tick = flow, tick
        self._scheme = Scheme.of(flow)
        self._forcing = Forcing(flow)
        self._newton = Newton(tick)

    def solve(self, values: Values, guess: Floats | None = None) -> Floats:
        """The state at `values`, starting from the state `guess` if there is one."""
        require_no_net_inflow(self._flow, values)
        problem = self._problem(values)
        psi = None
        if guess is not None and np.isfinite(guess).all():
            start = self._with_rim(guess[: self._scheme.grid.nodes], values)
            psi = self._newton.solve(problem, start, reuse=False)
        if psi is None:
            psi = self._from_cold(problem, values, TOLERANCE)
        return problem.state(psi)

    def _problem(self, values: Values) -> Problem:
        return Problem(self._scheme, 1 / values["Re"], self._forcing.wall(values), self._forcing.force(values))

    def _with_rim(self, psi: Floats, values: Values) -> Floats:
        psi = psi.copy()
        psi[self._scheme.grid.rim_nodes] = self._forcing.rim.stream_function(values)
        return psi

    def _from_cold(self, problem: Problem, values: Values, tolerance: float) -> Floats:
        rest = self._with_rim(np.zeros(self._scheme.grid.nodes), values)
        if not self._scheme.advects:
            psi = self._newton.solve(problem, rest)
        else:
            coarse = self._from_coarse_grid(problem, values)
            psi = None if coarse is None else self._newton.solve(problem, coarse, tolerance, reuse=False)
            if psi is None:
                psi = self._by_continuation(problem, rest, tolerance)
        if psi is None:
            raise ConvergenceError(
                f"The full solver found no steady solution at {describe(values)}; "
                "lower Re, refine flow.grid, or solve the flow as unsteady."
            )
        return psi

    def _from_coarse_grid(self, problem: Problem, values: Values) -> Floats | None:
        from scipy.interpolate import RectBivariateSpline  # a slow import that serving does not need

        grid = self._scheme.grid
        cell_reynolds = np.abs(problem.wall).max() * 2 * max(grid.hx, grid.hy) / problem.viscosity
        if min(grid.nx, grid.ny) < 2 * _COARSEST or cell_reynolds > _COARSE_CELL_REYNOLDS:
            return None
        solver = SteadySolver(self._flow.model_copy(update={"grid": (grid.nx // 2, grid.ny // 2)}), self._tick)
        try:
            psi = solver._from_cold(solver._problem(values), values, _ROUGH)
        except (ConvergenceError, InvalidInputError):
            return None
        coarse = solver._scheme.grid
        spline = RectBivariateSpline(coarse.y_nodes, coarse.x_nodes, psi.reshape(coarse.ny + 1, -1))
        return self._with_rim(spline(grid.y_nodes, grid.x_nodes).ravel(), values)

    def _by_continuation(self, problem: Problem, rest: Floats, tolerance: float) -> Floats | None:
        """Follow the branch that starts at Stokes flow, lowering the viscosity in adaptive steps."""
        grid = self._scheme.grid
        stokes = replace(problem, scheme=Scheme.of(self._flow.model_copy(update={"equations": "stokes"})))
        psi = Newton(self._tick).solve(replace(stokes, force=0 * problem.force), rest, _ROUGH)
        creeping = Newton(self._tick).solve(stokes, rest, _ROUGH) if problem.force.any() else psi
        if psi is None or creeping is None:
            return None
        speed = max(np.abs(stokes.residual(creeping)[0][OWN]).max(), np.abs(problem.wall).max())
        reynolds = speed * min(grid.width, grid.height) / problem.viscosity
        # `share` is the fraction of the Reynolds number reached.
        reached, share, growth = 0.0, 100 / max(reynolds, 100), 2.5
        for _ in range(60):
            stage = replace(problem, viscosity=problem.viscosity / share)
            found = self._newton.solve(stage, psi, tolerance if share == 1 else _ROUGH, reuse=False)
            if found is not None and share == 1:
                return found
            if found is not None:
                psi, reached = found, share
            elif reached:
                growth = (share / reached) ** 0.5
            if growth < 1.02:
                break
            share = min(1.0, reached * growth) if reached else share / 4
        return self._newton.picard(problem, psi)
