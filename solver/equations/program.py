"""Turns formulas into a program for `interpreter`, with their exact derivatives by the reverse mode."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from rocflow.solver.equations.interpreter import OPERATIONS, Program
from rocflow.solver.flow.curves import Curve
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.tree import Node

# An operation's derivative by each of its operands a, b and c, where f is its result. The others have none.
_PARTIALS: dict[str, tuple[str | None, ...]] = {
    "add": ("1", "1"),
    "subtract": ("1", "-1"),
    "multiply": ("b", "a"),
    "chain": ("b", "a"),
    "divide": ("1 / b", "-f / b"),
    "power": ("where(a == 0 and b < 1, 0, b * a^(b - 1))", "where(a > 0, f * log(a), 0)"),
    "where": (None, "a != 0", "a == 0"),
    "min": ("a <= b", "a > b"),
    "max": ("a >= b", "a < b"),
    "atan2": ("b / (a * a + b * b)", "-a / (a * a + b * b)"),
    "mod": ("1", "-floor(a / b)"),
    "negative": ("-1",),
    "positive": ("1",),
    "abs": ("sign(a)",),
    "sqrt": ("where(f, 0.5 / f, 0)",),
    "exp": ("f",),
    "log": ("1 / a",),
    "log10": ("1 / (a * log(10))",),
    "erf": ("2 / sqrt(pi) * exp(-a * a)",),
    "sin": ("cos(a)",),
    "cos": ("-sin(a)",),
    "tan": ("1 + f * f",),
    "asin": ("1 / sqrt(1 - a * a)",),
    "acos": ("-1 / sqrt(1 - a * a)",),
    "atan": ("1 / (1 + a * a)",),
    "sinh": ("cosh(a)",),
    "cosh": ("sinh(a)",),
    "tanh": ("1 - f * f",),
    "table": ("slope",),
}


class Addend(NamedTuple):
    tree: Node
    operands: Mapping[str, int]  # of each name in the tree
    coefficient: str  # the name that is zero in the rows which do not have this addend
    varying: Collection[str]  # the names that read fields, and so need a slope


def compile_addends(addends: list[Addend]) -> Program:
    writer, results = _Writer(), []
    for addend in addends:
        registers = {name: writer.emit("operand", c=operand) for name, operand in addend.operands.items()}
        result = writer.emit_tree(addend.tree, registers)
        writer.output(result, registers[addend.coefficient], 0)
        results.append((addend, registers, result))

    first_slope = len(writer.code)
    for addend, registers, result in results:
        slopes = writer.emit_slopes(result, {registers[name] for name in addend.varying})
        for name in sorted(addend.varying):
            if registers[name] in slopes:
                writer.output(slopes.pop(registers[name]), registers[addend.coefficient], addend.operands[name])
    code = [(OPERATIONS.index(operation), *operands) for operation, *operands in writer.code]
    return Program(np.array(code, dtype=np.int64).reshape(-1, 4), np.array(writer.constants, dtype=float), first_slope)


def divisors_of(addend: Addend) -> list[Addend]:
    """The parts that it divides by, and that vary with the fields. It has a pole where one passes zero."""
    found = []
    for node in addend.tree.walk():
        if node.operation == "divide":
            found.append(node.operands[1])
        elif node.operation == "power" and node.operands[1].operation == "number" and node.operands[1].word < 0:
            found.append(node.operands[0])
    return [addend._replace(tree=each, varying=()) for each in found if each.names.intersection(addend.varying)]


class _Writer:
    """Each method gives the register of its result. An instruction that is there already is not written again."""

    def __init__(self) -> None:
        self.code: list[tuple[str, int, int, int]] = []
        self.constants: list[float] = []
        self._tables: dict[Curve, int] = {}  # where each starts among the constants
        self._registers: dict[tuple[str, int, int, int], int] = {}

    def emit(self, operation: str, a: int = 0, b: int = 0, c: int = 0) -> int:
        instruction = (operation, a, b, c)
        if instruction not in self._registers:
            self._registers[instruction] = len(self.code)
            self.code.append(instruction)
        return self._registers[instruction]

    def output(self, register: int, where: int, target: int) -> None:
        self.code.append(("output", register, where, target))

    def constant(self, value: float) -> int:
        if value not in self.constants:
            self.constants.append(value)
        return self.emit("constant", c=self.constants.index(value))

    def table(self, curve: Curve, argument: int) -> int:
        if curve not in self._tables:
            self._tables[curve] = len(self.constants)
            self.constants += [len(curve.x), *curve.x.tolist(), *curve.pieces.ravel().tolist()]
        if curve.outside == "periodic":
            first = self.constant(float(curve.x[0]))
            phase = self.emit("mod", self.emit("subtract", argument, first), self.constant(curve.span))
            argument = self.emit("add", first, phase)
        return self.emit("table", argument, c=self._tables[curve])

    def emit_tree(self, node: Node, registers: Mapping[str, int]) -> int:
        if node.operation == "number":
            return self.constant(node.word)
        if node.operation == "name":
            return registers[node.word]
        if node.operation == "power" and node.operands[1].word == 2:  # far cheaper as a product
            base = self.emit_tree(node.operands[0], registers)
            return self.emit("multiply", base, base)
        operands = [self.emit_tree(each, registers) for each in node.operands]
        if node.operation == "table":
            return self.table(node.word, *operands)
        if node.operation != "compare":
            return self.emit(node.operation, *operands)
        result, *others = (self.emit(sign, *operands[k : k + 2]) for k, sign in enumerate(node.word))
        for other in others:
            result = self.emit("multiply", result, other)
        return result

    def emit_slopes(self, result: int, varying: set[int]) -> dict[int, int]:
        """For each register between the `varying` ones and `result`: the register of the result's slope by it."""
        varying = set(varying)
        for register, (operation, *operands) in enumerate(self.code[: result + 1]):
            if varying.intersection(operands[: len(_PARTIALS.get(operation, ()))]):
                varying.add(register)

        one = self.constant(1.0)
        slopes = {result: one}
        for register in range(result, -1, -1):
            operation, *operands = self.code[register]
            names = dict(zip("abcf", (*operands, register), strict=True))
            if operation == "table" and register in slopes:
                names["slope"] = self.emit("table slope", *operands)
            for operand, partial in zip(operands, _PARTIALS.get(operation, ()), strict=False):
                if register not in slopes or partial is None or operand not in varying:
                    continue
                factors = [self.emit_tree(parse(partial).tree, names), slopes[register]]
                slope = factors[factors[0] == one] if one in factors else self.emit("chain", *factors)
                slopes[operand] = self.emit("add", slopes[operand], slope) if operand in slopes else slope
        return slopes
