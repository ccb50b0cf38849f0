"""Sparse LU factors of a matrix whose unknowns are already in a good order."""

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import ConvergenceError, OutOfMemoryError
from rocflow.solver.linalg.lu.multifrontal import FrontalFactors, UnstablePivotError
from rocflow.solver.linalg.lu.superlu import Factors

_PIVOT = 1e-4  # of its column. Each pivot off the diagonal adds fill, and the iteration mends a little round-off
# Of the diagonal: what is left of one kind's pull on another that does not pull back. A weak one takes no pivot, so a
# fluid at rest stays exactly so. Single precision would lose it.
_ONE_WAY, _ROUGH_ONE_WAY = 1e-6, 1e-2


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


def _balance(matrix: csr_array, kinds: Ints, one_way: float) -> Floats:
    """A unit for each unknown, in which the kinds pull on each other about equally, whatever units they came in.

    It is the least-squares fit of the logarithms of the blocks' sizes.
    """
    count = int(kinds.max()) + 1
    blocks = np.repeat(count * kinds, np.diff(matrix.indptr)) + kinds[matrix.indices]
    sums = np.bincount(blocks, np.abs(matrix.data), count**2).reshape(count, count)
    pulled, pulling = np.nonzero((sums > 0) & (sums < np.inf))
    sizes = sums[pulled, pulling] / np.bincount(kinds)[pulled]
    differences = np.eye(count)[pulled] - np.eye(count)[pulling]
    return np.asarray(np.exp(np.linalg.lstsq(differences, np.log(sizes / one_way))[0])[kinds])


def _scaled(matrix: csr_array, by_row: Floats, by_column: Floats) -> csr_array:
    data = matrix.data * np.repeat(by_row, np.diff(matrix.indptr)) * by_column[matrix.indices]
    return csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


class SparseLu:
    """Raises SingularError if the matrix is singular.

    `kinds` numbers the unknowns by their dimension, such as ψ and T, so that no pivot depends on the units.
    `rough` factors are kept in single precision. They serve to precondition the thousands of solves of a march.
    """

    def __init__(self, matrix: csr_array, kinds: Ints | None = None, *, rough: bool = False) -> None:
        self._by_row = self._by_column = 1 / np.sqrt(np.abs(matrix.diagonal()) + 1e-300)
        scaled = _scaled(matrix, self._by_row, self._by_column)
        if kinds is not None and (kinds != kinds[:1]).any():
            units = _balance(scaled, kinds, _ROUGH_ONE_WAY if rough else _ONE_WAY)
            scaled = _scaled(scaled, 1 / units, units)
            self._by_row, self._by_column = self._by_row / units, self._by_column * units
        self._factors: FrontalFactors | _PivotedFactors
        try:
            self._factors = FrontalFactors(scaled, np.float32 if rough else np.float64)
        except UnstablePivotError:
            self._factors = _PivotedFactors(scaled)
        except MemoryError:
            raise OutOfMemoryError from None
        self.sign = self._factors.sign  # of the determinant. It changes whenever a real eigenvalue passes zero

    def solve(self, source: Floats) -> Floats:
        if not source.any():  # rough factors would give noise, by which a march at rest would then measure itself
            return np.zeros(len(source))
        return np.asarray(self._by_column * self._factors.solve(self._by_row * source))
