"""Reads a spec from a TOML or JSON file, and says on which line it is wrong."""

import json
import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from app.cli.text_files import read_text
from app.validation import explain
from solver.errors import InvalidInputError
from solver.flow.spec import Spec

# TOML wants quotes around a key such as ν, which nobody would think of.
_UNICODE_KEY = re.compile(r"(?m)^(\s*(?:\[\s*)?(?:\w+\.)*)(\w*[^\W\x00-\x7f]\w*)(?=\s*[=.\]])")


class SpecFile:
    def __init__(self, path: Path) -> None:
        self._path, self._text = path, read_text(path)

    def spec(self, name: str | None) -> Spec:
        """The model's name is `name`, or the file's own `name`, or the file's stem."""
        data = self._parse()
        if isinstance(data, dict):
            data = {"name": self._path.stem} | data | ({"name": name} if name else {})
        try:
            with self.locating():
                return Spec.model_validate(data)
        except ValidationError as error:
            place, cause = explain(Spec, error)
            raise self._error(self._line(place or _place_in(cause)), cause) from None

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Add the line to an error whose message starts with a place in the spec."""
        try:
            yield
        except InvalidInputError as error:
            raise self._error(self._line(_place_in(str(error))), str(error)) from None

    def _parse(self) -> Any:
        try:
            if self._path.suffix.lower() == ".json" or self._text.lstrip().startswith("{"):
                return json.loads(self._text, object_pairs_hook=self._without_repeats)
            return tomllib.loads(_UNICODE_KEY.sub(r'\1"\2"', self._text))
        except json.JSONDecodeError as error:
            raise self._error(error.lineno, f"this is not valid JSON: {error.msg}.") from None
        except tomllib.TOMLDecodeError as error:
            found = re.search(r"line (\d+)", str(error))
            line = int(found[1]) if found else self._text.rstrip().count("\n") + 1
            curly = re.search("[“”‘’]", self._text.split("\n")[line - 1])
            cause = "use straight quotes" if curly else str(error).partition(" (at ")[0]
            raise self._error(line, f"this is not valid TOML: {cause}.") from None
        except RecursionError:
            raise self._error(None, "the file is nested too deeply.") from None

    def _without_repeats(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys = [key for key, _ in pairs]
        if repeated := next((key for key in keys if keys.count(key) > 1), None):
            raise self._error(self._line([repeated]), f"the key {repeated!r} is given twice.")
        return dict(pairs)

    def _line(self, place: Sequence[str | int]) -> int | None:
        """The line of the last key of `place` that can be found, each after the one before it."""
        text, position = re.sub(r"(?m)^\s*?#.*$", lambda comment: "\n" * comment[0].count("\n"), self._text), None
        for key in place:
            pattern = re.compile(rf"""(?<![\w-]){re.escape(str(key))}["']?\s*[=:.\]]""")
            if isinstance(key, str) and (found := pattern.search(text, position or 0) or pattern.search(text)):
                position = found.start()
        return None if position is None else text.count("\n", 0, position) + 1

    def _error(self, line: int | None, cause: str) -> InvalidInputError:
        return InvalidInputError(f"{self._path}{f', line {line}' if line else ''}: {cause}")


def _place_in(message: str) -> list[str]:
    found = re.match(r"(flow|training|parameters)[\w.]*", message)
    return found[0].split(".") if found else []
