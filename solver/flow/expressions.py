"""Users' formulas, parsed against an allow-list into a tree. The text is never executed."""

import ast
import functools
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.curves import Curve, curve_named
from rocflow.solver.flow.tree import DEFAULTS, ONE_ARGUMENT, Evaluate, Node, evaluator

MAX_LENGTH = 1000
MAX_DEPTH = 40
COORDINATES = ("x", "y", "t")
REDUCTIONS = ("mean", "integral", "max", "min")
_SAMPLED = ("u", "v", "w", "p", "T")

_MANY = range(2, MAX_LENGTH)
FUNCTIONS = {  # and how many arguments each takes
    **dict.fromkeys((*ONE_ARGUMENT, "ln", "erf"), range(1, 2)),
    **{"min": _MANY, "max": _MANY, "where": range(3, 4), "atan2": range(2, 3), "mod": range(2, 3)},
}
# The other functions are functions only where they are called, so a parameter may have the same name.
RESERVED = frozenset(
    {*COORDINATES, "pi", "sin", "cos", "tan", "exp", "log", "sqrt", "abs", "tanh", "min", "max", "where"}
)

_OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.USub: "negative",
    ast.UAdd: "positive",
    ast.Not: "not",
    ast.And: "and",
    ast.Or: "or",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_SYMBOLS = str.maketrans(
    {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "²": "**2", "³": "**3"}
)
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*(?:\.[^\W\d]\w*)*)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/(),<>])|(?P<other>\S)"
)
_WITH_UNIT = re.compile(r"\d +(?!(and|or)\b)[^\W\d]")
_INSTEAD = {"%": "mod(a, b)", "&": "'and'", "|": "'or', or abs(a)", "!": "'not'", "=": "'==' to compare"}
_SPELLINGS = {"ν": "nu", "π": "pi", "re": "Re", "RE": "Re"}


def canonical_name(name: str) -> str:
    """One spelling for each name: `ν` is `nu`, `π` is `pi`, and `re` is `Re`."""
    name, dot, key = unicodedata.normalize("NFKC", name.strip()).partition(".")
    return _SPELLINGS.get(name, name) + dot + key


@dataclass(frozen=True)
class Sample:
    """A field at a point, such as `p(1.5, 2)`. The expression that has it reads its value under `key`."""

    key: str
    field: str
    point: tuple["Expression", ...]


@dataclass(frozen=True)
class Reduction:
    """An expression in the fields, taken over a place, such as `rod.max(T)`. It too is read under `key`."""

    key: str
    place: str
    operation: str  # of REDUCTIONS
    operand: Node


@dataclass(frozen=True)
class Expression:
    """A parsed formula. `evaluate` takes a value or an array for each of `names`, and broadcasts them.

    It also reads `optional_names` where it is given them: `e` is a parameter if there is one, and else the constant.
    """

    tree: Node
    names: frozenset[str]
    optional_names: frozenset[str]
    evaluate: Evaluate
    samples: tuple[Sample, ...]
    reductions: tuple[Reduction, ...]  # one that stands in another's operand comes before it

    @classmethod
    def of(cls, tree: Node, samples: tuple[Sample, ...] = (), reductions: tuple[Reduction, ...] = ()) -> "Expression":
        optional = tree.names.intersection(DEFAULTS)
        return cls(tree, tree.names - optional, optional, evaluator(tree), samples, reductions)

    def combined(self, operation: str, other: "Expression") -> "Expression":
        return Expression.of(Node(operation, (self.tree, other.tree)))

    @functools.cached_property
    def is_zero(self) -> bool:
        with np.errstate(all="ignore"):
            return not self.names and not self.optional_names and bool(self.evaluate({}) == 0)


@functools.lru_cache(maxsize=512)
def parse(text: str, with_fields: bool = False) -> Expression:
    """Parse `text`, or raise InvalidInputError with what is wrong in it. A quantity is parsed `with_fields`."""
    tree, words = placeholders(text, with_fields)
    return Builder(words, text if with_fields else None).finish(tree, 0)


def placeholders(text: str, with_dots: bool) -> tuple[ast.expr, dict[str, str | float]]:
    """Python's tree of the text, and the word or number that each of its names stands for."""
    if len(text) > MAX_LENGTH:
        raise InvalidInputError(f"the expression has {len(text)} characters; the limit is {MAX_LENGTH}.")
    source, words = _tokenize(text, with_dots)
    try:
        return ast.parse(source, mode="eval").body, words
    except (SyntaxError, RecursionError, MemoryError):
        hint = " A number takes a unit only in a spec with flow.fluid." * bool(_WITH_UNIT.search(text))
        raise InvalidInputError(
            f"{text!r} is not a complete expression; check its brackets, and write products with '*'.{hint}"
        ) from None


