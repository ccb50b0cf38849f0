"""Runs a *program*: the addends of a row that are not quadratic, or their slopes, as a list of instructions.

One compiled loop then serves every formula, and no user's text becomes code. Instruction k is an operation and three
arguments. It fills register k, for a block of rows at a time, and its arguments are earlier registers.
"""

# ruff: noqa: E701  the operations read best as a table

import math
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled

# Stored models hold these numbers, so a new operation goes at the end.
OPERATIONS = (
    *("operand", "constant", "output", "add", "subtract", "multiply", "divide", "chain", "where"),
    *("power", "min", "max", "atan2", "mod", "and", "or", "<", "<=", ">", ">=", "==", "!="),
    *("negative", "positive", "not", "abs", "sign", "floor", "ceil", "sqrt", "exp", "log", "log10", "erf"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
    *("table", "table slope"),
)
(
    OPERAND, CONSTANT, OUTPUT, _ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _CHAIN, _WHERE,
    _POWER, _MIN, _MAX, _ATAN2, _MOD, _AND, _OR, _BELOW, _AT_MOST, _ABOVE, _AT_LEAST, _EQUAL, _UNEQUAL,
    _NEGATIVE, _POSITIVE, _NOT, _ABS, _SIGN, _FLOOR, _CEIL, _SQRT, _EXP, _LOG, _LOG10, _ERF,
    _SIN, _COS, _TAN, _ASIN, _ACOS, _ATAN, _SINH, _COSH, _TANH,
    _TABLE, _TABLE_SLOPE,
) = range(len(OPERATIONS))  # fmt: skip
_BLOCK = 128  # rows whose registers fit the nearest caches


class Program(NamedTuple):
    code: Ints  # (instructions, 4)
    constants: Floats
    first_slope: int  # the instructions before this one give the value, and the others its slopes


# fmt: off
@compiled
def _of_one(operation: int, a: float) -> float:
    if operation == _NEGATIVE: return -a
    if operation == _POSITIVE: return a
    if operation == _SQRT: return math.sqrt(max(a, 0.0))  # see `_of_two`
    if operation == _EXP: return math.exp(a)
    if operation == _NOT: return 1.0 if a == 0 else 0.0
    if operation == _ABS: return abs(a)
    if operation == _SIGN: return float(np.sign(a))
    if operation == _FLOOR: return float(np.floor(a))
    if operation == _CEIL: return float(np.ceil(a))
    if operation == _LOG: return math.log(a)
    if operation == _LOG10: return math.log10(a)
    if operation == _ERF: return math.erf(a)
    if operation == _SIN: return math.sin(a)
    if operation == _COS: return math.cos(a)
    if operation == _TAN: return math.tan(a)
    if operation == _ASIN: return math.asin(a)
    if operation == _ACOS: return math.acos(a)
    if operation == _ATAN: return math.atan(a)
    if operation == _SINH: return math.sinh(a)
    if operation == _COSH: return math.cosh(a)
    return math.tanh(a)


@compiled
def _of_two(operation: int, a: float, b: float) -> float:
    """A concentration may dip below zero by the scheme's error, so a fractional power of a negative number is 0."""
    if operation == _POWER: return 0.0 if a < 0 and b != np.floor(b) else a**b
    if operation == _MIN: return float(np.minimum(a, b))
    if operation == _MAX: return float(np.maximum(a, b))
    if operation == _ATAN2: return math.atan2(a, b)
    if operation == _MOD: return float(np.mod(a, b))
    if operation == _AND: return 1.0 * (a != 0 and b != 0)
    if operation == _OR: return 1.0 * (a != 0 or b != 0)
    if operation == _BELOW: return 1.0 * (a < b)
    if operation == _AT_MOST: return 1.0 * (a <= b)
    if operation == _ABOVE: return 1.0 * (a > b)
    if operation == _AT_LEAST: return 1.0 * (a >= b)
    if operation == _EQUAL: return 1.0 * (a == b)
    return 1.0 * (a != b)
# fmt: on


@compiled
def _fill(operation: int, a: Floats, b: Floats, c: Floats, out: Floats) -> None:
    """The commonest operations have loops of their own, which vectorise."""
    if operation == _ADD:
        for i in range(len(out)):
            out[i] = a[i] + b[i]
    elif operation == _SUBTRACT:
        for i in range(len(out)):
            out[i] = a[i] - b[i]
    elif operation == _MULTIPLY:
        for i in range(len(out)):
            out[i] = a[i] * b[i]
    elif operation == _DIVIDE:
        for i in range(len(out)):
            out[i] = a[i] / b[i]
    elif operation == _CHAIN:  # a product in the chain rule, where zero wins over infinity: |u| has the slope 0 at rest
        for i in range(len(out)):
            out[i] = 0.0 if a[i] == 0 or b[i] == 0 else a[i] * b[i]
    elif operation == _WHERE:
        for i in range(len(out)):
            out[i] = b[i] if a[i] != 0 else c[i]
    else:
        for i in range(len(out)):
            out[i] = _of_two(operation, a[i], b[i]) if operation < _NEGATIVE else _of_one(operation, a[i])


@compiled
def _look_up(constants: Floats, start: int, slope: bool, a: Floats, out: Floats) -> None:
    """A table is its count of rows, their x, and four coefficients for each. It holds its values beyond its ends."""
    count = int(constants[start])
    x = constants[start + 1 : start + 1 + count]
    for i in range(len(out)):
        low, high = 0, count
        while high - low > 1:
            middle = (low + high) // 2
            if a[i] < x[middle]:
                high = middle
            else:
                low = middle
        d, k = 0.0 if a[i] < x[0] else a[i] - x[low], start + 1 + count + 4 * low
        if not slope:
            out[i] = constants[k] + d * (constants[k + 1] + d * (constants[k + 2] + d * constants[k + 3]))
        else:
            out[i] = 0.0 if a[i] < x[0] else constants[k + 1] + d * (2 * constants[k + 2] + 3 * d * constants[k + 3])


@compiled
def run(program: Program, operands: Floats, slopes: bool, out: Floats) -> None:
    """From `(operands, rows)`, add the value to `out` `(1, rows)`, or the `slopes` to `out` `(operands, rows)`.

    An output adds register a to `out[c]`, in the rows where register b is not zero.
    """
    code = program.code if slopes else program.code[: program.first_slope]
    rows, first_output = operands.shape[1], program.first_slope if slopes else 0
    registers = np.zeros((len(code), min(rows, _BLOCK)))
    for start in range(0, rows, _BLOCK):
        count = min(rows - start, _BLOCK)
        for k in range(len(code)):
            operation, a, b, c = code[k, 0], code[k, 1], code[k, 2], code[k, 3]
            if operation == OPERAND:
                for i in range(count):
                    registers[k, i] = operands[c, start + i]
            elif operation == CONSTANT:
                for i in range(count):
                    registers[k, i] = program.constants[c]
            elif operation in (_TABLE, _TABLE_SLOPE):
                _look_up(program.constants, c, operation == _TABLE_SLOPE, registers[a], registers[k])
            elif operation != OUTPUT:
                _fill(operation, registers[a], registers[b], registers[c], registers[k])
            elif k >= first_output:
                for i in range(count):
                    if registers[b, i] != 0:
                        out[c, start + i] += registers[a, i]


def is_sound(program: Program, operands: int) -> bool:
    """Whether a stored program stays within its arrays."""
    code, operations = program.code, program.code[:, 0]
    outputs = np.where(np.arange(len(code)) < program.first_slope, 1, operands)
    is_table = np.isin(operations, (_TABLE, _TABLE_SLOPE))
    kinds = [operations == OPERAND, (operations == CONSTANT) | is_table, operations == OUTPUT]
    last_limits = np.select(kinds, [operands, len(program.constants), outputs], len(code))
    within = (operations < len(OPERATIONS)) & (code[:, 1:3] < len(code)).all(axis=1) & (code[:, 3] < last_limits)
    if not ((code >= 0).all() and within.all() and 0 <= program.first_slope <= len(code)):
        return False
    starts = code[is_table, 3]
    counts = program.constants[starts]
    return bool(((counts >= 1) & (starts + 1 + 5 * counts <= len(program.constants))).all())
