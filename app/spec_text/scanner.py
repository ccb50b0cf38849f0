"""One pass over TOML or JSON text, which finds each key's line and mends the slips that have only one meaning.

Those are an expression or a word without quotes, a key such as ν without quotes, `.5`, `True`, `(16, 16)`, `[16 16]`,
a comma before a closing brace, an inline table over several lines, and `//` comments in JSON. Valid text is left as it
is, and every line keeps its number. The standard library's parsers do the parsing.
"""

import json
import re
from dataclasses import dataclass, field

Place = tuple[str, ...]  # keys, in lower case

_STRING = r'"(?:[^"\\\n]|\\.)*+"|' + r"'[^'\n]*+'"
_LONG_STRING = r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+(?:"{3,5}|\Z)|' + r"'''[\s\S]*?(?:'{3,5}|\Z)"
_WORD = re.compile(rf"{_STRING}|[\w-]++")
_KEY = rf"(?:{_WORD.pattern})(?:[ \t]*+\.[ \t]*+(?:{_WORD.pattern}))*+"
_HEADER = re.compile(rf"\[[ \t]*+({_KEY})[ \t]*+\]")
_ASSIGNMENT = {False: re.compile(rf"({_KEY})[ \t]*+="), True: re.compile(rf"({_STRING})\s*+:")}
_COMMENT = {False: re.compile(r"#.*"), True: re.compile(r"(?://|#).*")}
_TOKEN = re.compile(rf"""{_LONG_STRING}|{_STRING}|["'].*|{_KEY}|[ \t]+|[\s\S]""")
_JSON_START = re.compile(r"(?:\s|(?://|#).*+)*+\{")
_NUMBER = r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_NATIVE = re.compile(r"true|false|null|[-+]?(?:inf|nan|Infinity|NaN|[0-9]++_[0-9_.eE+-]++|0[xob]\w++)")
_SEQUENCE = re.compile(rf"\( *{_NUMBER}(?: *, *{_NUMBER})+ *\)|{_NUMBER}(?:, +{_NUMBER})+")
_NOT_PLAIN = re.compile(r"""["'“”‘’{}\[\]]|(?<![<>=!])=(?!=)""")
_DEEPEST = 32  # keys in a place; no spec comes near it


@dataclass
class Scan:
    is_json: bool
    text: str = ""
    lines: dict[Place, int] = field(default_factory=dict)
    fault: tuple[str, int] | None = None  # a cause that the parsers would miss or misplace, and its line


def scan(text: str) -> Scan:
    return _Scanner(text).run()


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text, self.result = text, Scan(bool(_JSON_START.match(text)))
        self.pieces: list[str] = []
        self.open: list[tuple[str, Place, int]] = []  # each open bracket, its place and its line
        self.table: Place = ()
        self.place: Place = ()
        self.given: set[tuple[Place, str]] = set()
        self.position, self.line, self.owed_lines, self.wants_value = 0, 1, 0, False
        self.comma: int | None = None  # the piece that is a comma with nothing after it yet

    def run(self) -> Scan:
        while self.position < len(self.text) and len(self.open) < _DEEPEST:
            written, mended = self._next()
            self.position += len(written)
            self.line += written.count("\n")
            self.comma = len(self.pieces) if mended == "," else None if mended.strip() else self.comma
            self.pieces.append(mended)
        if self.open and not self.result.fault:
            bracket, _, line = self.open[-1]
            self.result.fault = f"the '{bracket}' on this line is never closed.", line
        self.result.text = "".join(self.pieces)
        return self.result

    def _next(self) -> tuple[str, str]:
        """The next piece as it is written, and as the parser should see it."""
        text, at, is_json = self.text, self.position, self.result.is_json
        if comment := _COMMENT[is_json].match(text, at):
            return comment[0], ""
        if not self.wants_value:
            if not self.open and (header := _HEADER.match(text, at)):
                self.table = self._record((), header[1])
                return header[0], _quote_keys(header[0])
            if assignment := _ASSIGNMENT[is_json].match(text, at):
                self.place = self._record(self.open[-1][1] if self.open else self.table, assignment[1])
                self.wants_value = True
                return assignment[0], _quote_keys(assignment[0])
        elif text[at] not in " \t\n\"'{}[],":
            self.wants_value, bare = False, self._bare_value()
            return bare, self._mend(bare)
        token = _TOKEN.match(text, at)
        assert token
        return token[0], self._punctuation(token[0])

    def _record(self, parent: Place, key: str) -> Place:
        place = (*parent, *(word.strip("\"'").casefold().replace("ν", "nu") for word in _WORD.findall(key)))[:_DEEPEST]
        if self.result.is_json and (parent, key) in self.given and self.result.fault is None:
            self.result.fault = f"the key '{key[1:-1][:40]}' is given twice.", self.line
        self.given.add((parent, key))
        for length in range(len(parent), len(place)):
            self.result.lines.setdefault(place[: length + 1], self.line)
        return place

    def _punctuation(self, token: str) -> str:
        is_json, inside = self.result.is_json, self.open[-1][0] if self.open else ""
        if token == "\n" and not is_json:
            self.wants_value &= inside == "["
            self.owed_lines += inside == "{"
            if inside == "{":
                return " "
            token, self.owed_lines = "\n" * (1 + self.owed_lines), 0
        elif token in ("{", "["):
            self.open.append((token, (*self.place, str(self.position)) if inside == "[" else self.place, self.line))
            self.wants_value = token == "["
        elif token in ("}", "]"):
            if inside + token in ("{}", "[]"):
                self.place = self.open.pop()[1]
            if self.comma is not None:
                self.pieces[self.comma] = ""
            self.wants_value = False
        elif token.strip():
            self.wants_value = token == "," and inside == "["
        return token

    def _bare_value(self) -> str:
        """Up to a comment or the line's end. Inside brackets, also up to their end or a comma outside parentheses."""
        end, depth = self.position, 0
        while end < len(self.text) and (character := self.text[end]) not in "\n#":
            depth += (character == "(") - (character == ")")
            if self.open and (
                character in "]}" or (character == "," and depth <= 0) or self.text[end : end + 2] == "//"
            ):
                break
            end += 1
        return self.text[self.position : max(end, self.position + 1)].rstrip(" \t")

    def _mend(self, bare: str) -> str:
        if re.fullmatch(_NUMBER, bare):
            return _number(bare)
        if bare.lower() in ("true", "false"):
            return bare.lower()
        if _NATIVE.fullmatch(bare) or _NOT_PLAIN.search(bare):
            return bare
        numbers = ", ".join(map(_number, re.findall(_NUMBER, bare)))
        if _SEQUENCE.fullmatch(bare):
            return f"[{numbers}]"
        if self.open and self.open[-1][0] == "[" and re.fullmatch(rf"{_NUMBER}(?: +(?![-+]){_NUMBER})+", bare):
            return numbers
        return json.dumps(bare, ensure_ascii=False)


def _number(text: str) -> str:
    """As both parsers want it: with no plus sign or leading zero, and with digits on both sides of a point."""
    text = re.sub(r"^(-?)0+(?=[0-9])", r"\1", text.removeprefix("+"))
    return re.sub(r"\.(?![0-9])", ".0", re.sub(r"(?<![0-9])\.", "0.", text))


def _quote_keys(text: str) -> str:
    return _WORD.sub(lambda word: word[0] if word[0].isascii() or word[0][0] in "\"'" else f'"{word[0]}"', text)
