"""The quantities that the tolerance is on, and their standard errors, from a fit of their readings."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.post.quantities import Quantities

ESTIMATE, BAR = 3.0, 4.0  # standard errors: in what is compared with a tolerance, and in an error bar
_DECADE = 10.0  # a quantity whose largest magnitude is more times its usual one is judged by its own size


class Scales(NamedTuple):
    """What the quantities' errors are relative to: the largest magnitude, unless a quantity spans decades."""

    least: Floats  # (quantities,)
    is_wide: np.ndarray  # (quantities,): whether the magnitude at hand counts, where that is more

    @classmethod
    def of(cls, truths: Floats, bars: Floats, round_off: Floats, tolerance: float) -> "Scales":
        """From the quantities `(samples, nodes, quantities)`, the grid's bars at any samples, and each's round-off."""
        sizes, largest = _sizes(truths), _sizes(truths).max(axis=0)
        is_one_signed = ~((truths > 0).any(axis=(0, 1)) & (truths < 0).any(axis=(0, 1)))
        quartile, median = np.transpose([*map(_quartile_and_median, sizes.T)])
        usual = np.where(is_one_signed, quartile, median)
        of_grid = _sizes(bars) if len(bars) else np.zeros((1, len(largest)))
        is_wide = (largest > _DECADE * usual) & (median > np.maximum(np.median(of_grid, axis=0), round_off))
        # A quantity that is zero but for the grid's error, as a symmetric body's lift is, is fitted to that error.
        noise = np.maximum(of_grid.max(axis=0), round_off)
        return cls(np.where(is_wide, usual, np.where(largest > noise, largest, noise / tolerance + 1e-300)), is_wide)

    def at(self, quantities: Floats) -> Floats:
        """For `(..., nodes, quantities)`; the axis of nodes has one entry."""
        sizes = np.abs(quantities)
        if sizes.shape[-2] > 1:
            sizes = sizes.max(axis=-2, keepdims=True)
        return np.asarray(np.fmax(self.least, np.where(self.is_wide, sizes, 0)))


def _quartile_and_median(sizes: Floats) -> Floats:
    """Of the samples that have a value."""
    return np.quantile(sizes[sizes > 0], [0.25, 0.5]) if sizes.any() else np.zeros(2)


def _sizes(histories: Floats) -> Floats:
    return np.asarray(np.abs(np.nan_to_num(histories, posinf=0, neginf=0)).max(axis=1))


@cache
def _each_in_turn(count: int) -> Floats:
    """`(count + 1, 1, count)`. The last block moves no reading."""
    return np.eye(count + 1, count)[:, None]


def responses(
    quantities: Quantities, values: Mapping[str, Any], times: Floats | None, readings: Floats, errors: Floats
) -> tuple[Floats, Floats]:
    """The quantities `(rows, quantities)`, and how far each reading's error moves them: `(readings, rows, quantities)`.

    `readings` and `errors` are `(rows, readings)`. Each of `values`, and `times`, may have an entry for each row.
    """
    rows, count = readings.shape
    moved = readings + errors * _each_in_turn(count)
    tiled = {name: np.tile(each, count + 1) if type(each) is np.ndarray else each for name, each in values.items()}
    clock = None if times is None else np.tile(times, count + 1)
    results = quantities.evaluate(tiled, clock, moved.reshape(rows * (count + 1), count)).reshape(count + 1, rows, -1)
    return results[-1], results[:-1] - results[-1]


def combined(moves: Floats) -> Floats:
    """The standard errors from `responses`."""
    return np.sqrt(np.square(moves).sum(axis=0))
