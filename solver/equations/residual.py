"""The residual of a row and its derivative. Both solvers call these, on all rows or on the collocated ones.

`packing` gathers the terms' readings into the *operands* of each row, `(operands, rows)`, so that every row reads

    mass · ∂value/∂t + linear + diffusion · diffusive + products of pairs of operands + the program's addends = 0.
"""

from typing import NamedTuple

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.interpreter import Program, run
from rocflow.solver.kernels import compiled, interpretable

# The pairs start at VALUE, which is the row's own field. There are at least two, so that one loop serves most flows.
LINEAR, DIFFUSIVE, VALUE = range(3)
LEAST_OPERANDS = VALUE + 4


class Form(NamedTuple):
    """How a flow's operands combine."""

    pairs_end: int  # the operand after the last pair
    program: Program  # for the terms that are not quadratic. It reads the value, and the operands after the pairs


class Coefficients(NamedTuple):
    """Of each row. The time derivative of its value is `inertia · value + past`."""

    diffusion: Floats
    mass: Floats
    inertia: float
    past: Floats


@interpretable
def fill_residual(form: Form, given: Coefficients, operands: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = (
            given.mass[i] * (given.inertia * operands[VALUE, i] + given.past[i])
            + given.diffusion[i] * operands[DIFFUSIVE, i]
            + operands[LINEAR, i]
            + operands[VALUE, i] * operands[VALUE + 1, i]
            + operands[VALUE + 2, i] * operands[VALUE + 3, i]
        )
    for first in range(LEAST_OPERANDS, form.pairs_end, 2):
        for i in range(len(out)):
            out[i] += operands[first, i] * operands[first + 1, i]
    if len(form.program.code):
        run(form.program, operands, False, out.reshape(1, -1))


@compiled
def fill_slopes(form: Form, given: Coefficients, operands: Floats, newton: float, out: Floats) -> None:
    """The residual's derivative by each operand. `newton` is 1, or 0 to freeze each pair's first, as Picard does."""
    rows = operands.shape[1]
    for first in range(VALUE, form.pairs_end, 2):
        for i in range(rows):
            out[first, i] = newton * operands[first + 1, i]
            out[first + 1, i] = operands[first, i]
    for i in range(rows):
        out[LINEAR, i] = 1.0
        out[DIFFUSIVE, i] = given.diffusion[i]
        out[VALUE, i] += given.inertia * given.mass[i]
    if len(form.program.code):
        out[form.pairs_end :] = 0
        run(form.program, operands, True, out)
