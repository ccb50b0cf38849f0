"""Algebraic multigrid for advection and diffusion, by Notay's pairwise aggregation and K-cycle.

Pairs are chosen by the matrix, so stretched cells and conductivities that jump need nothing more.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled

_COARSEST = 1000  # unknowns, which are solved directly
_PASSES = 2  # of pairing on each level. More make cheaper cycles, and need more of them
_WORST_PAIR = 10.0  # by Napov and Notay's measure, which bounds the two-grid condition number
_DOMINANT = 5.0  # times its couplings: a row with such a diagonal is left to the smoother
_ENOUGH = 0.25  # of the residual. If one coarse cycle leaves less, there is no second


class Multigrid:
    """Of a matrix whose diagonal is positive and about dominant."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._matrix, self._inverse = matrix, 1 / matrix.diagonal()
        self._coarse: Multigrid | None = None
        # Unsigned indices are quicker, and are safe since the matrix has fewer than 2³¹ entries.
        starts, columns = (
            each.astype(np.int32, copy=False).view(np.uint32) for each in (matrix.indptr, matrix.indices)
        )
        self._rows = starts, columns, matrix.data
        if matrix.shape[0] <= _COARSEST:
            self._solve = splu(matrix.tocsc()).solve
            return
        self._aggregates, coarse, smoothed = np.arange(matrix.shape[0]), matrix, matrix.diagonal()
        for k in range(_PASSES):
            pairs, count = _pair(coarse.indptr, coarse.indices, coarse.data, smoothed, k == 0, _WORST_PAIR)
            if count > 0.8 * len(pairs):
                pairs, count = _pair(coarse.indptr, coarse.indices, coarse.data, smoothed, k == 0, np.inf)
            coarse = sparse.csr_array(_galerkin(coarse.indptr, coarse.indices, coarse.data, pairs, count), (count,) * 2)
            self._aggregates, smoothed = np.append(pairs, count)[self._aggregates], coarse.diagonal()
        self._solve = None
        if 0 < coarse.shape[0] < 0.9 * matrix.shape[0]:
            self._coarse = Multigrid(coarse)

    def cycle(self, rhs: Floats) -> Floats:
        if self._solve is not None:
            return np.asarray(self._solve(rhs))
        x = np.zeros(len(rhs))
        _sweep(*self._rows, self._inverse, rhs, x, 1)
        if self._coarse is not None:
            residual = np.zeros(len(self._coarse._inverse) + 1)
            _restrict(*self._rows, rhs, x, self._aggregates, residual)
            x += np.append(self._coarse._accelerated(residual[:-1]), 0).take(self._aggregates)
        _sweep(*self._rows, self._inverse, rhs, x, -1)
        return x

    def _accelerated(self, rhs: Floats) -> Floats:
        """Up to two cycles, combined so that what they leave is orthogonal to both."""
        first = self.cycle(rhs)
        if self._solve is not None or not first.any():
            return first
        image = self._matrix @ first
        weight = (first @ rhs) / (first @ image)
        left = rhs - weight * image
        if left @ left < _ENOUGH**2 * (rhs @ rhs):
            return np.asarray(weight * first)
        second = self.cycle(left)
        both, images = np.array([first, second]), np.array([image, self._matrix @ second])
        return np.asarray(np.linalg.lstsq(both @ images.T, both @ rhs)[0] @ both)


@compiled
def _left(starts: Ints, columns: Ints, entries: Floats, rhs: Floats, x: Floats, row: int) -> float:
    total = rhs[row]
    for k in range(starts[row], starts[row + 1]):
        total -= entries[k] * x[columns[k]]
    return float(total)


@compiled
def _sweep(starts: Ints, columns: Ints, entries: Floats, inverses: Floats, rhs: Floats, x: Floats, way: int) -> None:
    """Gauss and Seidel's."""
    for step in range(len(x)):
        row = step if way > 0 else len(x) - 1 - step
        x[row] += _left(starts, columns, entries, rhs, x, row) * inverses[row]


@compiled
def _restrict(
    starts: Ints, columns: Ints, entries: Floats, rhs: Floats, x: Floats, aggregates: Ints, found: Floats
) -> None:
    for row in range(len(x)):
        found[aggregates[row]] += _left(starts, columns, entries, rhs, x, row)


@compiled
def _pair(
    starts: Ints, columns: Ints, entries: Floats, diagonal: Floats, drops: bool, worst: float
) -> tuple[Ints, int]:
    """Each row's pair, and their count. A row that is dropped has that count."""
    size, count = len(diagonal), 0
    pairs = np.full(size, -1, np.int32)
    for row in range(size if drops else 0):
        others = -diagonal[row]
        for k in range(starts[row], starts[row + 1]):
            others += abs(entries[k])
        if diagonal[row] > _DOMINANT * others:
            pairs[row] = size
    for row in range(size):
        if pairs[row] >= 0:
            continue
        best, least = row, worst
        for k in range(starts[row], starts[row + 1]):
            other = columns[k]
            if other == row or pairs[other] >= 0:
                continue
            coupling = -entries[k] / 2
            for j in range(starts[other], starts[other + 1]):
                coupling -= entries[j] / 2 if columns[j] == row else 0.0
            measure = 1 / (coupling / diagonal[row] + coupling / diagonal[other])
            if coupling > 0 and measure < 0.99 * least:  # round-off must not choose between equals
                best, least = other, measure
        pairs[row], pairs[best] = count, count
        count += 1
    for row in range(size):
        pairs[row] = min(pairs[row], count)
    return pairs, count


@compiled
def _galerkin(starts: Ints, columns: Ints, entries: Floats, pairs: Ints, count: int) -> tuple[Floats, Ints, Ints]:
    """The sums over each two pairs, as a sparse matrix takes them."""
    members = np.full((count + 1, 2), -1, np.int32)
    for row in range(len(pairs)):
        members[pairs[row], int(members[pairs[row], 0] >= 0)] = row
    sums, their_columns = np.zeros(len(entries)), np.empty(len(entries), np.int32)
    their_starts, places, filled = np.zeros(count + 1, np.int32), np.full(count, -1, np.int32), 0
    for pair in range(count):
        for row in members[pair]:
            for k in range(starts[row], starts[row + 1] if row >= 0 else 0):
                column = pairs[columns[k]]
                if column < count:
                    if places[column] < their_starts[pair]:
                        places[column], their_columns[filled] = filled, column
                        filled += 1
                    sums[places[column]] += entries[k]
        their_starts[pair + 1] = filled
    return sums[:filled], their_columns[:filled], their_starts
