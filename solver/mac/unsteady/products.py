"""The multiplied terms of every row, in one pass over their coefficients."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled
from rocflow.solver.mac.scheme.operators import Operators
from rocflow.solver.mac.scheme.slots import ACROSS, ALONG, CROSS, FURTHER, OWN


class Products(NamedTuple):
    """A sparse matrix on the unknowns, with the terms of one row next to each other in the pairs that multiply."""

    pointers: Ints
    columns: Ints
    weights: Floats
    order: Ints  # of the terms

    @classmethod
    def of(cls, operators: Operators) -> "Products":
        order, rows = np.r_[OWN, ALONG, CROSS, ACROSS, FURTHER : operators.scheme.term_count], operators.layout.rows
        matrix = csr_array(operators.on_unknowns[(np.arange(rows)[:, None] + rows * order).ravel()])
        return cls(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data, order)

    def arranged(self, terms: Floats) -> Floats:
        return np.ascontiguousarray(terms[self.order].T)


@compiled
def multiply(products: Products, unknowns: Floats, base: Floats) -> tuple[Floats, Floats]:
    """Each row's sum of products, and its `own`. `base` is the `arranged` terms where the unknowns are zero."""
    (rows, count), pointers, columns, weights = base.shape, products.pointers, products.columns, products.weights
    sums, own = np.empty(rows), np.empty(rows)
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
                own[i] = first
        sums[i] = total
    return sums, own
