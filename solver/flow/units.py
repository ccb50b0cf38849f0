"""Units as labels, which tables, plots and files show. Only a physical spec converts them."""

import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator

from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.schema import Schema, as_text, later_key

_LABEL = re.compile(r"[^][\x00-\x1f\x7f]{1,32}")  # a table's header puts it in square brackets


def _is_label(unit: Any) -> str:
    if not isinstance(unit, str) or not _LABEL.fullmatch(unit.strip()) or not unit.isprintable():
        raise InvalidInputError('a unit is a text of up to 32 characters without square brackets, such as "m/s".')
    return unit.strip()


Unit = Annotated[str, AfterValidator(_is_label)]


class FlowUnits(Schema):
    """They label the axes and the fields. With a fluid, bare numbers are in them."""

    length: Unit | None = None
    time: Unit | None = None
    T: Unit | None = None
    concentration: Unit | None = later_key("Of the species")


class WithUnit(Schema):
    value: str | float = Field(description="A number or an expression")
    unit: Unit | None = None


class Labelled(str):
    """An expression's text, with its unit. `written` is how the spec has it, before any constants were filled in."""

    unit: str | None = None
    written: str | float = ""

    @classmethod
    def of(cls, text: str, unit: str | None, written: str | float) -> "Labelled":
        made = cls(text)
        made.unit, made.written = unit, written
        return made

    def as_written(self) -> str | float | dict[str, Any]:
        return {"value": self.written, "unit": self.unit} if self.unit else self.written


def unit_of(text: str) -> str | None:
    return text.unit if isinstance(text, Labelled) else None


def _value_and_unit(given: Any) -> tuple[Any, str | None]:
    if not isinstance(given, dict):
        return given, unit_of(given)
    for key in given:
        if key not in WithUnit.model_fields:
            raise InvalidInputError(f"{str(key)[:40]!r} is not a known key; {suggest(str(key), WithUnit.model_fields)}")
    return given.get("value"), None if given.get("unit") is None else _is_label(given["unit"])


def reads_labelled(check: Callable[[str], Any], *, keeps_numbers: bool = False) -> PlainValidator:
    """Reads `"EXPR"` or `{ value = "EXPR", unit = "m" }`. `check` refuses a text that does not parse."""

    def read(given: Any) -> Labelled:
        value, unit = _value_and_unit(given)
        if not isinstance(text := as_text(value), str):
            raise InvalidInputError('write a number, an expression in quotes, or { value = "...", unit = "m" }.')
        text = text[:]  # a plain text, whatever was given
        check(text)
        return Labelled.of(text, unit, value if keeps_numbers and not isinstance(value, str) else text)

    return PlainValidator(read, json_schema_input_type=str | float | WithUnit)


def _as_written(text: str) -> str | int | float | dict[str, Any]:
    return text.as_written() if isinstance(text, Labelled) else text


AS_WRITTEN = PlainSerializer(_as_written)
