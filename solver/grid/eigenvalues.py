"""The spectrum of a uniform grid, for sine and cosine transforms."""

import numpy as np

from rocflow.solver.arrays import Floats


def laplace_eigenvalues(modes: np.ndarray, cells: int, h: float) -> Floats:
    """Of the negative second difference, for these sine or cosine modes."""
    return (2 / h * np.sin(np.pi * modes / (2 * cells))) ** 2
