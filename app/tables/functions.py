"""Reads the file of a spec's table: two columns of numbers, with the units in their titles."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from rocflow.app.tables.layout import Columns, Layout, named_columns, numbers_in, split_by_numbers, usual_numbers
from rocflow.app.tables.numerals import readings
from rocflow.app.tables.reading import Row, is_decoration, read_layout
from rocflow.app.tables.units import check_unit, unit_by_name, unit_in
from rocflow.app.tables.workbook import Rows, is_workbook, read_sheets
from rocflow.app.text_files import decode
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.physical.spellings import are_one_unit, is_unit
from rocflow.solver.flow.tables import MAX_ROWS, MAX_TABLES

MAX_BYTES = 16 * 2**20
_AXES = ("x", "y")

Read = Callable[[str], bytes | None]


def fill_in_tables(data: dict[str, Any], read: Read) -> Iterator[tuple[str, list[list[Any]]]]:
    """Puts `rows` in place of each table's `file`, and gives both. The first row has the units."""
    tables, flow = data.get("tables"), data.get("flow")
    is_physical = isinstance(flow, dict) and flow.get("fluid") is not None
    for key, table in tables.items() if isinstance(tables, dict) and len(tables) <= MAX_TABLES else ():
        if not isinstance(table, dict) or "file" not in table:
            continue
        name = table["file"]
        try:
            if not isinstance(name, str) or table.keys() & {"x", "y", "rows"}:
                raise InvalidInputError('it stands in place of x and y; write only file = "waveform.csv".')
            if (contents := read(name)) is not None:
                table["rows"] = _rows_in(Path(name[:200]), contents, table, is_physical=is_physical)
                del table["file"]
                yield name, table["rows"]
        except InvalidInputError as error:
            raise InvalidInputError(f"tables.{key}.file: {error}") from None


def _rows_in(path: Path, contents: bytes, table: dict[str, Any], *, is_physical: bool) -> list[list[Any]]:
    if len(contents) > MAX_BYTES:
        raise InvalidInputError(f"{path} is over {MAX_BYTES // 2**20} MB; keep its two columns alone.")
    listing = _Listing(path, *_cells_in(path, contents))
    used = listing.columns_named(table["columns"]) if "columns" in table else listing.the_two_columns()
    rows = read_layout(path, listing.layout(used), _AXES, {}, []).rows
    _require_a_function(path, rows)
    units = [
        listing.unit_of(k, is_guessed=is_physical and f"{axis}_unit" not in table)
        for k, axis in zip(used, _AXES, strict=True)
    ]
    for k, axis in zip(used, _AXES, strict=True) if not is_physical else ():
        check_unit(str(path), listing.title_of(k), axis, None)
    return [units, *([row.values[axis] for axis in _AXES] for row in rows)]


def _cells_in(path: Path, contents: bytes) -> tuple[str, Rows]:
    """With their separator, or their sheet's name."""
    if not is_workbook(contents):
        text = decode(path, contents)[0]
        if "\0" in text:
            raise InvalidInputError(f"{path} is not text; save it as CSV or as a workbook.")
        return split_by_numbers(path, text)
    sheets = [(name, rows) for name, rows in read_sheets(path, contents).items() if _usual(rows)[1] > 1]
    if len(sheets) > 1:
        raise InvalidInputError(f"{path} has numbers in the sheets {sheets[0][0]!r} and {sheets[1][0]!r}; keep one.")
    return sheets[0] if sheets else ("", [])


def _plain(title: str) -> str:
    return unicodedata.normalize("NFKC", title)


def _usual(rows: Rows) -> tuple[Columns, int]:
    return usual_numbers(numbers_in(cells) for _, cells in rows)


def _require_a_function(path: Path, rows: list[Row]) -> None:
    if len(rows) > MAX_ROWS:
        raise InvalidInputError(f"{path} has {len(rows):,} rows; the limit is {MAX_ROWS:,}.")
    for row in rows:
        if row.fault:
            raise InvalidInputError(f"{path}, line {row.line}: {row.fault} A table has no gaps; fill it, or remove it.")
    for before, row in pairwise(rows):
        if row.values["x"] <= before.values["x"]:
            raise InvalidInputError(
                f"{path}, line {row.line}: x must rise, but {row.values['x']:g} follows {before.values['x']:g}; put "
                'the rows in order, with each x once, or name its columns by columns = ["time", "flow"].'
            )


