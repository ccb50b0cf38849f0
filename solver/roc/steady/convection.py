"""Convection that sets in from rest. Past the onset, rest and the mirror image solve a model's equations too.

The amplitude there is a square root, which the polynomial of first guesses follows badly, so a solve may end at either.
So a weak flow is followed down from a stronger one.
"""

from collections.abc import Callable

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.roc.fits import design
from rocflow.solver.roc.steady.online import Checker, Start

Solve = Callable[[Floats, Start], tuple[Floats, Floats]]  # at a point of the unit box: `(1, n)` or empty, and errors

_NEIGHBOUR = 0.15  # of a range
_WAY_DOWN = (0.6, 0.35, 0.2, 0.1, 0.04, 0.0)  # shares of the way to that neighbour
_AT_REST = 1e-4  # of the speed that the pressure could drive
_WEAK, _ALIKE, _SOLVED = 0.6, 0.1, 0.3  # relative differences in velocity


class Convection:
    """Coefficients `c` have a row for each parameter set."""

    def __init__(self, start: Start, checker: Checker, solve: Solve) -> None:
        self._start, self._mobility, self._solve = start, checker.mobility, solve
        self._velocities, self._pressures = np.split(checker.peaks, len(checker.safety), axis=1)[:2]
        steps = _NEIGHBOUR * np.eye(start.degrees.shape[1])
        self._shifts = np.vstack([0 * steps[:1], steps, -steps])

    def _speeds(self, c: Floats) -> Floats:
        return np.asarray(np.abs(c @ self._velocities).max(axis=1))

    def _rests(self, c: Floats) -> bool:
        pressure = np.abs(c @ self._pressures).max(initial=0)
        return bool((self._speeds(c) < _AT_REST * min(np.sqrt(pressure), self._mobility * pressure)).any())

    def _starting_at(self, c: Floats) -> Start:
        return self._start._replace(degrees=0 * self._start.degrees[:1], polynomial=c.astype(np.float32))

    def can_rest(self) -> bool:
        """If so, a solve that starts from nothing stays at rest."""
        middle = np.full(self._shifts.shape[1], 0.5)
        return self._rests(self._solve(middle, self._starting_at(0 * self._start.polynomial[:1]))[0])

    def correct(self, units: Floats, c: Floats, errors: Floats) -> None:
        """In place, wherever the flow that is followed down is another."""
        near = np.clip(units[:, None] + self._shifts, 0, 1)
        guesses = design(self._start.degrees, [*near.reshape(-1, units.shape[1])]) @ self._start.polynomial
        strongest = self._speeds(guesses).reshape(len(near), -1).argmax(axis=1)
        guesses = guesses[np.arange(len(near)) * len(self._shifts) + strongest]
        for k in np.flatnonzero(self._speeds(guesses - c) > _WEAK * self._speeds(guesses)):
            found = self._followed_down(near[k, strongest[k]], units[k])
            if not found and self._rests(c[k : k + 1]):  # that neighbour's own solve may have ended at rest
                others = (self._followed_down(each, units[k]) for each in np.delete(near[k], [0, strongest[k]], axis=0))
                found = next(filter(None, others), None)
            if found and self._speeds(found[0] - c[k]) > _ALIKE * self._speeds(found[0]):
                c[k], errors[k] = found

    def _followed_down(self, neighbour: Floats, unit: Floats) -> tuple[Floats, Floats] | None:
        """None if the convection dies out on the way."""
        c, errors = self._solve(neighbour, self._start)
        for share in _WAY_DOWN:
            if not len(c) or self._rests(c):
                return None
            c, errors = self._solve(unit + share * (neighbour - unit), self._starting_at(c))
        return (c, errors) if len(c) and errors[0] < _SOLVED and not self._rests(c) else None
