"""Routines of SciPy's BLAS and LAPACK that Numba does not offer, for compiled code."""

import numpy as np

from solver.arrays import Floats
from solver.kernels import External, compiled

_dsyrk = External("cython_blas", "dsyrk", 10)
_dtrsv = External("cython_blas", "dtrsv", 8)
_dpotrf = External("cython_lapack", "dpotrf", 5)


@compiled
def cholesky_of_gram(matrix: Floats, lower: Floats) -> bool:
    """Put the Cholesky factor of `matrix @ matrix.T` in the lower triangle of `lower`. False if there is none."""
    # Fortran sees both arrays transposed: hence "upper", and "transpose".
    flags, scalars = np.array([ord("U"), ord("T")], dtype=np.uint8), np.array([1.0, 0.0])
    sizes = np.array([matrix.shape[0], matrix.shape[1], 0], dtype=np.int32)
    upper, n, m = flags.ctypes, sizes.ctypes, sizes[1:].ctypes
    _dsyrk(upper, flags[1:].ctypes, n, m, scalars.ctypes, matrix.ctypes, m, scalars[1:].ctypes, lower.ctypes, n)
    for j in range(len(lower)):
        lower[j, j] = lower[j, j] * (1 + 1e-14) + 1e-200
    _dpotrf(upper, n, lower.ctypes, n, sizes[2:].ctypes)
    return bool(sizes[2] == 0 and np.isfinite(np.trace(lower)))


@compiled
def cholesky_solve(lower: Floats, vector: Floats) -> None:
    """Solve with the factor from `cholesky_of_gram`, in place."""
    flags, sizes = np.array([ord("U"), ord("T"), ord("N")], dtype=np.uint8), np.array([len(vector), 1], dtype=np.int32)
    upper, plain, n, stride = flags.ctypes, flags[2:].ctypes, sizes.ctypes, sizes[1:].ctypes
    _dtrsv(upper, flags[1:].ctypes, plain, n, lower.ctypes, n, vector.ctypes, stride)
    _dtrsv(upper, plain, plain, n, lower.ctypes, n, vector.ctypes, stride)
