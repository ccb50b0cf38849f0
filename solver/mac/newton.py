"""Newton's method in the null space of the divergence: the unknown is ψ at the interior nodes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from solver.arrays import Floats
from solver.mac.operators import OWN, Scheme

Tick = Callable[[], None]  # called often during a solve; it may raise to stop the solve

TOLERANCE = 1e-11  # on a correction's velocity, relative to the largest velocity
_ROUND_OFF = 1e-9  # corrections below this that no longer shrink are noise


def no_tick() -> None:
    """The tick of a solve that nothing interrupts."""


@dataclass(frozen=True)
class Problem:
    """A steady problem, or with `inertia` = 1/τ one backward Euler step from the face velocities `previous`."""

    scheme: Scheme
    viscosity: float
    wall: Floats
    force: Floats
    inertia: float = 0.0
    previous: Floats | float = 0.0

    def residual(self, psi: Floats) -> tuple[Floats, Floats]:
        """The six terms, and the residual without any pressure."""
        terms = self.scheme.evaluate(np.concatenate([psi, np.zeros(self.scheme.grid.cells)]), self.wall)
        rate = self.inertia * (terms[OWN] - self.previous)
        return terms, self.scheme.residual(terms, self.viscosity, self.force, rate)

    def state(self, psi: Floats) -> Floats:
        """A converged stream function, joined by its pressure."""
        return np.concatenate([psi, self.scheme.pressure(self.residual(psi)[1])])

    def least_speed(self) -> float:
        """A floor under the velocity scale, for a force that the pressure balances and that moves nothing."""
        length = min(self.scheme.grid.width, self.scheme.grid.height)
        return 1e-3 * float(np.abs(self.force).max()) / (self.inertia + self.viscosity / length**2)


def _factorise(scheme: Scheme, factors: Floats) -> SuperLU:
    matrix = sparse.csc_array((scheme.curl_transpose @ scheme.linearise(factors))[:, scheme.grid.interior_nodes])
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.001, options={"SymmetricMode": True})


@lru_cache(maxsize=2)
def _stokes_factors(scheme: Scheme) -> SuperLU:
    """At unit viscosity. They serve every steady Stokes solve on the grid."""
    return _factorise(scheme, scheme.factors(np.zeros((6, scheme.grid.faces)), 1.0))


class Newton:
    """Keeps its factors, between iterations and between problems, for as long as they converge quickly."""

    def __init__(self, tick: Tick = no_tick) -> None:
        self._tick = tick
        self._factors: SuperLU | None = None

    def solve(
        self, problem: Problem, psi: Floats, tolerance: float = TOLERANCE, *, reuse: bool = True
    ) -> Floats | None:
        """The solution near `psi`, whose rim values stay as they are; None if the iteration does not converge."""
        if not reuse:
            self._factors = None
        last = last_fresh = np.inf
        factorisations = 0
        for _ in range(100):
            fresh = self._factors is None
            factorisations += fresh
            change, size = self._step(problem, psi, newton=True)
            if size <= tolerance or (size <= _ROUND_OFF and size > 0.5 * last):
                return psi + change
            if fresh:
                if not size < 1.5 * last_fresh or factorisations > 10:
                    break
                last_fresh = size
            if fresh or size < last:
                psi = psi + change
            if not fresh and not size < 0.35 * last:
                self._factors = None
            last = size
        self._factors = None
        return None

    def picard(self, problem: Problem, psi: Floats, iterations: int = 40) -> Floats | None:
        """Picard's iteration until it is close, then Newton's. Slower, but it converges from further away."""
        for _ in range(iterations):
            self._factors = None
            change, size = self._step(problem, psi, newton=False)
            if not np.isfinite(size):
                break
            psi = psi + 0.8 * change
            if size < 3e-3:
                return self.solve(problem, psi, reuse=False)
        self._factors = None
        return None

    def _step(self, problem: Problem, psi: Floats, *, newton: bool) -> tuple[Floats, float]:
        """One correction, and its size relative to the velocity. The size is infinite on a breakdown."""
        self._tick()
        scheme, grid = problem.scheme, problem.scheme.grid
        with np.errstate(all="ignore"):
            terms, residual = problem.residual(psi)
            if not np.isfinite(residual).all():
                return psi, np.inf
            change, source = np.zeros(grid.nodes), -(scheme.curl_transpose @ residual)
            if not (scheme.advects or problem.inertia):
                self._factors, source = _stokes_factors(scheme), source / problem.viscosity
            elif self._factors is None:
                factors = scheme.factors(terms, problem.viscosity, problem.inertia, newton=newton)
                try:
                    self._factors = _factorise(scheme, factors)
                except RuntimeError:  # a singular matrix
                    return psi, np.inf
            change[grid.interior_nodes] = self._factors.solve(source)
            moved = max(np.abs(part).max() for part in grid.velocity(change.reshape(grid.ny + 1, -1)))
            speed = max(np.abs(terms[OWN]).max(), np.abs(problem.wall).max(), problem.least_speed(), 1e-300)
            return change, float(moved / speed) if np.isfinite(moved) else np.inf
