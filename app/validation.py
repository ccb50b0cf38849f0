"""Reads users' data into a schema, and says in one sentence what is wrong with it."""

import re
import typing
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from rocflow.app.limits import require_within
from rocflow.app.settings import Settings
from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.expressions import MAX_LENGTH, parse

Model = TypeVar("Model", bound=BaseModel)

SMALL_BODY_BYTES = 16 * 2**10  # whatever such a body holds, it is read or refused in a few milliseconds
_MOST_KEYS = 5000  # outside lists. No spec has as many, and each unknown one costs an error

_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NUMBER = re.compile(r"(?:(?<![\d.])-)?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class BrokenJsonError(InvalidInputError):
    """A body that is not JSON at all."""


def parse_json(schema: type[Model], body: bytes, settings: Settings) -> Model:
    if body.count(b"[") + body.count(b"{") > settings.max_nesting:
        brackets = np.frombuffer(_STRING.sub(b"", body).translate(None, _NOT_BRACKETS), dtype=np.uint8)
        depth = np.cumsum((brackets & 2).view(np.int8) - 1, dtype=np.int32).max(initial=0)  # only [ and { have that bit
        require_within(settings, "max_nesting", int(depth), "The body is nested {} deep")
    body = body.removeprefix(b"\xef\xbb\xbf")
    if len(body) > SMALL_BODY_BYTES and body.count(b":") > _MOST_KEYS:
        _require_few_keys(body)
    try:
        return schema.model_validate_json(body)
    except ValidationError as error:
        if error.error_count() == 1 and (first := error.errors()[0])["type"] == "json_invalid":
            raise BrokenJsonError(f"The body is not valid JSON: {first['ctx']['error']}.") from None
        raise InvalidInputError(explain(schema, error)[1]) from None


def _require_few_keys(body: bytes) -> None:
    try:
        data = from_json(body)
    except ValueError:  # the schema reports it
        return
    waiting, count = [("", data)] if isinstance(data, dict) else [], 0
    while waiting:
        prefix, table = waiting.pop()
        if (count := count + len(table)) > _MOST_KEYS:
            raise InvalidInputError(
                f"The body has over {_MOST_KEYS:,} keys, such as {prefix}{next(reversed(table))[:40]}, "
                "which is more than any request needs; send only known keys."
            )
        waiting += [(f"{prefix}{key[:40]}.", item) for key, item in table.items() if isinstance(item, dict)]


def validate(schema: type[Model], data: Any) -> Model:
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        raise InvalidInputError(explain(schema, error)[1]) from None


def explain(schema: type[BaseModel], error: ValidationError) -> tuple[list[str | int], str]:
    """Where the first fault is, and a sentence about it. A misspelt key comes before the missing one it causes."""
    fault = min(error.errors(include_url=False), key=lambda each: each["type"] != "extra_forbidden")
    path, schemas = _follow(schema, fault["loc"])
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:40]}" for part in path).removeprefix(".")
    given, keys, hint = fault["input"], [key for each in schemas for key in each.model_fields], ""
    match fault["type"]:
        case "extra_forbidden":
            keys = [key for each in _follow(schema, fault["loc"][:-1])[1] for key in each.model_fields]
            return path, f"{place} is not a known key; {_way_to_key(schema, str(path[-1]), keys)}"
        case "missing" if isinstance(path[-1], int):
            return path[:-1], f"{place.rpartition('[')[0]} has too few items; it needs one for x and one for y."
        case "too_short" if fault["ctx"]["field_type"] == "Tuple" and fault["ctx"]["min_length"] == 2:
            return path, f"{place} has too few items; it needs one for x and one for y, and in 3-D one for z."
        case "missing":
            return path, f"{place} is missing; it is required."
        case "string_too_long" if path[-1] == "[key]":
            return path[:-2], f"{place.removesuffix('.[key]')} is too long to be a name."
        case "value_error":
            cause = str(fault["ctx"]["error"])
            return path, f"{place}: {cause}" if place else cause
        case "model_type" | "dict_type" | "model_attributes_type":
            wanted = "must be an object of keys and values"
            hint = f"; its keys are {', '.join(dict.fromkeys(keys))}" if keys else ""
        case "string_pattern_mismatch" if path == ["name"]:
            wanted = "must be up to 64 letters, digits, '.', '_' and '-', starting with a letter or digit"
        case "tuple_type" | "list_type":
            wanted, hint = "must be a list", _as_list(given, fault["type"] == "tuple_type")
        case _:
            wanted = re.sub(r"^\w+ should", "must", fault["msg"]).replace(" after validation", "")
            if fault["type"] in ("float_type", "int_type") and isinstance(given, str | list):
                hint = _as_number(given, "<number>" in fault["loc"])
    shown = "" if isinstance(given, dict | list) or fault["type"].startswith("too_") else f", not {_show(given)}"
    return path, f"{place or 'The body'} {wanted}{shown}{hint}."