def filled_in(text: str, /, **parts: Node) -> Node:
    """The tree of a formula, with these parts in place of its names."""
    return parse(text).tree.replaced(lambda node: parts[node.word] if node.operation == "name" else None)


def substituted(text: str, replacements: Mapping[str, str]) -> str:
    """`text` with each of these names exchanged for another text, except where it is called."""
    plain = text.translate(_SYMBOLS)

    def exchange(token: re.Match[str]) -> str:
        is_name = token.lastgroup == "name" and not plain[token.end() :].lstrip().startswith("(")
        return replacements.get(canonical_name(token.group()), token.group()) if is_name else token.group()

    exchanged = _TOKEN.sub(exchange, plain)
    return text if exchanged == plain else exchanged


def with_calls_replaced(text: str, functions: Collection[str], replacement: Callable[[str, list[str]], str]) -> str:
    """`text` with each outermost call of these functions exchanged for `replacement(function, arguments)`."""
    text = text.translate(_SYMBOLS)
    tokens, pieces, done = list(_TOKEN.finditer(text)), [], 0
    for k, token in enumerate(tokens[:-1]):
        if token.start() >= done and token.group() in functions and tokens[k + 1].group() == "(":
            arguments, end = _arguments(text, tokens[k + 1 :])
            pieces += [text[done : token.start()], replacement(token.group(), arguments)]
            done = end
    return "".join([*pieces, text[done:]])


def _arguments(text: str, tokens: list[re.Match[str]]) -> tuple[list[str], int]:
    """Of the call whose opening bracket is the first token, and where that call ends."""
    arguments, start, depth = [], tokens[0].end(), 0
    for token in tokens:
        depth += {"(": 1, ")": -1}.get(token.group(), 0)
        if depth == 0 or (depth == 1 and token.group() == ","):
            arguments.append(text[start : token.start()].strip())
            start = token.end()
        if depth == 0:
            return arguments, start
    raise InvalidInputError(f"{text!r} is not a complete expression; check its brackets.")


def _tokenize(text: str, with_dots: bool) -> tuple[str, dict[str, str | float]]:
    """Swap each name and number for a placeholder, so that Python's parser sees none of the user's words."""
    pieces: list[str] = []
    words: dict[str, str | float] = {}
    tokens = list(_TOKEN.finditer(text.translate(_SYMBOLS)))
    for token, following in zip(tokens, [*tokens[1:], None], strict=False):
        word = token.group()
        if token.lastgroup == "name" and "." in word and not with_dots:
            raise InvalidInputError(
                f"the character '.' is not allowed in {word[:40]!r}; only quantities read surfaces."
            )
        if token.lastgroup == "other":
            hint = f"; write {_INSTEAD[word]}" if word in _INSTEAD else ""
            raise InvalidInputError(f"the character {word!r} is not allowed in an expression{hint}.")
        after_value = bool(pieces) and (pieces[-1] in words or pieces[-1] == ")")
        if token.lastgroup == "sign" or _is_logical(word, after_value, following):
            pieces.append(word)
        else:
            pieces.append(f"w{len(words)}")
            words[pieces[-1]] = float(word) if token.lastgroup == "number" else canonical_name(word)
    return " ".join(pieces), words


def _is_logical(word: str, after_value: bool, following: re.Match[str] | None) -> bool:
    """`and`, `or` and `not` are operators only where a parameter of that name could not stand."""
    if word == "not":
        return following is not None and (following.lastgroup != "sign" or following.group() == "(")
    return after_value and word in ("and", "or")


