"""Block LU factors, front by front, with the arithmetic in dense BLAS. Rows are exchanged only within a front's pivots.

A front is `[[P, B], [C, D]]`, with its pivots first. It keeps P⁻¹, C and W = P⁻¹B, one after the other, and its update
is D − CW. All blocks are in Fortran's order.
"""

import numpy as np
from scipy.sparse import csc_array, csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import External, compiled
from rocflow.solver.linalg.lu.fronts import BORDER, CHILD, FACTORS, PIVOTS, SIBLING, UPDATE, fronts_of, pattern

_dgetrf, _dgetri = External("cython_lapack", "dgetrf", 6), External("cython_lapack", "dgetri", 7)
_dgemm = External("cython_blas", "dgemm", 13)

_MOST_GROWTH = 1e5  # of an entry of W. A larger one asks for a pivot from outside the front
_NEGLIGIBLE = 1e-12  # in single precision, smaller entries would breed denormal numbers, which are slow
_PLAIN = np.array([ord("N")], np.uint8)
_SCALARS = np.array([1.0, 0.0, -1.0])

Entries = tuple[Ints, Ints, Floats]  # a compressed matrix's starts, indices and values


class UnstablePivotError(Exception):
    """The matrix may still be regular."""


class FrontalFactors:
    def __init__(self, matrix: csr_array, precision: type) -> None:
        by_column = csc_array(matrix)
        fronts = self._fronts = fronts_of(matrix, by_column)
        self._values = np.empty(fronts.table[-1, FACTORS])
        entries = [(*pattern(each), each.data) for each in (matrix, by_column)]
        work = np.empty(fronts.widest**2), np.empty(fronts.stack + 1), np.empty((3, matrix.shape[0] + 4), np.int32)
        self.sign = _factorise(entries[0], entries[1], fronts.table, fronts.borders, self._values, work)
        if not self.sign:
            raise UnstablePivotError
        if precision is np.float32:
            self._values = self._values.astype(np.float32)
            self._values[np.abs(self._values) < _NEGLIGIBLE] = 0

    def solve(self, source: Floats) -> Floats:
        kind, size = self._values.dtype, np.abs(source).max(initial=0) + 1e-300
        x = (source / size + _NEGLIGIBLE * (kind == np.float32)).astype(kind, copy=False)
        known, product = np.empty((2, self._fronts.widest), kind)
        _substitute(self._fronts.table, self._fronts.borders, self._values, x, known, product)
        return np.asarray(x * np.float64(size))


@compiled
def _factorise(
    by_row: Entries, by_column: Entries, table: Ints, borders: Ints, values: Floats, work: tuple[Floats, Floats, Ints]
) -> int:
    """Gives the determinant's sign, or 0 if a front has no stable pivots."""
    block, stack, integers = work
    places, local, sizes, sign = integers[0], integers[1], integers[2], 1
    for front in range(len(table) - 1):
        first, stop = table[front, PIVOTS], table[front + 1, PIVOTS]
        border = borders[table[front, BORDER] : table[front + 1, BORDER]]
        p, r = stop - first, len(border)
        m = p + r
        for k in range(p):
            places[first + k] = k
        for k in range(r):
            places[border[k]] = p + k

        for k in range(m * m):
            block[k] = 0
        for pivot in range(first, stop):
            starts, columns, entries = by_row
            for entry in range(starts[pivot], starts[pivot + 1]):
                if columns[entry] >= stop:
                    block[pivot - first + m * places[columns[entry]]] += entries[entry]
            starts, rows, entries = by_column
            for entry in range(starts[pivot], starts[pivot + 1]):
                if rows[entry] >= first:
                    block[places[rows[entry]] + m * (pivot - first)] += entries[entry]

        child = table[front, CHILD]
        while child >= 0:
            size = table[child + 1, BORDER] - table[child, BORDER]
            for k in range(size):
                local[k] = places[borders[table[child, BORDER] + k]]
            for j in range(size):
                column, update = block[m * local[j] :], stack[table[child, UPDATE] + j * size :]
                for i in range(size):
                    column[np.uint32(local[i])] += update[i]  # an unsigned index is not checked for wrapping
            child = table[child, SIBLING]

        sign *= _eliminate(block, p, r, values[table[front, FACTORS] :], stack[table[front, UPDATE] :], local, sizes)
        if not sign:
            break
    return sign


