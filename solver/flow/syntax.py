"""An expression as it is written, with calls that mean nothing yet; and a tree as text again."""

import ast

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import MAX_DEPTH, Builder, placeholders
from rocflow.solver.flow.tree import Node

# How each operator is written, and how tightly it binds.
_INFIX = {"or": 1, "and": 2, "add": 5, "subtract": 5, "multiply": 6, "divide": 6, "power": 8}
_SIGNS = {
    "or": " or ",
    "and": " and ",
    "add": " + ",
    "subtract": " - ",
    "multiply": " * ",
    "divide": " / ",
    "power": "^",
}
_PREFIX = {"not": ("not ", 3), "negative": ("-", 7), "positive": ("+", 7)}
_COMPARISON, _ATOM = 4, 9


class _Calls(Builder):
    def build(self, node: ast.expr, depth: int) -> Node:
        match node:
            case ast.Call(func=ast.Name(id=placeholder), args=arguments, keywords=[]) if depth <= MAX_DEPTH:
                if not isinstance(word := self.words[placeholder], str):
                    raise InvalidInputError(f"a '*' is missing after {word:g}.")
                return Node("call", tuple(self.build(each, depth + 1) for each in arguments), word)
        return super().build(node, depth)


def syntax_of(text: str) -> Node:
    """Each call is a node "call", whose word is the name that it calls."""
    tree, words = placeholders(text, True)
    return _Calls(words, None).build(tree, 0)


def written(node: Node) -> str:
    """A text that parses to this tree."""
    return _written(node)[0]


def _within(node: Node, least: int) -> str:
    text, binding = _written(node)
    return text if binding >= least else f"({text})"


def _written(node: Node) -> tuple[str, int]:
    operation, operands = node.operation, node.operands
    if operation == "number":
        return repr(float(node.word)).removesuffix(".0"), _ATOM if node.word >= 0 else _PREFIX["negative"][1]
    if operation == "name":
        return node.word, _ATOM
    if operation in _INFIX:
        binding = _INFIX[operation]
        left = _within(operands[0], binding + (operation == "power"))
        return left + _SIGNS[operation] + _within(operands[1], binding + 1), binding
    if operation == "not":
        return f"not ({written(operands[0])})", _PREFIX["not"][1]
    if operation in _PREFIX:
        sign, binding = _PREFIX[operation]
        return sign + _within(operands[0], binding), binding
    if operation == "compare":
        first, *others = (_within(each, _COMPARISON + 1) for each in operands)
        return first + "".join(f" {sign} {each}" for sign, each in zip(node.word, others, strict=True)), _COMPARISON
    function = node.word if operation in ("call", "table") else operation
    return f"{function}({', '.join(map(written, operands))})", _ATOM
