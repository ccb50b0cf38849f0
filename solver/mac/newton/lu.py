"""Sparse LU factors of a Jacobian whose unknowns are already in a good order."""

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled
from rocflow.solver.mac.superlu import Factors

_PIVOT = 1e-4  # of its column. Each pivot off the diagonal adds fill, and the iteration mends a little round-off


@compiled
def _is_odd(permutation: Ints) -> bool:
    seen, swaps = np.zeros(len(permutation), np.bool_), 0
    for start in range(len(permutation)):
        place = start
        while not seen[place]:
            seen[place], place = True, permutation[place]
            swaps += place != start
    return swaps % 2 == 1


class SparseLu:
    """Raises RuntimeError if the matrix is singular."""

    def __init__(self, matrix: csr_array) -> None:
        self.scale = 1 / np.sqrt(np.abs(matrix.diagonal()) + 1e-300)
        data = matrix.data * np.repeat(self.scale, np.diff(matrix.indptr)) * self.scale[matrix.indices]
        scaled = csc_array(csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape))
        options = {"SymmetricMode": True, "Equil": False}
        self.lu = Factors(scaled, permc_spec="NATURAL", diag_pivot_thresh=_PIVOT, options=options)

    def solve(self, source: Floats) -> Floats:
        return np.asarray(self.scale * self.lu.solve(self.scale * source))

    @cached_property
    def sign(self) -> int:
        """Of the determinant. It changes whenever a real eigenvalue passes zero."""
        odd = np.count_nonzero(self.lu.U.diagonal() < 0) + _is_odd(self.lu.perm_r) + _is_odd(self.lu.perm_c)
        return -1 if odd % 2 else 1
