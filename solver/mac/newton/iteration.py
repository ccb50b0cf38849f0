"""Newton's method in the null space of the divergence: the unknowns are ψ and T."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.mac.layout.layout import Layout
from rocflow.solver.mac.newton.lu import SparseLu
from rocflow.solver.mac.scheme.operators import Diffusion, Operators, Scheme
from rocflow.solver.mac.scheme.pressure import Pressure
from rocflow.solver.mac.scheme.slots import FURTHER, GRADIENT, OWN

Tick = Callable[[], None]  # called often during a solve; it may raise to stop the solve

TOLERANCE = 1e-11  # on a correction's velocity and temperature, relative to the largest
OVERFLOW = 1e100  # products of larger values leave the range of a double
_ROUND_OFF = 1e-9  # corrections below this that no longer shrink are noise
_STIFF_ROUND_OFF = 1e-7  # the same on cut or stretched cells


def no_tick() -> None:
    """The tick of a solve that nothing interrupts."""


@dataclass(frozen=True)
class Problem:
    """A steady problem, or a time step in which the rate of change is `inertia · (own − previous)`."""

    operators: Operators
    diffusion: Diffusion
    inputs: Floats
    inertia: float = 0.0
    previous: Floats | float = 0.0
    carries: bool = True  # False for creeping flow

    def residual(self, fields: Floats) -> tuple[Floats, Floats]:
        """The terms and the residual of fields that have no pressure."""
        terms = self.operators.evaluate(fields, self.inputs)
        rate = self.inertia * (terms[OWN] - self.previous) if self.inertia else 0.0
        return terms, self.operators.residual(terms, self.diffusion, rate, self.carries)

    def fitted(self, state: Floats) -> Floats:
        return self.operators.scheme.unknowns.fitted(state, self.inputs, self.operators.metric)

    def state(self, fields: Floats, residual: Floats | None = None) -> Floats:
        """Converged fields, joined by their pressure and the surfaces' values."""
        layout, operators = self.operators.layout, self.operators
        residual = self.residual(fields)[1] if residual is None else residual
        state = layout.state(fields, self.inputs)
        state[layout.p] = layout.shared(Pressure).solve(
            residual[: layout.grid.faces] * operators.spans, operators.metric
        )
        return state

    def least_speed(self, terms: Floats) -> float:
        """A floor under the velocity scale, for a force that the pressure balances and that moves nothing."""
        layout = self.operators.layout
        push = terms[GRADIENT] + (terms[FURTHER] * terms[FURTHER + 1] if layout.heat else 0)
        force = float(np.abs(push[self._inner]).max(initial=0))
        length = min(layout.grid.width, layout.grid.height)
        return 1e-3 * min(force / (self.inertia + self.diffusion[0] / length**2), (force * length) ** 0.5 * 1e3)

    @cached_property
    def _inner(self) -> np.ndarray:
        return np.flatnonzero(self.operators.layout.active)

    def scales(self, terms: Floats) -> tuple[float, float]:
        """The speed and the temperature that corrections are measured by."""
        faces, own = self.operators.layout.grid.faces, np.abs(terms[OWN])
        return max(own[:faces].max(), self.least_speed(terms), 1e-300), own[faces:].max(initial=1e-300)

    def size(self, change: Floats, scales: tuple[float, float]) -> float:
        layout = self.operators.layout
        moved = np.abs(layout.fluxes(change[layout.psi]) / layout.grid.face_lengths).max()
        size = max(moved / scales[0], np.abs(change[layout.T]).max(initial=0) / scales[1])
        return float(size) if np.isfinite(moved + size) else np.inf


def _unit_stokes(operators: Operators) -> SparseLu:
    scheme = operators.scheme
    return SparseLu(
        operators.jacobian(operators.factors(np.zeros((scheme.term_count, scheme.layout.rows)), (1.0, 1.0)))
    )


def _still_stokes(layout: Layout) -> SparseLu:
    """At unit viscosity. They serve every steady creeping flow on the grid."""
    return _unit_stokes(layout.shared(Scheme).at(layout.motion.rest.metric))


class Newton:
    """Keeps its factors, between iterations and between problems, for as long as they converge quickly."""

    def __init__(self, tick: Tick = no_tick) -> None:
        self._tick = tick
        self.factors: SparseLu | None = None
        self.wrong_sign = False  # whether that is why the last solve failed

    def solve(
        self,
        problem: Problem,
        fields: Floats,
        tolerance: float = TOLERANCE,
        *,
        reuse: bool = True,
        sign: int = 0,
        monotone: bool = False,
    ) -> Floats | None:
        """The solution near `fields`, whose flux through the walls stays; None if the iteration does not converge.

        With a `sign`, it also gives up where the Jacobian's determinant has the other, as it has past a bifurcation.
        If `monotone`, it gives up where a correction grows, since it might then stray to another solution.
        """
        self.factors, self.wrong_sign = self.factors if reuse else None, False
        noise = _ROUND_OFF if problem.operators.layout.plain else _STIFF_ROUND_OFF
        last = last_fresh = np.inf
        factorisations = 0
        for _ in range(100):
            fresh = self.factors is None
            factorisations += fresh
            change, size = self.step(problem, fields)
            if sign and self.factors and self.factors.sign != sign:
                self.wrong_sign = True
                break
            if size <= tolerance or (size <= noise and size > 0.5 * last):
                return fields + change
            if monotone and not fresh and size > last:
                break
            if fresh:
                if not size < 1.5 * last_fresh or factorisations > 10:
                    break
                last_fresh = size
            if fresh or size < last:
                fields = fields + change
            if not fresh and not size < 0.35 * last:
                self.factors = None
            last = size
        self.factors = None
        return None

    def picard(self, problem: Problem, fields: Floats, iterations: int = 40) -> Floats | None:
        """Picard's iteration until it is close, then Newton's. Slower, but it converges from further away."""
        for _ in range(iterations):
            self.factors = None
            change, size = self.step(problem, fields, newton=False)
            if not np.isfinite(size):
                break
            fields = fields + 0.8 * change
            if size < 3e-3:
                return self.solve(problem, fields, reuse=False)
        self.factors = None
        return None

    def step(self, problem: Problem, fields: Floats, *, newton: bool = True) -> tuple[Floats, float]:
        """One correction, and its size relative to the fields. The size is infinite on a breakdown."""
        self._tick()
        operators, layout = problem.operators, problem.operators.layout
        with np.errstate(all="ignore"):
            terms, residual = problem.residual(fields)
            if not np.isfinite(residual).all():
                return fields, np.inf
            source = -(operators.test @ residual)
            try:
                if not (layout.heat or problem.inertia or (operators.scheme.advects and problem.carries)):
                    moved = self.factors or _unit_stokes(operators) if layout.motion.moves else None
                    self.factors, source = moved or layout.shared(_still_stokes), source / problem.diffusion[0]
                elif self.factors is None:
                    options = {"newton": newton, "carries": problem.carries}
                    factors = operators.factors(terms, problem.diffusion, problem.inertia, **options)
                    self.factors = SparseLu(operators.jacobian(factors))
            except RuntimeError:  # a singular matrix
                return fields, np.inf
            change = (operators.scheme.unknowns.spread @ self.factors.solve(source))[: layout.fields]
            return change, problem.size(change, problem.scales(terms))
