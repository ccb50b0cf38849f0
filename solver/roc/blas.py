"""Routines of SciPy's BLAS and LAPACK that Numba does not offer, for compiled code, in either precision."""

import math

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.kernels import External, compiled

_ssyrk, _dsyrk = (External("cython_blas", f"{kind}syrk", 10) for kind in "sd")
_strsv, _dtrsv = (External("cython_blas", f"{kind}trsv", 8) for kind in "sd")
_spotrf, _dpotrf = (External("cython_lapack", f"{kind}potrf", 5) for kind in "sd")


@compiled
def cholesky_of_gram(matrix: Floats, lower: Floats) -> bool:
    """Put the Cholesky factor of `matrix @ matrix.T` in the lower triangle of `lower`. False if there is none."""
    # Fortran sees both arrays transposed: hence "upper", and "transpose".
    flags, scalars = np.array([ord("U"), ord("T")], dtype=np.uint8), np.array([1.0, 0.0], dtype=matrix.dtype)
    sizes = np.array([matrix.shape[0], matrix.shape[1], 0], dtype=np.int32)
    upper, n, m = flags.ctypes, sizes.ctypes, sizes[1:].ctypes
    if matrix.itemsize == 4:
        _ssyrk(upper, flags[1:].ctypes, n, m, scalars.ctypes, matrix.ctypes, m, scalars[1:].ctypes, lower.ctypes, n)
        _spotrf(upper, n, lower.ctypes, n, sizes[2:].ctypes)
    else:
        _dsyrk(upper, flags[1:].ctypes, n, m, scalars.ctypes, matrix.ctypes, m, scalars[1:].ctypes, lower.ctypes, n)
        for j in range(len(lower)):
            lower[j, j] = lower[j, j] * (1 + 1e-14) + 1e-200
        _dpotrf(upper, n, lower.ctypes, n, sizes[2:].ctypes)
    trace = 0.0
    for j in range(len(lower)):
        trace += lower[j, j]
    return bool(sizes[2] == 0 and math.isfinite(trace))


@compiled
def cholesky_solve(lower: Floats, vector: Floats) -> None:
    """Solve with the factor from `cholesky_of_gram`, in place."""
    flags, sizes = np.array([ord("U"), ord("T"), ord("N")], dtype=np.uint8), np.array([len(vector), 1], dtype=np.int32)
    upper, plain, n, stride = flags.ctypes, flags[2:].ctypes, sizes.ctypes, sizes[1:].ctypes
    for k in (1, 2):
        if lower.itemsize == 4:
            _strsv(upper, flags[k:].ctypes, plain, n, lower.ctypes, n, vector.ctypes, stride)
        else:
            _dtrsv(upper, flags[k:].ctypes, plain, n, lower.ctypes, n, vector.ctypes, stride)
