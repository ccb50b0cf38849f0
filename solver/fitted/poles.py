"""A scale for a number that soars toward part of the ranges, as a pressure drop does where a gap closes.

Its logarithm soars too, but a negative power of it goes smoothly to zero, as the gap does.
"""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats

_POWERS = (-0.25, -0.5, -1.0)  # each that is tried costs training a search for a kernel
_LOPSIDED = 5.0  # how many times further from the median the soaring end lies than the other end
_NEAREST = 0.5  # of the least sample on this scale. A fit may pass through zero, where the number would be infinite


class Pole(NamedTuple):
    """The scale `(sign * (number - origin)) ** power`. Its parts may be arrays that broadcast with the numbers."""

    sign: Floats
    origin: Floats
    power: Floats

    def tamed(self, numbers: Floats) -> Floats:
        return np.asarray((self.sign * (numbers - self.origin)) ** self.power)

    def slopes(self, tamed: Floats) -> Floats:
        """The magnitude of the numbers' derivative by their `tamed` values."""
        return np.asarray(tamed ** (1 / self.power - 1) / np.abs(self.power))

    def restored(self, tamed: Floats, errors: Floats, least: Floats) -> tuple[Floats, Floats]:
        """The numbers and their standard errors, from a fit of samples whose smallest tamed value is `least`."""
        held = np.maximum(tamed, _NEAREST * least)
        return self.origin + self.sign * held ** (1 / self.power), (errors + held - tamed) * self.slopes(held)


def poles_for(numbers: Floats) -> list[Pole]:
    """Those that are worth trying. A constant that is added to the numbers moves only the origin."""
    for sign in (1.0, -1.0):
        low, middle, high = np.quantile(sign * numbers, [0, 0.5, 1])
        if high - middle > _LOPSIDED * (middle - low) > 0:
            origin = sign * (low - (middle - low))
            if sign * origin < low:  # or the numbers differ only by round-off
                return [Pole(*np.array([sign, origin, power])) for power in _POWERS]
    return []
