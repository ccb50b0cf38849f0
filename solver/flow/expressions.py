"""Users' formulas, parsed against an allow-list into a tree of NumPy calls. The text is never executed."""

import ast
import functools
import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.solver.errors import InvalidInputError, suggest

MAX_LENGTH = 1000
MAX_DEPTH = 40
COORDINATES = ("x", "y", "t")
_SAMPLED = ("u", "v", "p", "T")

Evaluate = Callable[[Mapping[str, Any]], Any]

_UNARY = ("sin", "cos", "tan", "exp", "log", "sqrt", "abs", "tanh")
FUNCTIONS: dict[str, tuple[Callable[..., Any], range]] = {
    **{name: (getattr(np, name), range(1, 2)) for name in _UNARY},
    "min": (lambda *terms: functools.reduce(np.minimum, terms), range(2, MAX_LENGTH)),
    "max": (lambda *terms: functools.reduce(np.maximum, terms), range(2, MAX_LENGTH)),
    "where": (np.where, range(3, 4)),
}
RESERVED = frozenset({*COORDINATES, "pi", *FUNCTIONS})


def _erf(value: Any) -> Any:
    from scipy.special import erf  # slow to import, and seldom used

    return erf(value)


# These are functions only where they are called, so a parameter may have the same name.
_UNRESERVED = {
    **{name: getattr(np, name) for name in ("sinh", "cosh", "asin", "acos", "atan", "sign", "log10", "floor", "ceil")},
    "ln": np.log,
    "erf": _erf,
}
FUNCTIONS |= {name: (function, range(1, 2)) for name, function in _UNRESERVED.items()}
FUNCTIONS |= {"atan2": (np.atan2, range(2, 3)), "mod": (np.mod, range(2, 3))}
_DEFAULTS = {"e": np.array(math.e)}  # constants that give way to a parameter of the same name

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: lambda term: 1.0 * np.logical_not(term),
    ast.And: lambda *terms: 1.0 * functools.reduce(np.logical_and, terms),
    ast.Or: lambda *terms: 1.0 * functools.reduce(np.logical_or, terms),
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_SYMBOLS = str.maketrans(
    {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "²": "**2", "³": "**3"}
)
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*(?:\.[^\W\d]\w*)?)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/(),<>])|(?P<other>\S)"
)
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
class Expression:
    """A parsed formula. `evaluate` takes a value or an array for each of `names`, and broadcasts them.

    It also reads `optional_names` where it is given them: `e` is a parameter if there is one, and else the constant.
    """

    names: frozenset[str]
    evaluate: Evaluate
    optional_names: frozenset[str] = frozenset()
    samples: tuple[Sample, ...] = ()

    @functools.cached_property
    def is_zero(self) -> bool:
        with np.errstate(all="ignore"):
            return not self.names and not self.optional_names and bool(self.evaluate({}) == 0)


