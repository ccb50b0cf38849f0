"""The march of any flow: a few LU factorisations serve many steps, each of which starts from a very good guess.

A step uses the factors from the state that is most like its own, so a periodic flow soon needs no new ones.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.errors import OVERFLOW
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.mac2d.scheme.operators import Lu
from rocflow.solver.mac2d.unsteady.march import March
from rocflow.solver.mac2d.unsteady.step_residual import step_residual

_MEMORY = 14  # past changes from which the next one is predicted
_WATCHED_ROWS = 1500
# A step is iterated until its corrections are this share of the time step's own error, within these bounds.
_SHARE, _TIGHTEST, _LOOSEST = 5e-3, 1e-10, 3e-5
_SMOOTH = 1e-7  # the upper bound for a march that is to be differenced
_WILDEST = 3  # a predicted change, over the largest of those
_MOST_ITERATIONS = 12
_USUAL_ITERATIONS = 2.3
_FACTORISATION = 40  # its cost, in iterations: a new one is made when that many have been spent over the usual
_KEPT_UNKNOWNS = 250_000  # in all the kept factorisations, each of which takes under a kilobyte


class ChordMarch(March):
    def __init__(self, flow: Flow, values: Values, tick: Tick, smooth: bool) -> None:
        super().__init__(flow, values, tick)
        layout, scheme = self.layout, self.operators.scheme
        self._loosest = _SMOOTH if smooth else _LOOSEST
        self._residual = step_residual(self.operators, self.diffusion)
        self._wet = np.append(layout.cuts.wet, np.ones(layout.rows - layout.grid.faces))
        self._watched = np.flatnonzero(scheme.mass)[:: max(1, layout.rows // _WATCHED_ROWS) | 1]
        self._weights = np.ones(layout.rows)  # one over the scale of each row's value

        # Of the last few steps:
        self._unknowns: deque[Floats] = deque(maxlen=_MEMORY + 2)
        self._row_values: deque[Floats] = deque(maxlen=2)
        self._seen: deque[Floats] = deque(maxlen=_MEMORY + 2)  # the values in the watched rows
        self._rate: Floats | None = None  # of the last step, unless Newton's method took it

        most = int(np.clip(_KEPT_UNKNOWNS / scheme.unknowns.count, 1, 12))
        self._kept: deque[tuple[Floats, Lu]] = deque(maxlen=most)  # each with its state's watched values
        self._wasted = float(_FACTORISATION)  # iterations over the usual, since the last factorisation
        self._scratch = [np.empty((_MOST_ITERATIONS, size)) for size in (scheme.unknowns.count, layout.rows)]
        groups = np.unique(scheme.unknowns.groups)
        self._groups = [np.flatnonzero(scheme.unknowns.groups == each) for each in groups] if layout.scalars else []

    def run_to(self, target: int) -> None:
        while self.step < target:
            self.tick()
            if not self.step or self.forcing.varies:
                self._residual.load(self.inputs(self.step + 1))
            inertia, lag = self.coefficients(self.step + 1)
            unknowns = previous = None
            if self.step >= 2 and not self.newton.depletes:
                before, last = self._row_values
                previous = last + lag * (last - before)
                with np.errstate(all="ignore"):
                    unknowns = self._iterate(inertia, previous)
            if unknowns is None or self._passes_pole(unknowns):
                self.newton_step()
                self._wasted, previous = _FACTORISATION, None
                unknowns = self._residual.unknowns(self.recent[-1])
            else:
                self.take(self._residual.fields(unknowns))
            row_values = self._residual.values(unknowns)
            self._rate = None if previous is None else inertia * (row_values - previous)
            self._unknowns.append(unknowns)
            self._row_values.append(row_values)
            self._seen.append(row_values[self._watched])

    def state(self) -> Floats:
        if self._rate is None:
            return super().state()
        return self._residual.problem.state(self.recent[-1], self._residual.of_rows(self._unknowns[-1], self._rate))

    def _passes_pole(self, unknowns: Floats) -> bool:
        if not self.operators.scheme.packing.divisors:
            return False
        before, after = (
            self.operators.divisors(self._residual.operands(each)) for each in (self._unknowns[-1], unknowns)
        )
        return bool((before * after < 0).any())

    def _lu_for(self, unknowns: Floats, row_values: Floats, inertia: float) -> Lu:
        operators, watched = self.operators, row_values[self._watched]
        if self._wasted >= _FACTORISATION:
            slopes = operators.slopes(self._residual.operands(unknowns), self.diffusion, inertia)
            lu = operators.factorised(operators.jacobian(slopes), rough=True)
            self._kept.append((watched, lu))
            self._wasted = 0
        weights = self._weights[self._watched]
        return min(self._kept, key=lambda kept: float(np.linalg.norm((kept[0] - watched) * weights)))[1]

    def _measure_scales(self, unknowns: Floats, inertia: float) -> None:
        scales = replace(self._residual.problem, inertia=inertia).scales(self._residual.operands(unknowns))
        self._weights = self._wet / scales[self.layout.row_groups]

    def _predict(self) -> tuple[Floats, float]:
        """A first guess, and the tolerance of this step.

        The recurrence that best gives the last change from those before it is applied once more. That follows a
        periodic flow far better than a polynomial does.
        """
        weights = self._weights[self._watched]
        changes = np.diff(np.array(self._seen), axis=0) * weights
        tolerance = np.abs(np.diff(changes[-3:], min(2, len(changes) - 1), axis=0)).max() * _SHARE
        recurrence = np.linalg.lstsq(changes[:-1].T, changes[-1], rcond=1e-7)[0] if len(changes) > 2 else np.ones(1)
        if np.abs(recurrence @ changes[-len(recurrence) :]).max() > _WILDEST * np.abs(changes).max():
            recurrence = np.ones(1)  # a jump after a calm was fitted to noise, and the guess would set the scales
        mixing = -np.diff(recurrence, prepend=0, append=0)
        mixing[-1] += 1
        guess = mixing @ np.array(list(self._unknowns)[-len(mixing) :])
        return guess, float(np.clip(tolerance, _TIGHTEST, self._loosest))

    def _iterate(self, inertia: float, previous: Floats) -> Floats | None:
        """The unknowns of the next step, by Anderson's acceleration of the chord method; None if that fails."""
        unknowns, tolerance = self._predict()
        (targets, moves), last = self._scratch, np.inf
        for iteration in range(1, _MOST_ITERATIONS + 1):
            residual, row_values = self._residual.tested(unknowns, inertia, previous)
            if not np.isfinite(residual).all():
                return None
            if iteration == 1:
                lu = self._lu_for(unknowns, row_values, inertia)
                if self.step < 20 or self.forcing.varies or not self.step % 10:
                    self._measure_scales(unknowns, inertia)
            change = lu.solve(-residual)
            for group in self._groups:  # a field that is still zero has no scale, beside which any noise would be huge
                if not residual[group].any():
                    change[group] = 0
            move = np.multiply(self.operators.value_of_unknowns @ change, self._weights, out=moves[iteration - 1])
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
