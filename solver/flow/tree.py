"""A parsed formula as a tree, the functions that it may call, and its evaluation by NumPy."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

Evaluate = Callable[[Mapping[str, Any]], Any]

DEFAULTS = {"e": np.array(math.e)}  # constants that give way to a parameter of the same name


@dataclass(frozen=True, eq=False)
class Node:
    """`operation` is a key of OPERATIONS, or one of these, which have a `word`:

    "number" and "name"; "sample", a field at a point; "table", a call of the `Curve` that `word` is; and "compare", a
    chain of the COMPARISONS that `word` lists.
    """

    operation: str
    operands: tuple["Node", ...] = ()
    word: Any = None

    @classmethod
    def number(cls, value: float) -> "Node":
        return cls("number", word=value)

    @classmethod
    def name(cls, word: str) -> "Node":
        return cls("name", word=word)

    def walk(self) -> Iterator["Node"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()

    @functools.cached_property
    def names(self) -> frozenset[str]:
        if self.operation == "name":
            return frozenset([self.word])
        return frozenset().union(*(operand.names for operand in self.operands))

    def replaced(self, replacement: Callable[["Node"], "Node | None"]) -> "Node":
        """With each outermost node that has a `replacement` exchanged for it."""
        other = replacement(self)
        return other or Node(self.operation, tuple(each.replaced(replacement) for each in self.operands), self.word)


def _erf(value: Any) -> Any:
    from scipy.special import erf  # slow to import, and seldom used

    return erf(value)


ONE_ARGUMENT = (
    *("sin", "cos", "tan", "exp", "log", "sqrt", "abs", "tanh"),
    *("sinh", "cosh", "asin", "acos", "atan", "sign", "log10", "floor", "ceil"),
)
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ONE_ARGUMENT},
    **{name: getattr(np, name) for name in ("add", "subtract", "multiply", "divide", "power", "negative", "positive")},
    **{name: getattr(np, name) for name in ("atan2", "mod", "where")},
    "erf": _erf,
    "chain": lambda first, second: np.where((first == 0) | (second == 0), 0.0, first * second),  # zero wins over NaN
    "min": np.minimum,
    "max": np.maximum,
    "not": lambda term: 1.0 * np.logical_not(term),
    "and": lambda first, second: 1.0 * np.logical_and(first, second),
    "or": lambda first, second: 1.0 * np.logical_or(first, second),
}
COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


def evaluator(node: Node) -> Evaluate:
    """A function of a value or an array for each name, which broadcasts them."""
    word = node.word
    if node.operation == "number":
        constant = np.array(word)
        return lambda _: constant
    if node.operation in ("name", "sample"):
        return (lambda scope: scope.get(word, DEFAULTS[word])) if word in DEFAULTS else lambda scope: scope[word]
    function = (
        functools.partial(_compare, word) if node.operation == "compare" else OPERATIONS.get(node.operation, word)
    )
    terms = [evaluator(operand) for operand in node.operands]
    if len(terms) == 2:
        first, second = terms
        return lambda scope: function(first(scope), second(scope))
    return lambda scope: function(*[term(scope) for term in terms])


def _compare(signs: tuple[str, ...], *terms: Any) -> Any:
    """A chain such as `0 < x <= 1`, as 1.0 where it holds and 0.0 elsewhere."""
    result: Any = 1.0
    for sign, left, right in zip(signs, terms, terms[1:], strict=False):
        result = result * COMPARISONS[sign](left, right)
    return result


def sum_of(addends: Iterable[Node]) -> Node:
    return functools.reduce(lambda total, addend: Node("add", (total, addend)), addends)
