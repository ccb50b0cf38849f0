"""Reads users' data into a schema, and says in one sentence what is wrong with it."""

import re
import typing
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from app.limits import require_within
from app.settings import Settings
from solver.errors import InvalidInputError, suggest

Model = TypeVar("Model", bound=BaseModel)

_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class BrokenJsonError(InvalidInputError):
    """A body that is not JSON at all."""


def parse_json(schema: type[Model], body: bytes, settings: Settings) -> Model:
    if body.count(b"[") + body.count(b"{") > settings.max_nesting:
        brackets = np.frombuffer(_STRING.sub(b"", body).translate(None, _NOT_BRACKETS), dtype=np.uint8)
        depth = np.cumsum((brackets & 2).view(np.int8) - 1, dtype=np.int32).max(initial=0)  # only [ and { have that bit
        require_within(settings, "max_nesting", int(depth), "The body is nested {} deep")
    try:
        return schema.model_validate_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValidationError as error:
        first = error.errors()[0]
        if first["type"] == "json_invalid":
            raise BrokenJsonError(f"The body is not valid JSON: {first['ctx']['error']}.") from None
        raise InvalidInputError(explain(schema, error)[1]) from None


def validate(schema: type[Model], data: Any) -> Model:
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        raise InvalidInputError(explain(schema, error)[1]) from None


def explain(schema: type[BaseModel], error: ValidationError) -> tuple[list[str | int], str]:
    """Where the first fault is, and a sentence about it. A misspelt key comes before the missing one it causes."""
    fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    path = [part for part in fault["loc"] if part not in ("<range>", "<number>")]
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:40]}" for part in path).removeprefix(".")
    given = fault["input"]
    match fault["type"]:
        case "extra_forbidden":
            return path, f"{place} is not a known key; {suggest(str(path[-1]), _keys_at(schema, path[:-1]))}"
        case "missing":
            return path, f"{place} is missing; it is required."
        case "value_error":
            cause = str(fault["ctx"]["error"])
            return path, f"{place}: {cause}" if place else cause
        case "model_type" | "dict_type":
            wanted = "must be an object of keys and values"
        case "string_pattern_mismatch" if path == ["name"]:
            wanted = "must be up to 64 letters, digits, '.', '_' and '-', starting with a letter or digit"
        case _:
            wanted = re.sub(r"^\w+ should", "must", fault["msg"]).replace(" after validation", "")
    shown = "" if isinstance(given, dict | list) or fault["type"].startswith("too_") else f", not {_show(given)}"
    return path, f"{place or 'The body'} {wanted}{shown}."


def _show(value: Any) -> str:
    return (
        f"the boolean {str(value).lower()}"
        if isinstance(value, bool)
        else "null"
        if value is None
        else repr(value)[:60]
    )


def _schema_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_schema_in, typing.get_args(annotation))), None)


def _keys_at(schema: type[BaseModel], path: Sequence[str | int]) -> list[str]:
    for part in path:
        if part in schema.model_fields:
            schema = _schema_in(schema.model_fields[str(part)].annotation) or schema
    return list(schema.model_fields)
