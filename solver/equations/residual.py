"""The residual of a row and its derivative. Both solvers call these, on all rows or on the collocated ones.

`packing` gathers the terms' readings into the *slots* of each row, `(slots, rows)`, so that every row reads

    mass · ∂value/∂t + linear + diffusion · diffusive + products of pairs of slots + the program's addends = 0.
"""

from typing import NamedTuple

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.interpreter import Program, run
from rocflow.solver.kernels import compiled, interpretable

# The pairs start at VALUE, which is the row's own field. There are at least two, so that one loop serves most flows.
LINEAR, DIFFUSIVE, VALUE = range(3)
LEAST_SLOTS = VALUE + 4


class Form(NamedTuple):
    """How a flow's slots combine."""

    pairs_end: int  # the slot after the last pair
    program: Program  # for the terms that are not quadratic. It reads the value, and the slots after the pairs


class Coefficients(NamedTuple):
    """Of each row. The time derivative of its value is `inertia · value + past`."""

    diffusion: Floats
    mass: Floats
    inertia: float
    past: Floats


@interpretable
def fill_residual(form: Form, given: Coefficients, slots: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = (
            given.mass[i] * (given.inertia * slots[VALUE, i] + given.past[i])
            + given.diffusion[i] * slots[DIFFUSIVE, i]
            + slots[LINEAR, i]
            + slots[VALUE, i] * slots[VALUE + 1, i]
            + slots[VALUE + 2, i] * slots[VALUE + 3, i]
        )
    for first in range(LEAST_SLOTS, form.pairs_end, 2):
        for i in range(len(out)):
            out[i] += slots[first, i] * slots[first + 1, i]
    if len(form.program.code):
        run(form.program, slots, False, out.reshape(1, -1))


@compiled
def fill_slopes(form: Form, given: Coefficients, slots: Floats, newton: float, out: Floats) -> None:
    """The residual's derivative by each slot. `newton` is 1, or 0 to freeze the first of each pair, as Picard does."""
    rows = slots.shape[1]
    for first in range(VALUE, form.pairs_end, 2):
        for i in range(rows):
            out[first, i] = newton * slots[first + 1, i]
            out[first + 1, i] = slots[first, i]
    for i in range(rows):
        out[LINEAR, i] = 1.0
        out[DIFFUSIVE, i] = given.diffusion[i]
        out[VALUE, i] += given.inertia * given.mass[i]
    if len(form.program.code):
        out[form.pairs_end :] = 0
        run(form.program, slots, True, out)