def _show(value: Any) -> str:
    if isinstance(value, bool):
        return f"the boolean {str(value).lower()}"
    return "null" if value is None else repr(value)[:60]


def _numbers_in(given: Any) -> list[str]:
    return _NUMBER.findall(str(given[:3] if isinstance(given, list) else given)[:60].replace("..", " "))


def _as_list(given: Any, pair: bool) -> str:
    """How to write what was probably meant by `16` or `16x16`."""
    numbers = [] if isinstance(given, dict) else _numbers_in(given)
    if pair and len(numbers) in (1, 2):
        return f"; write [{numbers[0]}, {numbers[-1]}]"
    return "; put it in square brackets"


def _as_number(given: str | list[Any], may_be_range: bool) -> str:
    """How to write what was probably meant by `"100"`, `0,5`, `10..50` or `2 * pi`."""
    if len(given) > MAX_LENGTH:  # the patterns take the square of its length
        return ""
    if isinstance(given, str) and _NUMBER.fullmatch(given.strip()):
        return "; leave out the quotes"
    if isinstance(given, str) and re.fullmatch(r"-?\d+,\d+", given):
        return "; use a decimal point, and no thousands separator"
    numbers = _numbers_in(given)
    if may_be_range and len(numbers) == 2 and not re.search("[*/^]", str(given)[:60]):
        return f"; write a range as {{ min = {numbers[0]}, max = {numbers[1]} }}"
    with suppress(InvalidInputError), np.errstate(all="ignore"):
        if isinstance(given, str) and not (expression := parse(given)).names:
            return f"; write {float(expression.evaluate({})):.15g}"
        if isinstance(given, str) and may_be_range:
            return "; an expression belongs under [constants], [flow] or [quantities]"
    return "; write a range as { min = 1, max = 10 }" if may_be_range else ""


def _schemas_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [schema for argument in typing.get_args(annotation) for schema in _schemas_in(argument)]


def _follow(schema: type[BaseModel], location: Sequence[str | int]) -> tuple[list[str | int], list[type[BaseModel]]]:
    """The keys of pydantic's `location` without the tags of unions, and the schemas that may stand there."""
    path: list[str | int] = []
    schemas, named_by_user = [schema], False
    for part in location:
        if isinstance(part, str) and not named_by_user:
            tagged = [each for each in schemas if len(schemas) > 1 and part.strip("<>") == each.__name__.lower()]
            if tagged or re.fullmatch(r"<\w+>", part):
                schemas = tagged or schemas
                continue
            annotations = [each.model_fields[part].annotation for each in schemas if part in each.model_fields]
            schemas = [inner for annotation in annotations for inner in _schemas_in(annotation)]
            named_by_user = any(typing.get_origin(annotation) is dict for annotation in annotations)
        else:
            named_by_user = False
        path.append(part)
    return path, schemas


def _way_to_key(schema: type[BaseModel], key: str, keys_here: list[str]) -> str:
    """A key that is spelt rightly but stands in the wrong table is sent to its own."""
    level = [("", schema)] if key.casefold() not in map(str.casefold, keys_here) and len(key) > 2 else []
    while level:
        if home := next((prefix + key for prefix, each in level if key in each.model_fields), None):
            table = home.partition(".")[0]
            return f"it belongs under [{table}], as {home}." if table != home else "it belongs at the top."
        level = [
            (f"{prefix}{name}.", inner)
            for prefix, each in level
            for name, field in each.model_fields.items()
            if typing.get_origin(field.annotation) is not dict
            for inner in _schemas_in(field.annotation)
        ]
    if key.casefold() == "re" and "parameters" in schema.model_fields:
        return "it belongs under [parameters]."
    return suggest(key, keys_here)