class Builder:
    """Turns Python's tree of placeholders into ours."""

    def __init__(self, words: dict[str, str | float], sample_prefix: str | None) -> None:
        self.words, self.sample_prefix = words, sample_prefix
        self.samples: list[Sample] = []
        self.reductions: list[Reduction] = []

    def finish(self, node: ast.expr, depth: int) -> Expression:
        tree = self.build(node, depth)
        return Expression.of(tree, tuple(self.samples), tuple(self.reductions))

    def build(self, node: ast.expr, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise InvalidInputError(f"the expression is nested more than {MAX_DEPTH} deep.")
        match node:
            case ast.Name(id=placeholder):
                return _word(self.words[placeholder])
            case ast.UnaryOp(op=op, operand=operand):
                return self._apply(_OPERATORS[type(op)], [operand], depth)
            case ast.BinOp(left=left, op=op, right=right):
                return self._apply(_OPERATORS[type(op)], [left, right], depth)
            case ast.BoolOp(op=op, values=terms):
                return self._apply(_OPERATORS[type(op)], terms, depth)
            case ast.Compare(left=left, ops=ops, comparators=others):
                compared = tuple(self.build(each, depth + 1) for each in (left, *others))
                return Node("compare", compared, tuple(_OPERATORS[type(op)] for op in ops))
            case ast.Call(func=ast.Name(id=placeholder), args=arguments, keywords=[]):
                if (curve := curve_named(self.words[placeholder])) is not None:
                    return self._table(curve, arguments, depth)
                if self.sample_prefix and _is_sampled(self.words[placeholder], len(arguments)):
                    return self._sample(str(self.words[placeholder]), arguments, depth)
                if isinstance(word := self.words[placeholder], str) and "." in word:
                    return self._reduction(word, arguments, depth)
                return self._apply(known_function(self.words[placeholder], len(arguments)), arguments, depth)
            case ast.Tuple(elts=[_, *_]):
                raise InvalidInputError("a comma only separates a function's arguments; write decimals as 0.5.")
        raise InvalidInputError("only arithmetic, comparisons and function calls are allowed; write products with '*'.")

    def _sample(self, field: str, nodes: list[ast.expr], depth: int) -> Node:
        if len(nodes) not in (2, 3):
            raise InvalidInputError(
                f"{field} takes a point; write {field}(x, y) with two numbers, or three in a 3-D flow."
            )
        key = f"{self.sample_prefix}#{len(self.samples)}"
        self.samples.append(Sample(key, field, tuple(Builder(self.words, key).finish(n, depth + 1) for n in nodes)))
        return Node("sample", word=key)

    def _table(self, curve: Curve, nodes: list[ast.expr], depth: int) -> Node:
        if len(nodes) != 1:
            raise InvalidInputError(f"the table {curve.label} takes one argument, not {len(nodes)}.")
        return Node("table", (self.build(nodes[0], depth + 1),), curve)

    def _reduction(self, word: str, nodes: list[ast.expr], depth: int) -> Node:
        place, _, operation = word.rpartition(".")
        if operation not in REDUCTIONS:
            raise InvalidInputError(f"'{operation}' cannot be taken over a place; {suggest(operation, REDUCTIONS)}")
        if len(nodes) != 1:
            raise InvalidInputError(f"{word} takes one expression; write, for instance, {word}(p).")
        operand = self.build(nodes[0], depth + 1)
        key = f"{word}{[(each.operation, each.word) for each in operand.walk()]}"  # equal ones are read once
        self.reductions.append(Reduction(key, place, operation, operand))
        return Node("sample", word=key)

    def _apply(self, operation: str, nodes: list[ast.expr], depth: int) -> Node:
        operands = tuple(self.build(node, depth + 1) for node in nodes)
        return _in_pairs(operation, operands) if operation in ("min", "max", "and", "or") else Node(operation, operands)


def _in_pairs(operation: str, operands: tuple[Node, ...]) -> Node:
    """An associative operation on many operands, as a shallow tree of pairs."""
    if len(operands) == 1:
        return operands[0]
    half = len(operands) // 2
    return Node(operation, (_in_pairs(operation, operands[:half]), _in_pairs(operation, operands[half:])))


def _is_sampled(word: str | float, count: int) -> bool:
    """Any other name with a point may be a species', which only the spec can tell."""
    is_free = isinstance(word, str) and "." not in word and word not in (*FUNCTIONS, *REDUCTIONS, *RESERVED)
    return word in _SAMPLED or (is_free and count in (2, 3))


def _word(word: str | float) -> Node:
    if word in FUNCTIONS and word in RESERVED:
        raise InvalidInputError(f"'{word}' is a function; write {word}(...).")
    if isinstance(word, float):
        return Node.number(word)
    return Node.number(math.pi) if word == "pi" else Node.name(word)


def known_function(name: str | float, count: int) -> str:
    if isinstance(name, float):
        raise InvalidInputError(f"a '*' is missing after {name:g}.")
    if name in (*COORDINATES, "pi", "Re", *DEFAULTS):
        raise InvalidInputError(f"a '*' is missing after {name}.")
    if name in ("mean", "integral"):
        raise InvalidInputError(
            f"'{name}' is not a known function; write fluid.{name}(...) in a quantity, or see [statistics] for time."
        )
    if name not in FUNCTIONS:
        raise InvalidInputError(f"'{name}' is not a known function; {suggest(name, FUNCTIONS)}")
    if count not in (counts := FUNCTIONS[name]):
        more = " or more" if len(counts) > 1 else ""
        raise InvalidInputError(f"{name} takes {counts.start}{more} argument(s), not {count}.")
    return "log" if name == "ln" else name
