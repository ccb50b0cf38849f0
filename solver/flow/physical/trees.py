"""Arithmetic on trees, with whatever is constant worked out, so that a converted text stays short."""

import math
from collections.abc import Mapping

import numpy as np

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.syntax import written
from rocflow.solver.flow.tree import Node, evaluator

ZERO, ONE = Node.number(0.0), Node.number(1.0)


def value_of(node: Node) -> float | None:
    return float(node.word) if node.operation == "number" else None


def folded(node: Node) -> Node:
    """As a number, if all of its operands are."""
    if node.operation == "call" or not node.operands or any(each.operation != "number" for each in node.operands):
        return node
    with np.errstate(all="ignore"):
        return Node.number(float(evaluator(node)({})))


def _split(node: Node) -> tuple[float, Node | None]:
    """Its numerical factor, and the rest."""
    if node.operation == "number":
        return node.word, None
    if node.operation == "multiply" and node.operands[0].operation == "number":
        return node.operands[0].word, node.operands[1]
    return 1.0, node


def times(*factors: Node | float) -> Node:
    number, rest = 1.0, None
    for factor in factors:
        own, other = _split(factor) if isinstance(factor, Node) else (factor, None)
        number *= own
        rest = other if rest is None else rest if other is None else Node("multiply", (rest, other))
    if rest is None or number == 0:
        return Node.number(number)
    return rest if math.isclose(number, 1, rel_tol=1e-15) else Node("multiply", (Node.number(number), rest))


def over(above: Node, below: Node) -> Node:
    (number, rest), (divisor, other) = _split(above), _split(below)
    if divisor == 0:
        raise InvalidInputError("it divides by zero.")
    return times(number / divisor, (rest or ONE) if other is None else Node("divide", (rest or ONE, other)))


def plus(node: Node, other: Node | float, sign: int = 1) -> Node:
    other = other if isinstance(other, Node) else Node.number(other)
    if value_of(other) == 0:
        return node
    return folded(Node("add" if sign > 0 else "subtract", (node, other)))


def with_parts(node: Node, parts: Mapping[str, Node]) -> Node:
    """With these trees in place of its names."""
    if node.operation == "name":
        return parts.get(node.word, node)
    operands = tuple(with_parts(each, parts) for each in node.operands)
    if node.operation == "multiply":
        return times(*operands)
    return folded(Node(node.operation, operands, node.word))


def formula(text: str, /, **parts: Node) -> Node:
    return with_parts(parse(text).tree, parts)


def as_value(node: Node) -> float | str:
    """As a spec has it."""
    for each in node.walk():
        if each.operation == "number" and not math.isfinite(each.word):
            raise InvalidInputError(f"it has a part that is {each.word:g}; that must be finite.")
    return node.word if node.operation == "number" else written(node)