@functools.lru_cache(maxsize=512)
def parse(text: str, with_fields: bool = False) -> Expression:
    """Parse `text`, or raise InvalidInputError with what is wrong in it. A quantity is parsed `with_fields`."""
    if len(text) > MAX_LENGTH:
        raise InvalidInputError(f"the expression has {len(text)} characters; the limit is {MAX_LENGTH}.")
    source, words = _tokenize(text, with_fields)
    try:
        tree = ast.parse(source, mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        raise InvalidInputError(
            f"{text!r} is not a complete expression; check its brackets, and write products with '*'."
        ) from None
    return _Builder(words, text if with_fields else None).finish(tree.body, 0)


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


class _Builder:
    def __init__(self, words: dict[str, str | float], sample_prefix: str | None) -> None:
        self.words, self.sample_prefix = words, sample_prefix
        self.names: set[str] = set()
        self.samples: list[Sample] = []

    def finish(self, node: ast.expr, depth: int) -> Expression:
        evaluate = self.build(node, depth)
        optional = frozenset(self.names & _DEFAULTS.keys())
        return Expression(frozenset(self.names) - optional, evaluate, optional, tuple(self.samples))

    def build(self, node: ast.expr, depth: int) -> Evaluate:
        if depth > MAX_DEPTH:
            raise InvalidInputError(f"the expression is nested more than {MAX_DEPTH} deep.")
        match node:
            case ast.Name(id=placeholder):
                return self._word(self.words[placeholder])
            case ast.UnaryOp(op=op, operand=operand):
                return self._apply(_OPERATORS[type(op)], [operand], depth)
            case ast.BinOp(left=left, op=op, right=right):
                return self._apply(_OPERATORS[type(op)], [left, right], depth)
            case ast.BoolOp(op=op, values=terms):
                return self._apply(_OPERATORS[type(op)], terms, depth)
            case ast.Compare(left=left, ops=ops, comparators=others):
                tests = [_OPERATORS[type(op)] for op in ops]
                return self._apply(functools.partial(_compare, tests), [left, *others], depth)
            case ast.Call(func=ast.Name(id=placeholder), args=arguments, keywords=[]):
                if self.sample_prefix and self.words[placeholder] in _SAMPLED:
                    return self._sample(str(self.words[placeholder]), arguments, depth)
                return self._apply(_function(self.words[placeholder], len(arguments)), arguments, depth)
            case ast.Tuple(elts=[_, *_]):
                raise InvalidInputError("a comma only separates a function's arguments; write decimals as 0.5.")
        raise InvalidInputError("only arithmetic, comparisons and function calls are allowed; write products with '*'.")

    def _sample(self, field: str, nodes: list[ast.expr], depth: int) -> Evaluate:
        if len(nodes) != 2:
            raise InvalidInputError(f"{field} takes a point; write {field}(x, y) with two numbers.")
        key = f"{self.sample_prefix}#{len(self.samples)}"
        self.samples.append(Sample(key, field, tuple(_Builder(self.words, key).finish(n, depth + 1) for n in nodes)))
        return lambda scope: scope[key]

    def _word(self, word: str | float) -> Evaluate:
        if word in FUNCTIONS and word in RESERVED:
            raise InvalidInputError(f"'{word}' is a function; write {word}(...).")
        if isinstance(word, float) or word == "pi":
            constant = np.array(math.pi if word == "pi" else word)
            return lambda _: constant
        self.names.add(word)
        if word in _DEFAULTS:
            return lambda scope: scope.get(word, _DEFAULTS[word])
        return lambda scope: scope[word]

    def _apply(self, function: Callable[..., Any], nodes: list[ast.expr], depth: int) -> Evaluate:
        terms = [self.build(node, depth + 1) for node in nodes]
        if len(terms) == 2:
            first, second = terms
            return lambda scope: function(first(scope), second(scope))
        return lambda scope: function(*[term(scope) for term in terms])


def _function(name: str | float, count: int) -> Callable[..., Any]:
    if isinstance(name, float):
        raise InvalidInputError(f"a '*' is missing after {name:g}.")
    if name in (*COORDINATES, "pi", "Re", *_DEFAULTS):
        raise InvalidInputError(f"a '*' is missing after {name}.")
    if name not in FUNCTIONS:
        raise InvalidInputError(f"'{name}' is not a known function; {suggest(name, FUNCTIONS)}")
    function, counts = FUNCTIONS[name]
    if count not in counts:
        more = " or more" if len(counts) > 1 else ""
        raise InvalidInputError(f"{name} takes {counts.start}{more} argument(s), not {count}.")
    return function


def _compare(tests: list[Callable[..., Any]], *terms: Any) -> Any:
    """A chain such as `0 < x <= 1`, as 1.0 where it holds and 0.0 elsewhere."""
    result: Any = 1.0
    for test, left, right in zip(tests, terms, terms[1:], strict=False):
        result = result * test(left, right)
    return result
