"""The march of any flow: a few LU factorisations serve many steps, each of which starts from a very good guess.

A step uses the factors from the state that is most like its own, so a periodic flow soon needs no new ones.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.mac.newton.iteration import OVERFLOW, Problem, Tick
from rocflow.solver.mac.scheme.slots import OWN
from rocflow.solver.mac.unsteady.march import March
from rocflow.solver.mac.unsteady.packed_lu import PackedLu
from rocflow.solver.mac.unsteady.products import Products, multiply

_MEMORY = 14  # past changes from which the next one is predicted
_WATCHED_ROWS = 1500
# A step is iterated until its corrections are this share of the time step's own error, within these bounds.
_SHARE, _TIGHTEST, _LOOSEST = 5e-3, 1e-10, 3e-5
_SMOOTH = 1e-7  # the upper bound for a march that is to be differenced
_MOST_ITERATIONS = 12
_USUAL_ITERATIONS = 2.3
_FACTORISATION = 40  # its cost, in iterations: a new one is made when that many have been spent over the usual
_KEPT_UNKNOWNS = 250_000  # in all the kept factorisations, each of which takes under a kilobyte


class _Base(NamedTuple):
    """A step's fields where every unknown is zero."""

    problem: Problem
    fields: Floats
    terms: Floats
    multiplied: Floats  # arranged for `multiply`
    linear: Floats  # what the other terms add to the residual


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
        self._linear_rows = operators.linearise(factors) @ self._spread
        self._products = Products.of(operators)
        self._wet = np.append(layout.cuts.wet, np.ones(layout.rows - layout.grid.faces))
        self._watched = np.flatnonzero(operators.scheme.mass)[:: max(1, layout.rows // _WATCHED_ROWS) | 1]
        self._unknowns: deque[Floats] = deque(maxlen=_MEMORY + 2)
        self._owns: deque[Floats] = deque(maxlen=2)
        self._seen: deque[Floats] = deque(maxlen=_MEMORY + 2)  # their watched rows
        most = int(np.clip(_KEPT_UNKNOWNS / operators.scheme.unknowns.count, 1, 12))
        self._factors: deque[tuple[Floats, PackedLu]] = deque(maxlen=most)  # each with its state's watched rows
        self._scratch = [np.empty((_MOST_ITERATIONS, size)) for size in self._on_own.shape[::-1]]
        heat = operators.scheme.unknowns.is_heat
        self._parts = [np.flatnonzero(heat), np.flatnonzero(~heat)] if layout.heat else []
        self._base: _Base | None = None
        self._rate: Floats | None = None  # of the last step, unless Newton's method took it
        self._wasted, self._scales = float(_FACTORISATION), np.ones(layout.rows)

    def _new_base(self) -> _Base:
        problem = Problem(self.operators, self.diffusion, self.inputs(self.step + 1))
        fields = problem.fitted(np.zeros(self.layout.fields))
        terms = self.operators.evaluate(fields, problem.inputs)
        linear = terms.copy()
        linear[self._products.order] = 0
        return _Base(
            problem, fields, terms, self._products.arranged(terms), self.operators.residual(linear, self.diffusion)
        )

    def run_to(self, target: int) -> None:
        while self.step < target:
            self.tick()
            base = self._base = self._new_base() if self._base is None or self.forcing.varies else self._base
            (inertia, lag), unknowns, self._rate = self.coefficients(self.step + 1), None, None
            if self.step >= 2:
                previous = self._owns[-1] + lag * (self._owns[-1] - self._owns[-2])
                with np.errstate(all="ignore"):
                    unknowns = self._iterate(base, inertia, previous)
            if unknowns is None:
                self.newton_step()
                self._wasted = _FACTORISATION
                unknowns = self.operators.scheme.unknowns.gather @ (self.recent[-1] - base.fields)
                own = self._on_own @ unknowns + base.terms[OWN]
            else:
                self.recent.append(base.fields + self._spread @ unknowns)
                self.step, own = self.step + 1, self._on_own @ unknowns + base.terms[OWN]
                self._rate = inertia * (own - previous)
            self._unknowns.append(unknowns)
            self._owns.append(own)
            self._seen.append(own[self._watched])

    def state(self) -> Floats:
        if self._base is None or self._rate is None:
            return super().state()
        base, unknowns = self._base, self._unknowns[-1]
        residual = multiply(self._products, unknowns, base.multiplied)[0]
        residual += self.operators.scheme.mass * self._rate + self._linear_rows @ unknowns + base.linear
        return base.problem.state(self.recent[-1], residual)

    def _terms(self, base: _Base, unknowns: Floats) -> Floats:
        return (self.operators.on_unknowns @ unknowns).reshape(base.terms.shape) + base.terms

    def _factors_for(self, base: _Base, unknowns: Floats, own: Floats, inertia: float) -> PackedLu:
        operators, own = self.operators, own[self._watched]
        if self._wasted >= _FACTORISATION:
            jacobian = operators.jacobian(operators.factors(self._terms(base, unknowns), self.diffusion, inertia))
            self._factors.append((own, PackedLu(jacobian)))
            self._wasted = 0
        weights = self._scales[self._watched]
        return min(self._factors, key=lambda kept: float(np.linalg.norm((kept[0] - own) * weights)))[1]

    def _predict(self) -> tuple[Floats, float]:
        """A first guess, and the tolerance of this step.

        The recurrence that best gives the last change from those before it is applied once more. That follows a
        periodic flow far better than a polynomial does.
        """
        weights = self._scales[self._watched]
        changes = np.diff(np.array(self._seen), axis=0) * weights
        tolerance = np.abs(np.diff(changes[-3:], min(2, len(changes) - 1), axis=0)).max() * _SHARE
        recurrence = np.linalg.lstsq(changes[:-1].T, changes[-1], rcond=1e-7)[0] if len(changes) > 2 else np.ones(1)
        mixing = -np.diff(recurrence, prepend=0, append=0)
        mixing[-1] += 1
        guess = mixing @ np.array(list(self._unknowns)[-len(mixing) :])
        return guess, float(np.clip(tolerance, _TIGHTEST, self._loosest))

    def _iterate(self, base: _Base, inertia: float, previous: Floats) -> Floats | None:
        """The unknowns of the next step, by Anderson's acceleration of the chord method; None if that fails."""
        operators, mass = self.operators, inertia * self.operators.scheme.mass
        unknowns, tolerance = self._predict()
        (targets, moves), last = self._scratch, np.inf
        for iteration in range(1, _MOST_ITERATIONS + 1):
            sums, own = multiply(self._products, unknowns, base.multiplied)
            sums += mass * (own - previous) + base.linear
            residual = operators.test @ sums
            residual += self._linear @ unknowns
            if not np.isfinite(residual).all():
                return None
            if iteration == 1:
                factors = self._factors_for(base, unknowns, own, inertia)
            if iteration == 1 and (self.step < 20 or self.forcing.varies or not self.step % 10):
                terms = self._terms(base, unknowns)
                speed, warmth = Problem(operators, self.diffusion, base.problem.inputs, inertia).scales(terms)
                self._scales = self._wet / np.where(operators.scheme.is_heat, warmth, speed)
            change = factors.solve(-residual)
            for part in self._parts:  # a field that is still zero has no scale, beside which any noise would be huge
                if not residual[part].any():
                    change[part] = 0
            move = np.multiply(self._on_own @ change, self._scales, out=moves[iteration - 1])
            unknowns = targets[iteration - 1] = unknowns + change
            size = max(move.max(), -move.min())
            if not size < min(2 * last, OVERFLOW):
                return None
            if iteration > 1:
                steps = np.diff(moves[:iteration], axis=0)
                shares = np.linalg.lstsq(steps @ steps.T, steps @ move)[0]
                unknowns = np.diff(shares, prepend=0, append=1) @ targets[:iteration]
            if size <= tolerance or (size < _SMOOTH and size > 0.7 * last):
                self._wasted = max(self._wasted + iteration - _USUAL_ITERATIONS, 0)
                return unknowns
            last = size
        return None