@compiled
def _copy(block: Floats, stride: int, rows: int, columns: int, out: Floats) -> None:
    for j in range(columns):
        source, target = block[stride * j :], out[rows * j :]
        for i in range(rows):
            target[i] = source[i]


@compiled
def _eliminate(block: Floats, p: int, r: int, out: Floats, update: Floats, swaps: Ints, sizes: Ints) -> int:
    """One front's factors and update. Gives the sign of its pivots' determinant, or 0 if they are unstable."""
    m, sign = p + r, 1
    inverse, lower, upper = out, out[p * p :], out[p * m :]
    _copy(block, m, p, p, inverse)
    _copy(block[p:], m, r, p, lower)
    _copy(block[p * m + p :], m, r, r, update)

    sizes[0], sizes[1], sizes[2], sizes[3] = p, r, m, p * m
    pivots, border, whole, spare = sizes.ctypes, sizes[1:].ctypes, sizes[2:].ctypes, sizes[3:].ctypes
    status = sizes[4:].ctypes
    _dgetrf(pivots, pivots, inverse.ctypes, pivots, swaps.ctypes, status)
    for k in range(p):
        pivot = inverse[k * (p + 1)]
        sign *= ((pivot > 0) - (pivot < 0)) * (1 if swaps[k] == k + 1 else -1)
    _dgetri(pivots, inverse.ctypes, pivots, swaps.ctypes, block.ctypes, spare, status)  # works where P and C were
    if r:
        plain, one, zero, minus_one = _PLAIN.ctypes, _SCALARS.ctypes, _SCALARS[1:].ctypes, _SCALARS[2:].ctypes
        b, c, w = block[p * m :].ctypes, lower.ctypes, upper.ctypes
        _dgemm(plain, plain, pivots, border, pivots, one, inverse.ctypes, pivots, b, whole, zero, w, pivots)
        _dgemm(plain, plain, border, border, pivots, minus_one, c, border, w, pivots, one, update.ctypes, border)
    is_stable = True
    for k in range(p * r):
        is_stable &= abs(upper[k]) < _MOST_GROWTH
    return sign * is_stable


@compiled
def _multiply(values: Floats, start: int, rows: int, vector: Floats, first: int, columns: int, out: Floats) -> None:
    """The block at `start` times the part of `vector` from `first`. On blocks this small, BLAS takes twice as long."""
    count = np.uint64(rows)  # an unsigned index is not checked for wrapping, so that the loops vectorise
    for i in range(count):
        out[i] = 0
    for j in range(0, columns - 3, 4):
        a, b, c, d = vector[first + j], vector[first + j + 1], vector[first + j + 2], vector[first + j + 3]
        at_a = np.uint64(start + j * rows)
        at_b, at_c, at_d = at_a + count, at_a + count + count, at_a + count + count + count
        for i in range(count):
            out[i] += (a * values[at_a + i] + b * values[at_b + i]) + (c * values[at_c + i] + d * values[at_d + i])
    for j in range(columns - columns % 4, columns):
        a, at_a = vector[first + j], np.uint64(start + j * rows)
        for i in range(count):
            out[i] += a * values[at_a + i]


@compiled
def _substitute(table: Ints, borders: Ints, values: Floats, x: Floats, known: Floats, product: Floats) -> None:
    """Forward through the fronts, and back."""
    for front in range(len(table) - 1):
        first, border, blocks = table[front, PIVOTS], table[front, BORDER], table[front, FACTORS]
        p, r = table[front + 1, PIVOTS] - first, table[front + 1, BORDER] - border
        _multiply(values, blocks, p, x, first, p, product)
        for k in range(p):
            x[first + k] = product[k]
        _multiply(values, blocks + p * p, r, x, first, p, product)
        for k in range(r):
            x[borders[border + k]] -= product[k]
    for front in range(len(table) - 2, -1, -1):
        first, border, blocks = table[front, PIVOTS], table[front, BORDER], table[front, FACTORS]
        p, r = table[front + 1, PIVOTS] - first, table[front + 1, BORDER] - border
        for k in range(r):
            known[k] = x[borders[border + k]]
        _multiply(values, blocks + p * (p + r), p, known, 0, r, product)
        for k in range(p):
            x[first + k] -= product[k]
