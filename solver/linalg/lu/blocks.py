"""LU factors of a matrix whose groups of unknowns read each other only in part, as a flow's species do."""

import graphlib
import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.linalg.lu.sparse import SparseLu


class _Block(NamedTuple):
    unknowns: Ints
    rows: csr_array  # of the whole matrix
    factors: SparseLu


class BlockLu:
    """Groups that read each other are factorised together, and each such block by itself. It solves exactly.

    So the cost of unknowns that are only carried along grows with their number, and not with its cube.
    """

    def __init__(self, matrix: csr_array, groups: Ints, kinds: Ints, *, rough: bool = False) -> None:
        self._blocks = []
        for unknowns in _in_order(matrix, groups):
            rows = matrix[unknowns]
            factors = SparseLu(
                csr_array(rows[:, unknowns]), np.unique(kinds[unknowns], return_inverse=True)[1], rough=rough
            )
            self._blocks.append(_Block(unknowns, rows, factors))
        self.sign = math.prod(each.factors.sign for each in self._blocks)

    def solve(self, source: Floats) -> Floats:
        found = np.zeros(len(source))
        for unknowns, rows, factors in self._blocks:
            found[unknowns] = factors.solve(source[unknowns] - rows @ found)
        return found


def _in_order(matrix: csr_array, groups: Ints) -> list[Ints]:
    """The unknowns of each block, after those of the blocks that it reads."""
    count = int(groups.max()) + 1
    pairs = np.repeat(count * groups, np.diff(matrix.indptr)) + groups[matrix.indices]
    reads = np.bincount(pairs, matrix.data != 0, count**2).reshape(count, count) > 0
    blocks = csgraph.connected_components(csr_array(reads), connection="strong")[1]
    graph = {
        block: set(blocks[reads[blocks == block].any(axis=0)].tolist()) - {block}
        for block in np.unique(blocks[groups]).tolist()
    }
    return [np.flatnonzero(blocks[groups] == block) for block in graphlib.TopologicalSorter(graph).static_order()]
