"""A spec's text, in TOML or JSON, read into data or a schema. Every error knows its line."""

import json
import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from rocflow.app.spec_text.scanner import scan
from rocflow.app.validation import Model, explain
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import Spec

_INVISIBLE = str.maketrans({"\ufeff": None, "\u200b": None, "\x1a": None, "\xa0": " "})
_FENCE = re.compile(r"(?m)^```\w*[ \t]*$")  # left by copying from a web page
_QUOTES = str.maketrans("“”‘’", "\"\"''")
_IN_PLAIN_WORDS = {  # by how tomllib's and json's messages start
    ("Cannot ", "Duplicate"): "this key or table is given twice; keep one",
    ("Expected '='",): "write each key as key = value",
    ("Unclosed inline",): 'separate the keys by commas, as in { u = "1", v = "0" }',
    ("Unclosed array",): "separate the items by commas, as in [16, 16]",
    ("Illegal character '\\n'", "Unterminated", "Found invalid character '\\n'"): "a quote is not closed",
    ("Invalid value", "Expecting value"): "the value is missing, or is text that needs double quotes",
    ("Expected newline",): "give each key a line of its own, with text in double quotes",
    ("Invalid statement",): "a line holds key = value or [table], and a comment starts with #",
    ("Expecting property name",): "a key needs double quotes",
    ("Expecting ','",): "a comma is missing before this",
}


class SpecTextError(InvalidInputError):
    """`cause` says what is wrong. `line` counts from 1, and is None where no one line is at fault."""

    def __init__(self, cause: str, line: int | None = None, source: str | None = None) -> None:
        where = ", ".join(filter(None, (source, f"line {line}" if line else "")))
        super().__init__(f"{where}: {cause}" if where else cause)
        self.cause, self.line = cause, line


class SpecText:
    """Parses `text` into `data`. `source` is the file's name, for messages. Everything here raises SpecTextError."""

    def __init__(self, text: str, source: str | None = None, with_lines: bool = True) -> None:
        self._text = _FENCE.sub("", re.sub(r"\r\r?\n|\r", "\n", text).translate(_INVISIBLE))
        self._source = source
        self._scan = scan(self._text)
        if not with_lines:  # the reader has never seen this text
            self._scan.lines.clear()
        self.data: dict[str, Any] = self._parse()

    def spec(self, name: str | None = None, default_name: str = "flow") -> Spec:
        """The model's name is `name`, or else the text's own, or else `default_name`."""
        return self.validate(Spec, {"name": default_name} | self.data | ({"name": name} if name else {}))

    def validate(self, schema: type[Model], data: Any) -> Model:
        """`data` is this text's own, perhaps with keys added or left out."""
        try:
            return schema.model_validate(data)
        except ValidationError as error:
            place, cause = explain(schema, error)
            raise SpecTextError(cause, self.line_of(cause, place), self._source) from None

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Give its line to an error about the spec that later work raises."""
        try:
            yield
        except SpecTextError:
            raise
        except InvalidInputError as error:
            if line := self.line_of(str(error)):
                raise SpecTextError(str(error), line, self._source) from None
            raise

    def line_of(self, message: str, place: Sequence[str | int] = ()) -> int | None:
        """The line that an error or a warning is about: that of `place`, or of the key that the message names."""
        keys = tuple(key.casefold() for key in place if isinstance(key, str))
        named = re.search(
            r"(?:^|\b(?=\w+\.\w))(?:flow|training|parameters|quantities|constants|statistics|tables)(?:\.\w+)*", message
        )
        if named and (longer := tuple(named[0].casefold().split(".")))[: len(keys)] == keys:
            keys = longer
        lines = self._scan.lines
        quoted = [name.casefold() for name in re.findall(r"'(\w+)'", message)]
        if keys in ((), ("parameters",)) or message.startswith("The parameter"):
            keys = next((key for name in quoted if (key := ("parameters", name)) in lines), keys)
        elif quoted and (*keys, quoted[0]) in lines:
            keys = (*keys, quoted[0])
        return next((lines[keys[:length]] for length in range(len(keys), 0, -1) if keys[:length] in lines), None)

    def _parse(self) -> dict[str, Any]:
        if self._scan.fault:
            raise SpecTextError(*self._scan.fault, self._source)
        try:
            data = (json.loads if self._scan.is_json else tomllib.loads)(self._scan.text)
        except json.JSONDecodeError as error:
            raise self._syntax_error("JSON", error.msg, error.lineno) from None
        except tomllib.TOMLDecodeError as error:
            found = re.search(r"at line (\d+)", str(error))
            line = int(found[1]) if found else self._text.rstrip().count("\n") + 1
            raise self._syntax_error("TOML", str(error).partition(" (at ")[0], line) from None
        except (RecursionError, ValueError):
            raise SpecTextError(
                "the text is nested too deeply, or has an endless number.", None, self._source
            ) from None
        if not data:
            raise SpecTextError("the spec is empty; start it with [flow] and grid = [64, 64].", None, self._source)
        return dict(data)

    def _syntax_error(self, language: str, message: str, line: int) -> SpecTextError:
        written = self._text.split("\n")[line - 1].strip()[:200]
        cause = next((words for starts, words in _IN_PLAIN_WORDS.items() if message.startswith(starts)), message)
        if written != written.translate(_QUOTES):
            cause = f"use straight quotes, as in {written.translate(_QUOTES)}"
        elif message.startswith("Expected '='") and ":" in written:
            cause = f"use '=', as in {written.replace(':', ' =')}"
        return SpecTextError(f"this is not valid {language}: {cause}.", line, self._source)
