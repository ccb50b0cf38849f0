"""Tells temperatures from their differences, since only a temperature moves with the zero of its scale.

`T_in + 5 K` and `T - 300 K` are both sound. So each addend that may be either is kept in doubt, until the use of the
sum shows how many of them are temperatures. That count, with their weights, is its *level*: 1, or 0 for a difference.
"""

import itertools
import math
from typing import NamedTuple

from rocflow.solver.errors import InvalidInputError

CERTAIN, LIKELY, PLAUSIBLE, UNLIKELY = math.inf, 2.0, 1.0, -1.0  # that an addend is a temperature
_COLDEST = 150.0  # a smaller number of kelvins is likelier to be a difference
_MOST_IN_DOUBT = 10


class Addend(NamedTuple):
    weight: float
    offset: float  # what it gains on the flow's scale, if it is a temperature
    odds: float


Addends = tuple[Addend, ...]
A_TEMPERATURE: Addends = (Addend(1, 0.0, CERTAIN),)


def odds_of(zero: float, degrees: float | None) -> float:
    """For so many kelvins above this zero of a scale, if that is known."""
    if zero or degrees is None:
        return PLAUSIBLE
    return LIKELY if degrees >= _COLDEST else UNLIKELY


def weighted(addends: Addends, factor: float) -> Addends:
    return tuple(each._replace(weight=each.weight * factor) for each in addends)


def has_temperature(addends: Addends) -> bool:
    return any(each.odds == CERTAIN for each in addends)


def settled(addends: Addends, levels: tuple[int, ...] = (0, 1)) -> tuple[float, float]:
    """What must be added to their sum, and its level: the likeliest reading that has one of these `levels`."""
    certain = sum(each.weight for each in addends if each.odds == CERTAIN)
    doubtful = [each for each in addends if each.odds != CERTAIN]
    if len(doubtful) > _MOST_IN_DOUBT:
        raise InvalidInputError(f"it adds up over {_MOST_IN_DOUBT} temperatures; use fewer.")
    readings = []
    for picks in itertools.product((True, False), repeat=len(doubtful)):
        chosen = [*itertools.compress(doubtful, picks)]
        level = round(certain + sum(each.weight for each in chosen), 9)
        rank = level in levels, sum(each.odds for each in chosen)
        readings.append((rank, sum(each.weight * each.offset for each in chosen), level))
    best, offset, level = max(readings, key=lambda reading: reading[0])
    if any(rank == best and not math.isclose(other, offset, abs_tol=1e-9) for rank, other, _ in readings):
        raise InvalidInputError(
            "it does not show which of its temperatures is a difference; give each a unit, and write differences in K."
        )
    return offset, level
