"""Loops for kernels. Numba takes seconds to compile an assignment to a slice, and again in every caller."""

from rocflow.solver.arrays import Floats
from rocflow.solver.kernels import interpretable


@interpretable
def assign(target: Floats, source: Floats) -> None:
    """To the start of `target`."""
    for k in range(len(source)):
        target[k] = source[k]


@interpretable
def subtract(target: Floats, amounts: Floats) -> None:
    """From the start of `target`."""
    for k in range(len(amounts)):
        target[k] -= amounts[k]
