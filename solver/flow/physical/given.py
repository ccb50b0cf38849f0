"""Reads a physical spec's data before any schema has. What is malformed is passed over, for the schema to refuse."""

import re
from collections.abc import Iterator
from typing import Any

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.constants import in_order
from rocflow.solver.flow.expressions import canonical_name
from rocflow.solver.flow.physical.literals import with_stand_ins
from rocflow.solver.flow.physical.reader import Definition, Parameter, at
from rocflow.solver.flow.sides import ALL_SIDES, Side
from rocflow.solver.flow.syntax import syntax_of

Data = dict[str, Any]
_WITH_UNIT = re.compile(
    r"\s*([-+]?(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?))\s*((?:[^\W\d]|[°%℃]|1/).*?)\s*"
)


def table_in(data: Any, key: str) -> Data:
    found = data.get(key) if isinstance(data, dict) else None
    return found if isinstance(found, dict) else {}


def entries_in(data: Data, *tables: str) -> Iterator[tuple[str, Data]]:
    """Such as the walls and the solids of a flow, each after its place."""
    for table in tables:
        yield from ((f"{table}.{name}", each) for name, each in table_in(data, table).items() if isinstance(each, dict))


def wall_parts_in(flow: Data) -> Iterator[tuple[str, Side, Data]]:
    """The walls and then the patches, each after its place and its side."""
    sides = {side.name: side for side in ALL_SIDES}
    for place, each in entries_in(flow, "walls", "patches"):
        table, _, name = place.partition(".")
        if side := sides.get(name if table == "walls" else str(each.get("wall")).strip().lower()):
            yield place, side, each


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


def is_value(value: Any) -> bool:
    return isinstance(value, str) or is_number(value)


def is_given(value: Any) -> bool:
    """A spec that has been written out in full has a zero for much that it leaves out."""
    return value is not None and not (is_value(value) and str(value) in ("0", "0.0"))


def definitions_in(data: Data, table: str) -> dict[str, Definition]:
    found = {}
    for name, given in table_in(data, table).items():
        value, unit = (given.get("value"), given.get("unit")) if isinstance(given, dict) else (given, None)
        if is_value(value) and isinstance(unit, str | None):
            found[canonical_name(name)] = Definition(f"{table}.{name}", str(value), unit and unit.strip())
    return found


def constants_in_order(constants: dict[str, Definition], parameters: Data) -> list[str]:
    reads = {}
    for name, (place, text, _) in constants.items():
        with at(place):
            reads[name] = syntax_of(with_stand_ins(text, {*constants, *parameters}, ())[0]).names
    return in_order(reads, "constants")


def _number_and_unit(given: Any) -> tuple[Any, str | None]:
    match = _WITH_UNIT.fullmatch(given) if isinstance(given, str) else None
    return (float(match[1]), match[2]) if match else (given, None)


def _with_one_unit(given: Any) -> Any:
    """A range with its `unit`, or a fixed value as a text that has one."""
    if isinstance(given, list) and len(given) == 2 and isinstance(given[1], str):
        given = {"min": given[0], "max": given[1]}
    if not isinstance(given, dict):
        return given
    if given.keys() <= {"value", "unit"} and is_number(given.get("value")):
        return f"{given['value']!r} {given['unit']}" if given.get("unit") else given["value"]
    ends = {key: _number_and_unit(given[key]) for key in ("min", "max") if key in given}
    units = {unit for _, unit in ends.values() if unit}
    if len(units) > 1 or (units and given.get("unit") not in (None, *units)):
        raise InvalidInputError("its ends are in different units; give both as numbers, with one unit.")
    return given | {key: number for key, (number, _) in ends.items()} | {"unit": units.pop()} if units else given


def tidy_parameters(data: Data) -> None:
    for name, given in table_in(data, "parameters").items():
        with at(f"parameters.{name}"):
            data["parameters"][name] = _with_one_unit(given)


def parameters_in(data: Data) -> dict[str, Parameter]:
    """It leaves a fixed one as a bare number. A query gives their units in a table of its own."""
    found, parameters = {}, table_in(data, "parameters")
    ends: list[Any]
    for name, given in parameters.items():
        if isinstance(given, dict):
            unit, ends = given.get("unit"), [given.get("min"), given.get("max")]
        else:
            parameters[name], unit = _number_and_unit(given)
            unit, ends = unit or table_in(data, "units").get(name), [parameters[name]]
        middle = sum(ends) / len(ends) if all(map(is_number, ends)) else None
        found[canonical_name(name)] = Parameter(unit.strip() if isinstance(unit, str) else None, middle)
    return found
