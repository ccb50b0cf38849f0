"""A study's table, from a file or from memory. Both go through the one reader, so their titles mean the same."""

import math
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rocflow.app.python.labels import by_name
from rocflow.app.python.plain import plain
from rocflow.app.tables.layout import Layout, named_columns
from rocflow.app.tables.reading import Row, read_layout, read_table
from rocflow.app.tables.workbook import StoredNumber
from rocflow.solver.errors import InvalidInputError

_IN_MEMORY = Path("The table")  # stands where a message would have the file
_BLANKS = ("", "na", "n/a", "#n/a", "nan", "-", "–", "—")


class TableFile(NamedTuple):
    """A path, with the encoding that a command was given for it."""

    path: Path
    encoding: str | None


def is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike | TableFile)


class Source:
    """The columns `names` of a table. In memory, its header is line 1, as it would be in a file."""

    def __init__(
        self, given: Any, names: list[str], required: Collection[str], units: Mapping[str, str], *, converts: bool
    ) -> None:
        if is_file(given):
            self.path, encoding = given if isinstance(given, TableFile) else (Path(given), None)
            self.table = read_table(self.path, names, required, encoding, units, converts=converts)
        else:
            self.path = _IN_MEMORY
            self.table = read_layout(self.path, _layout_of(given, names), required, units, [], converts=converts)
        self.titles = {name: title for title, name in self.table.titles.items() if name}
        self.others = [title for title, name in self.table.titles.items() if not name]

    def place(self, row: Row) -> str:
        return f"{self.path}, line {row.line}"

    def require_numbers(self, row: Row, names: Collection[str], may_be_blank: Collection[str] = ()) -> None:
        unread = [name for name in self.titles if name not in row.values]
        for name in unread:
            cell = row.cells[self.titles[name]]
            if name in names and not (name in may_be_blank and cell.casefold() in _BLANKS):
                is_first = name == unread[0] or not row.values
                fault = row.fault if is_first else f"{name} is {cell[:40]!r}, which is not a number."
                raise InvalidInputError(f"{self.place(row)}: {fault}")


def _layout_of(given: Any, names: list[str]) -> Layout:
    columns = plain(by_name(given) or {})
    lengths = {len(column) for column in columns.values() if isinstance(column, list)}
    if not columns or len(lengths) > 1:
        raise InvalidInputError(
            f"A table is a file's path, a DataFrame, or columns of one length by name, not {repr(given)[:60]}."
        )
    count = lengths.pop() if lengths else 1
    filled = [column if isinstance(column, list) else [column] * count for column in columns.values()]
    rows = [(line, list(map(_cell, row))) for line, row in enumerate(zip(*filled, strict=True), 2)]
    header = list(columns)
    return Layout(",", 1, header, named_columns(header, names), rows, is_spaced=False)


def _cell(value: Any) -> str:
    value = plain(value)
    if type(value) in (int, float):
        return "" if value != value else StoredNumber(value) if abs(value) < math.inf else str(value)
    return "" if value is None or str(value) == "<NA>" else str(value).strip()
