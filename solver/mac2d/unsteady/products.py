"""The products of every row's pairs of operands, in one pass over their coefficients."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled


class Pairs(NamedTuple):
    """A sparse matrix from the unknowns to the paired operands, with those of one row next to each other."""

    pointers: Ints
    columns: Ints
    weights: Floats


@compiled
def multiply(pairs: Pairs, unknowns: Floats, base: Floats) -> tuple[Floats, Floats]:
    """Each row's sum of products, and its first operand. `base` `(rows, operands)` is at zero unknowns."""
    (rows, count), pointers, columns, weights = base.shape, pairs.pointers, pairs.columns, pairs.weights
    sums, values = np.empty(rows), np.empty(rows)
    for i in range(rows):
        total = 0.0
        for k in range(0, count, 2):
            first, second, at = base[i, k], base[i, k + 1], i * count + k
            for entry in range(pointers[at], pointers[at + 1]):
                first += weights[entry] * unknowns[columns[entry]]
            for entry in range(pointers[at + 1], pointers[at + 2]):
                second += weights[entry] * unknowns[columns[entry]]
            total += first * second
            if k == 0:
                values[i] = first
        sums[i] = total
    return sums, values
