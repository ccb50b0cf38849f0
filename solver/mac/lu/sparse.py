"""Sparse LU factors of a matrix whose unknowns are already in a good order."""

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import ConvergenceError, OutOfMemoryError
from rocflow.solver.mac.lu.multifrontal import FrontalFactors, UnstablePivotError
from rocflow.solver.mac.lu.superlu import Factors

_PIVOT = 1e-4  # of its column. Each pivot off the diagonal adds fill, and the iteration mends a little round-off


class SingularError(ConvergenceError):
    pass


def _swaps(permutation: Ints) -> int:
    count = len(permutation)
    cycles = connected_components(csr_array((np.ones(count), permutation, np.arange(count + 1))))[0]
    return int(count - cycles)


class _PivotedFactors(Factors):
    """SuperLU's, which are several times slower, but may take a pivot from any row."""

    def __init__(self, matrix: csr_array) -> None:
        options = {"SymmetricMode": True, "Equil": False}
        try:
            super().__init__(csc_array(matrix), permc_spec="NATURAL", diag_pivot_thresh=_PIVOT, options=options)
        except RuntimeError:
            raise SingularError("The flow's equations are singular, or their numbers overflow; rescale it.") from None
        flips = np.count_nonzero(self.U.diagonal() < 0) + _swaps(self.perm_r) + _swaps(self.perm_c)
        self.sign = -1 if flips % 2 else 1


class SparseLu:
    """Raises SingularError if the matrix is singular.

    `rough` factors are kept in single precision. They serve to precondition the thousands of solves of a march.
    """

    def __init__(self, matrix: csr_array, *, rough: bool = False) -> None:
        self._scale = 1 / np.sqrt(np.abs(matrix.diagonal()) + 1e-300)
        data = matrix.data * np.repeat(self._scale, np.diff(matrix.indptr)) * self._scale[matrix.indices]
        scaled = csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
        self._factors: FrontalFactors | _PivotedFactors
        try:
            self._factors = FrontalFactors(scaled, np.float32 if rough else np.float64)
        except UnstablePivotError:
            self._factors = _PivotedFactors(scaled)
        except MemoryError:
            raise OutOfMemoryError from None
        self.sign = self._factors.sign  # of the determinant. It changes whenever a real eigenvalue passes zero

    def solve(self, source: Floats) -> Floats:
        return np.asarray(self._scale * self._factors.solve(self._scale * source))
