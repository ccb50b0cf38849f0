"""Newton's method in the null space of the divergence: the unknowns are ψ and T."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick, no_tick
from rocflow.solver.linalg.lu.sparse import SingularError, SparseLu
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.newton.depletion import runs_out, steepen
from rocflow.solver.mac2d.newton.problem import Problem
from rocflow.solver.mac2d.newton.thinning import temper
from rocflow.solver.mac2d.scheme.operators import Lu, MacOperators, MacScheme

TOLERANCE = 1e-11  # on a correction's velocity and temperature, relative to the largest
_ROUND_OFF = 1e-9  # corrections below this that no longer shrink are noise
_STIFF_ROUND_OFF = 1e-7  # the same on cut or stretched cells
_MOST_ITERATIONS, _MOST_FACTORISATIONS = 100, 10
_SLOW = 0.35  # of the last correction: a larger one is worth new factors
_FAR, _QUARTERED = 0.3, 0.3  # a correction this large, after the residual fell to this share, is not counted
_PATIENCE = 5  # times the limits on growth and on factorisations, for a tempered iteration
_STALLED, _LEAST_DAMPING = 0.95, 0.25  # it is damped while its corrections stay above this share of their least
_POLISHABLE, _MOST_POLISHES = 1e-3, 12  # the largest first correction, and the steps that cost as much as new factors
_DIVERGING = 1.5  # of the last correction that had new factors


def _unit_stokes(operators: MacOperators) -> SparseLu:
    return SparseLu(operators.jacobian(operators.slopes_at_rest((1.0, 1.0))))


def _still_stokes(layout: Layout) -> SparseLu:
    """At unit viscosity. They serve every steady creeping flow on the grid."""
    return _unit_stokes(layout.shared(MacScheme).at(layout.motion.rest.metric))


class _Pace:
    """Judges the corrections that had new factors: whether to go on, and how much of each to take."""

    def __init__(self, *, tempered: bool) -> None:
        self.patience = _PATIENCE if tempered else 1
        self.damping = 1.0
        self._last = self._least = np.inf
        self._factorisations, self._imbalance = 0, 0.0

    def goes_on(self, size: float, imbalance: float) -> bool:
        # From far above, a quadratic drag takes many steps, each of which quarters the residual.
        self._factorisations += not (size > _FAR and imbalance < _QUARTERED * self._imbalance)
        is_diverging = not size < self.patience * _DIVERGING * self._last
        if is_diverging or self._factorisations > self.patience * _MOST_FACTORISATIONS:
            return False
        if self.patience > 1:
            has_stalled = not size < _STALLED * self._least
            self.damping = max(self.damping / 2, _LEAST_DAMPING) if has_stalled else min(2 * self.damping, 1.0)
        self._last, self._least, self._imbalance = size, min(size, self._least), imbalance
        return True


class Newton:
    """Keeps its LU factors, between iterations and between problems, for as long as they converge quickly."""

    def __init__(self, tick: Tick = no_tick) -> None:
        self._tick = tick
        self.lu: Lu | None = None
        self.wrong_sign = False  # whether that is why the last solve failed
        self.depletes = False  # whether a source has used T up, so that every later step takes care over it
        self._imbalance = 0.0  # the largest residual before the last step
        self._operands: Floats | None = None  # likewise, if the viscosity reads the shear rate or a source depletes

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
        self.lu, tried = self.lu if reuse else None, list[Floats]()
        found = self._iterate(problem, fields, tolerance, sign, monotone, tried)
        if found is None and not self.depletes and runs_out(problem, tried):
            self.depletes = True
            found = self._iterate(problem, fields, tolerance, sign, monotone, tried)
        return found

    def _iterate(
        self, problem: Problem, fields: Floats, tolerance: float, sign: int, monotone: bool, tried: list[Floats]
    ) -> Floats | None:
        """If a source reads T, it adds each iterate to `tried`."""
        self.wrong_sign, layout = False, problem.operators.layout
        may_run_out = layout.flow.source_reads_t
        noise = _ROUND_OFF if layout.plain else _STIFF_ROUND_OFF
        last, pace = np.inf, _Pace(tempered=self.depletes or bool(problem.operators.scheme.packing.secants))
        for _ in range(_MOST_ITERATIONS):
            if may_run_out:
                tried.append(fields)
            if self.depletes:  # old factors would hold a cell at the T where it had run out
                self.lu = None
            fresh = self.lu is None
            change, size = self.step(problem, fields)
            has_converged = size <= tolerance or (size <= noise and size > 0.5 * last)
            self.wrong_sign = self._has_wrong_sign(problem, fields + change, sign, has_converged)
            if self.wrong_sign:
                break
            if has_converged:
                return fields + change
            if monotone and not fresh and size > pace.patience * last:
                break
            if fresh and not pace.goes_on(size, self._imbalance):
                break
            if fresh or size < last:
                fields = fields + pace.damping * change
            if pace.damping < 1 or (not fresh and not size < _SLOW * last):
                self.lu = None
            last = size
        self.lu = None
        return None

    def _has_wrong_sign(self, problem: Problem, fields: Floats, sign: int, has_converged: bool) -> bool:
        """Short of a solution that is free to slide, the rate of sliding has either sign. So that is judged last."""
        if not sign or self.lu is None or self.lu.sign == sign:
            return False
        if not problem.operators.layout.sliding_axes:
            return True
        if not has_converged:
            return False
        at_solution = Newton(self._tick)
        at_solution.step(problem, fields)
        return at_solution.lu is None or at_solution.lu.sign != sign

    def polish(self, problem: Problem, fields: Floats) -> Floats | None:
        """The solution near `fields`, by the factors of a similar problem alone. None unless they converge quickly."""
        last = _POLISHABLE / _SLOW
        for _ in range(_MOST_POLISHES if self.lu else 0):
            change, size = self.step(problem, fields)
            if size <= TOLERANCE:
                return fields + change
            if not size < _SLOW * last:
                break
            fields, last = fields + change, size
        return None

    def picard(self, problem: Problem, fields: Floats, iterations: int = 40) -> Floats | None:
        """Picard's iteration until it is close, then Newton's. Slower, but it converges from further away."""
        for _ in range(iterations):
            self.lu = None
            change, size = self.step(problem, fields, newton=False)
            if not np.isfinite(size):
                break
            fields = fields + 0.8 * change
            if size < 3e-3:
                return self.solve(problem, fields, reuse=False)
        self.lu = None
        return None

    def step(self, problem: Problem, fields: Floats, *, newton: bool = True) -> tuple[Floats, float]:
        """One correction, and its size relative to the fields. The size is infinite on a breakdown."""
        self._tick()
        operators = problem.operators
        with np.errstate(all="ignore"):
            operands = problem.read(fields)
            residual = problem.residual(operands)
            if not np.isfinite(residual).all():
                return fields, np.inf
            source = -(operators.test @ residual)
            self._imbalance = float(np.abs(source).max(initial=0))
            try:
                if operators.scheme.is_stokes(problem.creeping) and not problem.inertia:
                    self.lu = self._stokes_lu(operators)
                    source /= problem.diffusion[0]
                elif self.lu is None:
                    slopes = problem.slopes(operands, newton=newton)
                    temper(operators, operands, self._operands, slopes)
                    if self.depletes:
                        steepen(operators, operands, self._operands, slopes, problem.inertia)
                    self.lu = operators.factorised(operators.jacobian(slopes))
            except SingularError:
                return fields, np.inf
            self._operands = operands if self.depletes or operators.scheme.packing.secants else None
            change = (operators.scheme.unknowns.spread @ self.lu.solve(source))[: operators.layout.fields]
            size = problem.size(change, problem.scales(operands))
            return problem.short_of_poles(fields, operands, change), size

    def _stokes_lu(self, operators: MacOperators) -> Lu:
        if operators.layout.motion.moves:
            return self.lu or _unit_stokes(operators)
        return operators.layout.shared(_still_stokes)
