"""The march of a plain flow: compiled steps, on an operator that sine transforms invert."""

import numpy as np

from rocflow.solver.core.discretisation import Tick
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.sides import BOTTOM, LEFT, RIGHT, TOP
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.terms.advection import Advection
from rocflow.solver.mac2d.unsteady import spectral
from rocflow.solver.mac2d.unsteady.box_steps import HISTORY, Constants, advance
from rocflow.solver.mac2d.unsteady.march import March

_CHUNK = 2_000_000  # cells × steps between ticks
_NEWTON_RUN = 20  # steps left to Newton's method after the fast path stalls


class BoxMarch(March):
    def __init__(self, flow: Flow, values: Values, tick: Tick) -> None:
        super().__init__(flow, values, tick)
        layout, grid = self.layout, self.layout.grid
        self._usual_share = 1.0 if self.order == 2 else 0.0  # of BDF2, in the steps that the compiled code takes
        inertia = self.of_share(self._usual_share)[0]
        with np.errstate(all="ignore"):
            self._spectral = spectral.factorise(grid, self.diffusion[0], inertia)
        self._eigenvalue = spectral.lowest_eigenvalue(grid, self.diffusion[0], inertia)
        self._history = np.tile(self.recent[-1][layout.psi].reshape(grid.ny + 1, -1), (HISTORY, 1, 1))
        self._newton_until = 0

        sides, inputs = (BOTTOM, TOP, LEFT, RIGHT), layout.inputs  # as the compiled steps want the walls
        sticking = np.concatenate([layout.boundary.sticking_nodes(side) for side in sides])
        sliding = [side.tangential_place for side in sides]
        self._wall_count, self._wall_places = len(sticking), np.flatnonzero(np.isin(sticking, inputs.targets(*sliding)))
        self._wall_inputs = inputs.positions(*sliding)
        self._walls = Forcing(layout, np.arange(inputs.surface_count))
        self._force = Forcing(layout, np.arange(inputs.surface_count, inputs.count))
        curl = self.operators.scheme.unknowns.spread[layout.psi] @ self.operators.test
        self._force_curl = curl[:, inputs.targets("force.x", "force.y")]

    def run_to(self, target: int) -> None:
        layout = self.layout
        while self.step < target:
            self.tick()
            most = min(max(_CHUNK // layout.grid.cells, 1), 2000, target - self.step)
            ahead = self.second_order(self.step + most)[self.step + 1 : self.step + most + 1]
            count = int(np.argmin(np.append(ahead == self._usual_share, False)))
            if self.step < self._newton_until or not count:
                self.newton_step()
                self._history[self.step % HISTORY] = self.recent[-1][layout.psi].reshape(layout.grid.ny + 1, -1)
                continue
            done = self._fast_steps(count)
            self.step += done
            for step in range(self.step - 2, self.step + 1):
                self.recent.append(np.append(self._history[step % HISTORY], np.zeros(layout.grid.cells)))
            if done < count:  # the iteration stalls at large Courant numbers
                self._newton_until = self.step + _NEWTON_RUN

    def _fast_steps(self, count: int) -> int:
        grid, metric, (inertia, lag) = self.layout.grid, self.operators.metric, self.of_share(self._usual_share)
        scope = {**self.values, "t": (self.step + 1 + np.arange(count))[:, None] * self.tau}
        walls, force = (
            each.inputs(scope, metric, (count if each.varies else 1,)) for each in (self._walls, self._force)
        )
        force_curl = np.ascontiguousarray((self._force_curl @ force.T).T).reshape(-1, grid.ny + 1, grid.nx + 1)
        length, viscosity = min(grid.width, grid.height), self.diffusion[0]
        least_speed = 1e-3 * float(np.abs(force).max(initial=0)) / (inertia + viscosity / length**2)
        advects = float(Advection.is_in(self.layout.flow))
        constants = Constants(grid.hx, grid.hy, viscosity, inertia, advects, self._eigenvalue, least_speed, lag)
        rim = np.ascontiguousarray(self.operators.scheme.unknowns.lift(walls, metric, grid.rim_nodes))
        wall = np.zeros((len(walls), self._wall_count))
        wall[:, self._wall_places] = walls[:, self._wall_inputs]
        return advance(
            self._history, self.step, count, grid.rim_nodes, rim, wall, force_curl, self._spectral, constants
        )
