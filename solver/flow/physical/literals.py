"""Finds the numbers in an expression that carry a unit, such as `60 mL/min`, and where each unit ends."""

import re
from collections.abc import Collection
from typing import NamedTuple

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import canonical_name
from rocflow.solver.flow.physical.spellings import plain_spelling

_STAND_IN = "unit".ljust(32, "_")  # with a count after it, too long to be a user's name
_NUMBER = r"(?<![\w.])(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
_START = re.compile(rf"(?P<number>{_NUMBER}) *(?P<one>(?<= )1(?= ?/))?")
_WORD = r"(?P<word>°[CFKc]?|%(?! *[\w(])|[^\W\d]\w*+)(?! *\(|\.\w+ *\(|\.\w\w)"
_FACTOR = re.compile(rf"{_WORD}(?: *\^ *(?:[-+]?[0-9.]+|\([-+]?[0-9.]+\))|-[1-4](?![\w.]| *[^\W\d]\w* *$))?")
_JOINT = re.compile(r" *[/*·] *|[.-](?=[^\W\d])| +")
_BRACKET = re.compile(r"\((?P<within>[^()]*)\)")
_LOGICAL = ("and", "or", "not")


class Literal(NamedTuple):
    value: float
    unit: str
    before: str | None  # a name of the spec's own, which is joined to the unit as if it were a part of it


def with_stand_ins(text: str, names: Collection[str], reserved: Collection[str]) -> tuple[str, dict[str, Literal]]:
    """The text with a name for each literal. Its unit stops at any of the spec's `names`, or at a `reserved` one."""
    text, literals, pieces, done = plain_spelling(text), dict[str, Literal](), [], 0
    for start in _START.finditer(text):
        first = start.start("one") if start["one"] else start.end()
        end = first if start.start() < done else _end_of_unit(text, start.end(), names, reserved)
        if end > start.end():
            joined = re.match(r"[/*·](\w+)", text[end:])
            unit = text[first:end].strip()
            literal = Literal(float(start["number"]), f"1{unit}" if unit[0] == "/" else unit, joined and joined[1])
            literals[name := f"{_STAND_IN}{len(literals)}"] = literal
            pieces += [text[done : start.start()], name]
            done = end
    return "".join([*pieces, text[done:]]), literals


def _end_of_unit(text: str, start: int, names: Collection[str], reserved: Collection[str]) -> int:
    """Nothing but a unit can follow a number directly, so there a name of the spec's own does not stop it."""
    end = start
    if first := _FACTOR.match(text, start):
        if first["word"] in _LOGICAL:
            return start
        if canonical_name(first["word"]) in reserved:
            raise InvalidInputError(f"a '*' is missing before {first['word']}.")
        end = first.end()
    elif not re.match(r"/ ?(s|ms|min|h|m|cm|mm|K)\b", text[start:]):
        return start
    taken = {*names, *reserved, *_LOGICAL}
    while joint := _JOINT.match(text, end):
        following = _FACTOR.match(text, joint.end()) or _BRACKET.match(text, joint.end())
        if (
            following is None
            or not _is_all_units(following[0], taken)
            or (joint[0] == "-" and "/" not in text[start:end])
        ):
            break
        end = following.end()
    return end


def _is_all_units(text: str, taken: Collection[str]) -> bool:
    words = [each["word"] for each in _FACTOR.finditer(text)]
    rest = _JOINT.sub("", _FACTOR.sub("", text.removeprefix("(").removesuffix(")") if text[0] == "(" else text))
    return bool(words) and not rest.strip(".-") and not any(canonical_name(word) in taken for word in words)
