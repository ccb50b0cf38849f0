"""The compiled work of a moving grid: its metric, and products of the metric's factors. `motion` explains both."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled


class Pins(NamedTuple):
    """Of one axis, for compiled code."""

    owners: Ints
    marks: Floats
    turns: Floats
    reference: Floats
    before: Floats  # the share of the cell before each pin, in the two cells beside it
    wraps: bool  # the first and the last pin are one seam


@compiled
def moved_pins(pins: Pins, placed: Floats, axis: int) -> Floats:
    moved = np.empty(len(pins.marks))
    for k in range(len(moved)):
        owner = placed[pins.owners[k]]
        moved[k] = pins.marks[k] * owner[axis] + owner[2 + axis] + pins.turns[k] * placed[-1, axis]
    return moved


@compiled
def metric_of(x: Pins, y: Pins, placed: Floats, slants: Floats) -> Floats:
    """1; the scale, its inverse and the offset of each zone in x and then in y; then the slanted lengths."""
    columns, rows = len(x.marks) - 1, len(y.marks) - 1
    zones = 2 * (columns + rows + 1)
    metric = np.ones(1 + 3 * zones + columns * rows * len(slants))
    scale, inverse, offset = metric[1:], metric[1 + zones :], metric[1 + 2 * zones :]
    for axis in range(2):
        pins, first = (y, 2 * columns + 1) if axis else (x, 0)
        count = len(pins.marks)
        moved, last = moved_pins(pins, placed, axis), 2 * count - 3
        for k in range(count - 1):
            scale[first + 2 * k + 1] = (moved[k + 1] - moved[k]) / (pins.reference[k + 1] - pins.reference[k])
            if not 0 < scale[first + 2 * k + 1] < np.inf:
                return np.empty(0)
        for k in range(count):
            before = scale[first + (2 * k - 1 if k > 0 else last if pins.wraps else 1)]
            after = scale[first + (2 * k + 1 if k < count - 1 else 1 if pins.wraps else last)]
            scale[first + 2 * k] = after + pins.before[k] * (before - after)
        for zone in range(2 * count - 1):
            inverse[first + zone] = 1 / scale[first + zone]
            offset[first + zone] = moved[zone // 2] - scale[first + zone] * pins.reference[zone // 2]
    place = 1 + 3 * zones
    for i in range(columns):
        for j in range(rows):
            for slant in slants:
                metric[place] = np.sqrt(slant * scale[2 * (columns + j + 1)] ** 2 + (1 - slant) * scale[2 * i + 1] ** 2)
                place += 1
    return metric


@compiled
def products(factors: Ints, metric: Floats) -> Floats:
    """The product of each row of `factors` `(count, depth)`, which index the metric."""
    result = np.ones(len(factors))
    for k in range(len(factors)):
        for depth in range(factors.shape[1]):
            result[k] *= metric[factors[k, depth]]
    return result


@compiled
def fill_metrics(x: Pins, y: Pins, placings: Floats, slants: Floats, out: Floats) -> None:
    """`metric_of` for many sets, into the start of each row of `out`. A row whose pins are out of order is left."""
    for k in range(len(placings)):
        for j, value in enumerate(metric_of(x, y, placings[k], slants)):
            out[k, j] = value
