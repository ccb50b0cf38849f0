"""LU factors repacked for thousands of solves: dense blocks in single precision, with one set of indices for each.

A solve is bound by memory, and these are a third of SuperLU's bytes. They only precondition an exact residual.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled, compiled_sums
from rocflow.solver.mac.newton.lu import SparseLu

_NEGLIGIBLE = 1e-12  # smaller entries would breed denormal numbers, which are slow


class Blocks(NamedTuple):
    """Runs of lines (columns of L, or rows of U) that share their indices. Each line starts at its diagonal."""

    starts: Ints  # (blocks + 1, 3): the first line, index and value
    indices: Ints
    values: Floats


@compiled
def _blocks(pointers: Ints, indices: Ints, data: Floats) -> Blocks:
    count = len(pointers) - 1
    starts, kept = np.zeros((count + 1, 3), np.int64), np.empty(len(indices), np.int32)
    values, places = np.zeros(2 * len(data), np.float32), np.full(count, -1)
    block = line = used = filled = 0
    while line < count:
        shared = np.sort(indices[pointers[line] : pointers[line + 1]])
        kept[used : used + len(shared)] = shared
        for k in range(len(shared)):
            places[shared[k]] = k
        for k in range(len(shared)):
            fits = line < count and shared[k] == line and 2 * (pointers[line + 1] - pointers[line]) >= len(shared) - k
            for entry in range(pointers[line], pointers[line + 1] if fits else 0):
                fits &= places[indices[entry]] >= 0
            if not fits:
                break
            for entry in range(pointers[line], pointers[line + 1]):
                if abs(data[entry]) > _NEGLIGIBLE or indices[entry] == line:
                    values[filled + places[indices[entry]] - k] = data[entry]
            line, filled = line + 1, filled + len(shared) - k
        for index in shared:
            places[index] = -1
        block, used = block + 1, used + len(shared)
        starts[block, 0], starts[block, 1], starts[block, 2] = line, used, filled
    return Blocks(starts[: block + 1].copy(), kept[:used].copy(), values[:filled].copy())


@compiled_sums
def _solve(lower: Blocks, upper: Blocks, x: Floats) -> None:
    work = np.empty_like(x)
    for block in range(len(lower.starts) - 1):
        indices, at = lower.indices[lower.starts[block, 1] : lower.starts[block + 1, 1]], lower.starts[block, 2]
        for k in range(len(indices)):
            work[k] = x[indices[k]]
        for k in range(lower.starts[block + 1, 0] - lower.starts[block, 0]):
            known, rest, line = work[k], work[k + 1 : len(indices)], lower.values[at + 1 :]
            for i in range(len(rest)):
                rest[i] -= known * line[i]
            at += len(indices) - k
        for k in range(len(indices)):
            x[indices[k]] = work[k]
    for block in range(len(upper.starts) - 2, -1, -1):
        indices, at = upper.indices[upper.starts[block, 1] : upper.starts[block + 1, 1]], upper.starts[block + 1, 2]
        for k in range(len(indices)):
            work[k] = x[indices[k]]
        for k in range(upper.starts[block + 1, 0] - upper.starts[block, 0] - 1, -1, -1):
            at -= len(indices) - k
            total, rest, line = np.float32(0), work[k + 1 : len(indices)], upper.values[at + 1 :]
            for i in range(len(rest)):
                total += rest[i] * line[i]
            work[k] = (work[k] - total) / upper.values[at]
            x[indices[k]] = work[k]


class PackedLu:
    def __init__(self, matrix: csr_array) -> None:
        factors = SparseLu(matrix)
        self._scale, lu = factors.scale, factors.lu
        self._rows, self._columns = np.argsort(lu.perm_r), lu.perm_c.copy()
        self._blocks = [_blocks(each.indptr, each.indices, each.data) for each in (csc_array(lu.L), csr_array(lu.U))]

    def solve(self, source: Floats) -> Floats:
        scaled = (source * self._scale)[self._rows]
        size = np.abs(scaled).max() + 1e-300
        x = (scaled / size).astype(np.float32) + np.float32(_NEGLIGIBLE)
        _solve(self._blocks[0], self._blocks[1], x)
        return np.asarray(x[self._columns] * (size * self._scale))
