"""A spec with units or tables, as the plain one that is validated and solved; and the way back, for its dump."""

import re
from typing import Any, NamedTuple

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.channels import with_casing
from rocflow.solver.flow.curves import Curve
from rocflow.solver.flow.expressions import canonical_name
from rocflow.solver.flow.meshes import with_rows
from rocflow.solver.flow.physical.conversion import Conversion, tidy
from rocflow.solver.flow.physical.given import Data, table_in
from rocflow.solver.flow.physical.record import Physical
from rocflow.solver.flow.physical.spellings import are_one_unit
from rocflow.solver.flow.schema import Schema, validated
from rocflow.solver.flow.shapes import tidied_mesh
from rocflow.solver.flow.sides import ALL_AXES, dimension_of
from rocflow.solver.flow.tables import Table, Tables

_TRANSLATED = ("flow", "parameters", "constants", "quantities", "statistics")
_CALL = re.compile(r"(?<![\w.])([^\W\d]\w*)(?=\s*\(\s*(?:(\w+)\s*\))?)")
_OWN_UNIT = {"x": "length", "y": "length", "z": "length", "t": "time", "T": "T"}
_MOST_DEPTH = 8  # of a spec's tables and lists


class Change(NamedTuple):
    path: tuple[str, ...]
    written: Any  # None for what the spec does not have


class Translation(NamedTuple):
    plain: Data
    changes: tuple[Change, ...]
    curves: tuple[Curve, ...]
    physical: Physical | None


class _WithTables(Schema):
    tables: Tables


def needs_translation(data: Any) -> bool:
    flow = table_in(data, "flow")
    return flow.get("fluid") is not None or bool(flow and data.get("tables"))


def translate(data: Data) -> Translation:
    tables = _tables_in(data)
    written = {key: _copied(data[key]) for key in _TRANSLATED if key in data}
    written["flow"] = with_casing(written["flow"])
    if written["flow"].get("fluid") is None:
        curves = dict[str, Curve]()
        named = {canonical_name(name): table for name, table in tables.items()}
        units = table_in(written["flow"], "units")
        read = (*ALL_AXES[: dimension_of(written["flow"].get("size"))], "t", "T")
        units = {name: units.get(_OWN_UNIT[name]) for name in read}
        plain = {key: _with_calls(part, key, named, units, curves) for key, part in written.items()}
        return Translation(data | plain | {"tables": tables}, _changes(written, plain), (*curves.values(),), None)
    tidy(written)
    plain, conversion, physical = _converted(written, data, tables)
    units = table_in(written["flow"], "units")
    if (unit := conversion.lookups.first_concentration) and conversion.reader.species and "concentration" not in units:
        units["concentration"] = unit
        plain, conversion, physical = _converted(written, data, tables)
    written["flow"]["resolved"] = conversion.lookups.used | {"labels": physical.labels}
    if "time" in plain["flow"]:  # whoever shows a spec reads these as numbers
        written["flow"]["time"] = plain["flow"]["time"]
    curves = conversion.reader.curves
    return Translation(data | plain | {"tables": tables}, _changes(written, plain), (*curves.values(),), physical)


def _tables_in(data: Data) -> dict[str, Table]:
    given = data.get("tables") or {}
    if isinstance(given, dict):
        given = {name: validated(Table, each, f"tables.{str(name)[:40]}") for name, each in given.items()}
    return validated(_WithTables, {"tables": given}, "").tables


def _converted(written: Data, data: Data, tables: dict[str, Table]) -> tuple[Data, Conversion, Physical]:
    plain = _copied(written)
    conversion = Conversion(plain | {"units": data.get("units")}, tables)
    return plain, conversion, conversion.run()


def _copied(item: Any, depth: int = 0) -> Any:
    if depth > _MOST_DEPTH:
        raise InvalidInputError("the spec is nested too deeply.")
    if isinstance(item, dict):
        item = with_rows(tidied_mesh(item)) if str(item.get("shape")).strip().lower() == "mesh" else item
        return {str(key): _copied(each, depth + 1) for key, each in item.items()}
    return [_copied(each, depth + 1) for each in item] if isinstance(item, list | tuple) else item


def _with_calls(item: Any, place: str, tables: dict[str, Table], units: Data, curves: dict[str, Curve]) -> Any:
    """With each table called by its curve's name. In such a spec, the `units` of the coordinates and T are labels."""
    if isinstance(item, dict):
        return {key: _with_calls(each, f"{place}.{key}", tables, units, curves) for key, each in item.items()}
    if isinstance(item, list):
        return [_with_calls(each, place, tables, units, curves) for each in item]

    def renamed(call: re.Match[str]) -> str:
        if (table := tables.get(name := canonical_name(call[1]))) is None:
            return call[1]
        if table.x_unit and (own := units.get(call[2])):
            _require_one_unit(name, table.x_unit, call[2], str(own))
        in_flow = place.startswith(("flow", "constants"))
        curve = table.curve(name, *table.columns(), table.x_unit or "", in_flow=in_flow)
        return curves.setdefault(curve.name, curve).name

    return _CALL.sub(renamed, item) if isinstance(item, str) and not place.endswith(".unit") else item


def _require_one_unit(table: str, unit: str, argument: str, own: str) -> None:
    if not are_one_unit(unit, own):
        raise InvalidInputError(
            f"tables.{table} has its x in {unit}, but {argument} is in {own}, and only a spec with flow.fluid converts "
            f"units; scale {argument} in the call, or convert the table."
        )


def _changes(written: Any, plain: Any, path: tuple[str, ...] = ()) -> tuple[Change, ...]:
    if isinstance(plain, dict) and isinstance(written, dict | None):
        keys = dict.fromkeys([*(written or ()), *plain])
        found = (_changes((written or {}).get(key), plain.get(key), (*path, key)) for key in keys)
        return tuple(change for changes in found for change in changes)
    return () if written == plain else (Change(path, written),)


def as_it_was(dumped: Data, changes: tuple[Change, ...]) -> Data:
    """Of those tables that were dumped."""
    for (*way, last), written in changes:
        if way[0] in dumped:
            table = dumped
            for key in way:
                table = table.setdefault(key, {})
            if written is None:
                table.pop(last, None)
            else:
                table[last] = _copied(written)
    return dumped
