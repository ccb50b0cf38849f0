"""The march of any flow: one LU factorisation serves many steps, each of which starts from a very good guess."""

from collections import deque

import numpy as np
from scipy.sparse import csr_array

from solver.arrays import Floats
from solver.flow.description import Flow
from solver.flow.parameters import Values
from solver.mac.marches import March
from solver.mac.newton import Problem, Tick
from solver.mac.packed_factors import PackedFactors
from solver.mac.terms import GRADIENT, OWN, VISCOUS

_MEMORY = 10  # past changes from which the next one is predicted
_WATCHED_ROWS = 1500
# A step is iterated until its corrections are this share of the time step's own error, within these bounds.
_SHARE, _TIGHTEST, _LOOSEST = 5e-3, 1e-10, 3e-5
_SMOOTH = 1e-7  # the upper bound for a march that is to be differenced
_MOST_ITERATIONS = 12
_FACTORISATION = 150  # its cost, in iterations


class ChordMarch(March):
    def __init__(self, flow: Flow, values: Values, tick: Tick, smooth: bool) -> None:
        super().__init__(flow, values, tick)
        self._loosest = _SMOOTH if smooth else _LOOSEST
        layout, operators = self.layout, self.operators
        self._spread = operators.scheme.unknowns.spread[: layout.fields]
        self._on_own = operators.on_unknowns[: layout.rows]
        # The terms that enter linearly are summed and tested once, which halves the work of a residual.
        factors = operators.factors(np.zeros((operators.scheme.term_count, layout.rows)), self.diffusion)
        self._linear = operators.jacobian(factors)
        multiplied = ~np.isin(np.arange(len(factors)), (VISCOUS, GRADIENT))
        self._multiplied = csr_array(operators.on_unknowns * np.repeat(multiplied, layout.rows)[:, None])
        self._multiplied.eliminate_zeros()
        self._wet = np.append(layout.cuts.wet, np.ones(layout.rows - layout.grid.faces))
        self._watched = np.flatnonzero(operators.scheme.mass)[:: max(1, layout.rows // _WATCHED_ROWS) | 1]
        self._unknowns: deque[Floats] = deque(maxlen=_MEMORY + 2)
        self._owns: deque[Floats] = deque(maxlen=_MEMORY + 2)
        self._factors: PackedFactors | None = None
        self._base: tuple[Problem, Floats, Floats] | None = None
        self._fewest, self._wasted, self._scales = float(_MOST_ITERATIONS), 0.0, np.ones(layout.rows)

    def run_to(self, target: int) -> None:
        while self.step < target:
            self.tick()
            if self._base is None or self.forcing.varies:
                problem = Problem(self.operators, self.diffusion, self.inputs(self.step + 1))
                lifted = problem.fitted(np.zeros(self.layout.fields))
                self._base = problem, lifted, self.operators.evaluate(lifted, problem.inputs)
            with np.errstate(all="ignore"):
                unknowns = self._iterate(self._base[0], self._base[2]) if self.step >= 2 else None
            if unknowns is None:
                self.newton_step()
                self._factors = None
                unknowns = self.operators.scheme.unknowns.gather @ (self.recent[-1] - self._base[1])
            else:
                self.recent.append(self._base[1] + self._spread @ unknowns)
                self.step += 1
            self._unknowns.append(unknowns)
            self._owns.append(self._on_own @ unknowns + self._base[2][OWN])

    def _predict(self) -> tuple[Floats, float]:
        """A first guess, and the tolerance of this step.

        The recurrence that best gives the last change from those before it is applied once more. That follows a
        periodic flow far better than a polynomial does.
        """
        weights = self._scales[self._watched]
        changes = np.diff([own[self._watched] * weights for own in self._owns], axis=0)
        tolerance = np.abs(np.diff(changes[-3:], min(2, len(changes) - 1), axis=0)).max() * _SHARE
        recurrence = np.linalg.lstsq(changes[:-1].T, changes[-1], rcond=1e-7)[0] if len(changes) > 2 else np.ones(1)
        mixing = -np.diff(recurrence, prepend=0, append=0)
        mixing[-1] += 1
        guess = mixing @ np.array(list(self._unknowns)[-len(mixing) :])
        return guess, float(np.clip(tolerance, _TIGHTEST, self._loosest))

    def _iterate(self, problem: Problem, base: Floats) -> Floats | None:
        """The unknowns of the next step, by Anderson's acceleration of the chord method; None if that fails."""
        operators, (inertia, lag) = self.operators, self.coefficients(self.step + 1)
        previous = self._owns[-1] + lag * (self._owns[-1] - self._owns[-2])
        unknowns, tolerance = self._predict()
        targets, moves, last = [], [], np.inf
        for iteration in range(1, _MOST_ITERATIONS + 1):
            terms = (self._multiplied @ unknowns).reshape(base.shape)
            terms += base
            residual = operators.test @ operators.residual(terms, self.diffusion, inertia * (terms[OWN] - previous))
            residual += self._linear @ unknowns
            if not np.isfinite(residual).all():
                return None
            if self._factors is None:
                self._factors = PackedFactors(operators.jacobian(operators.factors(terms, self.diffusion, inertia)))
                self._fewest, self._wasted = _MOST_ITERATIONS, 0
            if iteration == 1 and (self.step < 20 or self.forcing.varies or not self.step % 10):
                speed, warmth = Problem(operators, self.diffusion, problem.inputs, inertia).scales(terms)
                self._scales = self._wet / np.where(operators.scheme.is_heat, warmth, speed)
            change = self._factors.solve(-residual)
            moves.append(self._on_own @ change * self._scales)
            targets.append(unknowns + change)
            size, unknowns = np.abs(moves[-1]).max(), targets[-1]
            if not size < 2 * last:
                return None
            if iteration > 1:
                steps = np.diff(moves, axis=0)
                unknowns = unknowns - np.linalg.lstsq(steps @ steps.T, steps @ moves[-1])[0] @ np.diff(targets, axis=0)
            if size <= tolerance or (size < _SMOOTH and size > 0.7 * last):
                self._fewest = min(self._fewest + 0.02, iteration)
                self._wasted += iteration - self._fewest
                self._factors = self._factors if self._wasted < _FACTORISATION else None
                return unknowns
            last = size
        return None