class _Listing:
    """Titles, a header and perhaps a row of units; then rows of numbers; and then perhaps notes."""

    def __init__(self, path: Path, separator: str, rows: Rows) -> None:
        self._path, self._separator = path, separator
        self._numeric, count = _usual(rows)
        if count < 2:
            raise InvalidInputError(f"{path} has no two rows of numbers; give each x and its y a line.")
        whole = [k for k, (_, cells) in enumerate(rows) if self._is_whole(cells)]
        first, last = whole[0], whole[-1]
        while first and self._is_meant(rows[first - 1][1]):
            first -= 1
        last = max(k for k in range(last, len(rows)) if k == last or self._is_meant(rows[k][1]))
        self._rows, width = rows[first : last + 1], len(rows[whole[0]][1])
        above = [[*map(_plain, cells)] for _, cells in rows[:first]]
        above = [cells for cells in above if not re.fullmatch(r"[-=:`\s]*", "".join(cells))]
        self._is_spaced = separator in (" ", " ,;")
        least = width if self._is_spaced else self._numeric[-1] + 1  # between spaces, no cell can be left out
        self._headers = [cells for cells in above[-2:] if least <= len(cells) and not any(cells[width:])]
        if above and above[-1] not in self._headers and any(map(unit_in, above[-1])):
            raise InvalidInputError(
                f"{path} has a header that does not fit its columns; give each row the header's separator, and plain "
                "numbers."
            )

    def _cells(self, cells: list[str]) -> list[str]:
        return [cells[k] if k < len(cells) else "" for k in self._numeric]

    def _is_whole(self, cells: list[str]) -> bool:
        return all(map(readings, self._cells(cells)))

    def _is_meant(self, cells: list[str]) -> bool:
        """Whether it is meant as a row of numbers, though it may have a gap."""
        return not cells[0].startswith("# ") and any(map(readings, self._cells(cells)))

    def title_of(self, column: int) -> str:
        """With any unit that stands under it."""
        cells = [each[column].lstrip("#% ") if column < len(each) else "" for each in self._headers]
        if len(cells) < 2 or not self._has_row_of_units():
            return cells[-1] if cells else ""
        title, below = cells[0], cells[1] if is_decoration(cells[1:]) else f"[{cells[1]}]"
        own, under = unit_in(title), unit_in(below)
        if own and under and not are_one_unit(own, under):
            raise InvalidInputError(f"{self._path} has both {own} and {under} over one column; keep one of them.")
        return title if own or not under else f"{title} {below}"

    def _has_row_of_units(self) -> bool:
        upper, lower = map(self._cells, self._headers)
        return all(upper) and (is_decoration(lower) or all(is_unit(cell.lstrip("#% ")) for cell in lower))

    def unit_of(self, column: int, *, is_guessed: bool) -> str:
        title = self.title_of(column)
        line, cells = self._rows[0]
        following = "".join(cells[column + 1 : column + 2])
        if is_guessed and not unit_in(title) and re.search(r"[^\W\d]", following) and is_unit(following):
            raise InvalidInputError(
                f"{self._path}, line {line}: {following} seems to be a unit; write it in the header, as [{following}]."
            )
        return unit_in(title) or (unit_by_name(title) if is_guessed else None) or ""

    def columns_named(self, names: Any) -> Columns:
        if not isinstance(names, list) or [*map(type, names)] != [str, str]:
            raise InvalidInputError('columns names two of them, as in columns = ["time", "flow"].')
        titles = [self.title_of(k) for k in range(self._numeric[-1] + 1)]
        found = named_columns(titles, names)
        for name in names:
            if found.count(name) != 1:
                listed = ", ".join(repr(titles[k]) for k in self._numeric)
                raise InvalidInputError(f"{self._path} has no one column {name[:40]!r}; it has {listed}.")
        return tuple(map(found.index, names))

    def the_two_columns(self) -> Columns:
        """Beside a running number, as pandas writes one."""
        columns = self._numeric
        if len(columns) == 3 and self.title_of(columns[0]).lower() in ("", "index", "no", "no.", "row", "unnamed: 0"):
            counts = [cells[columns[0]] for _, cells in self._rows]
            is_running = counts[0] in ("0", "1") and counts == [str(int(counts[0]) + k) for k in range(len(counts))]
            columns = columns[1:] if is_running and self._headers else columns
        if len(columns) > 2:
            raise InvalidInputError(
                f'{self._path} has {len(columns)} columns of numbers; keep two, or name them by columns = ["…", "…"]. '
                "With decimal commas, separate cells by ';'."
            )
        return columns

    def layout(self, used: Columns) -> Layout:
        rows = [
            (line, cells)
            for line, cells in self._rows
            if numbers_in(cells) or [*map(_plain, cells)] not in self._headers
        ]
        for line, cells in rows:
            if not cells[0].startswith("# ") and numbers_in(cells)[len(self._numeric) :]:
                raise InvalidInputError(
                    f"{self._path}, line {line}: it has more numbers than the other rows; with decimal commas, "
                    "separate cells by ';'."
                )
        columns = [dict(zip(used, _AXES, strict=True)).get(k) for k in range(max(len(cells) for _, cells in rows))]
        separator = "," if self._is_spaced else self._separator  # either implies decimal points
        return Layout(separator, 0, [name or "" for name in columns], columns, rows, False)
