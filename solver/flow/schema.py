"""The building blocks of the spec's schema: numbers, counts, keywords and formulas as people write them."""

import re
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
)

from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.expressions import parse

_Model = TypeVar("_Model", bound=BaseModel)
_Entry = TypeVar("_Entry")


def whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _keyword(value: Any) -> Any:
    """`Navier-Stokes`, `navier_stokes` and `NAVIER STOKES` are one word."""
    return re.sub(r"[\s_–—-]+", "-", value.strip().lower()) if isinstance(value, str) else value


def as_text(value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if not abs(value) < 1e308:
            raise InvalidInputError("the number must be finite.")
        return repr(float(value)) if isinstance(value, float) else repr(value)
    return value


def _parses(text: str) -> str:
    parse(text)
    return text


def _is_not_negative(text: str) -> str:
    """Where its value depends on anything, it is checked when that is known."""
    expression = parse(text)
    with np.errstate(all="ignore"):
        if not expression.tree.names and (value := float(expression.evaluate({}))) < 0:
            raise InvalidInputError(f"it is {value:g}, but cannot be negative.")
    return text


def as_measure(value: Any) -> float | str:
    if isinstance(value, str):
        return _parses(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InvalidInputError("write a number, or an expression in quotes.")
    return float(as_text(value))


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0)]
Count = Annotated[int, Field(strict=True, ge=0, le=2**31), BeforeValidator(whole)]
PositiveCount = Annotated[int, Field(strict=True, ge=1, le=2**31), BeforeValidator(whole)]
Cells = Annotated[int, Field(strict=True, ge=4, le=2**31), BeforeValidator(whole)]
Length = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=1e-30, le=1e30)]
Keyword = BeforeValidator(_keyword)
Formula = Annotated[str, BeforeValidator(as_text, json_schema_input_type=str | float), AfterValidator(_parses)]
Coefficient = Annotated[Formula, AfterValidator(_is_not_negative)]

Measure = Annotated[float | str, PlainValidator(as_measure, json_schema_input_type=float | str)]  # a number stays one
Triple = tuple[Measure, Measure, Measure]


def _has_one_for_each_axis(value: Any) -> Any:
    """Too few or too many are reported as they are for a tuple of fixed length."""
    if isinstance(value, list | tuple) and len(value) not in (2, 3):
        TypeAdapter(tuple[Any, Any, Any] if len(value) > 3 else tuple[Any, Any]).validate_python(value)
    return value


ByAxis = Annotated[
    tuple[_Entry, ...],
    Field(json_schema_extra={"minItems": 2, "maxItems": 3}),
    BeforeValidator(_has_one_for_each_axis),
]


def later_key(description: str) -> Any:
    """An optional key that is dumped only when it is given, since an older server refuses what it does not know."""
    return Field(None, description=description, exclude_if=lambda value: value is None)


def require_no_file(data: Any, instead: str) -> None:
    if isinstance(data, dict) and "file" in data:
        raise InvalidInputError(
            f"the service never opens a 'file'; give {instead}, or let the command line or Python read it. In the "
            "explorer, open that file too."
        )


def validated(schema: type[_Model], data: Any, place: str) -> _Model:
    """A part of a spec by itself. An error names its key under `place`."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        keys = [str(key) for key in fault["loc"] if key not in ("float", "str") and "[" not in str(key)]
        where = ".".join(filter(None, [place, *keys]))
        if fault["type"] == "extra_forbidden":
            raise InvalidInputError(f"{where} is not a known key; {suggest(keys[-1], schema.model_fields)}") from None
        cause = str(fault.get("ctx", {}).get("error", f"{fault['msg']}."))
        raise InvalidInputError(f"{where}: {cause}") from None


def later_table(description: str, most: int) -> Any:
    """The same for a table of named entries."""
    return Field({}, max_length=most, description=description, exclude_if=lambda value: not value)


class Schema(BaseModel):
    """An immutable record that refuses keys it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True)
