"""Reads parameter sets from a table, as spreadsheets and scripts save one."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rocflow.app.tables.layout import Layout, find_layout
from rocflow.app.tables.numerals import Numerals
from rocflow.app.tables.packed_sheets import UNCOMPUTED
from rocflow.app.tables.units import Convert, check_unit, conversion, unit_in
from rocflow.app.tables.workbook import Rows
from rocflow.solver.errors import InvalidInputError, suggest

_DECORATION = re.compile(r"(:?[-=]+:?|```\w*|\[.*\]|\(.*\))?")  # of a row of units, or a rule under the header
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|average|mean):?", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    line: int
    values: dict[str, float]  # those that could be read
    cells: dict[str, str]  # all, by their column's title
    fault: str | None
    as_typed: dict[str, float]  # the values, before any was converted to the spec's unit


@dataclass(frozen=True)
class Table:
    titles: dict[str, str | None]  # each column's own title, and the name that it gives a value to
    rows: list[Row]
    warnings: list[str]
    unit_sizes: dict[str, float]  # for each name whose column gives a unit: its size in the spec's, without any offset


def read_table(
    path: Path,
    names: Collection[str],
    required: Collection[str],
    encoding: str | None = None,
    units: Mapping[str, str] | None = None,
    *,
    converts: bool = False,
) -> Table:
    """Reads the columns `names` as numbers. A bad cell fails its row; a doubt about all of them refuses the table.

    `units` are the spec's, for those names that have one. A physical spec `converts` a column that is in another.
    """
    layout, warnings = find_layout(path, [*names], encoding)
    if layout is None:
        start = ",".join(required or names)
        raise InvalidInputError(f"{path} has no header row that names the parameters; start it with {start}.")
    return read_layout(path, layout, required, units or {}, warnings, converts=converts)


def read_layout(
    path: Path,
    layout: Layout,
    required: Collection[str],
    units: Mapping[str, str],
    warnings: list[str],
    *,
    converts: bool = False,
) -> Table:
    """The same for a table that has been found. It adds to `warnings`."""
    header = [layout.header[0].removeprefix("# "), *layout.header[1:]]
    _check_missing(f"{path}, line {layout.line}", header, layout.columns, required)
    rows = _data_rows(path, layout, warnings)
    columns = _without_repeats(f"{path}, line {layout.line}", header, layout.columns, rows)
    used = {name: k for k, name in enumerate(columns) if name}
    conversions: dict[str, Convert] = {}
    unit_sizes: dict[str, float] = {}
    for name, k in used.items():
        for line, title in _titles_with_units(layout, header[k], k):
            if unit_in(title):
                unit_sizes[name] = 1.0
            if (
                converts
                and name in units
                and (convert := conversion(f"{path}, line {line}", title, name, units[name], warnings))
            ):
                conversions[name] = convert
                unit_sizes[name] = convert(1) - convert(0)
            else:
                warnings += check_unit(f"{path}, line {line}", title, name, units.get(name))
    by_script = layout.is_spaced or layout.header[0].startswith("# ")
    usual_mark = "." if layout.separator == "," or by_script else None
    numerals = Numerals((cells[k] for _, cells in rows for k in used.values()), usual_mark)
    titles = _titles(header, rows)
    read = []
    for line, cells in rows:
        numbers = {name: _number(f"{path}, line {line}", name, cells[k], numerals) for name, k in used.items()}
        faults = [_fault(name, cells[used[name]]) for name, number in numbers.items() if number is None]
        if layout.is_spaced and not all(cells):
            numbers, faults = {}, ["The row has fewer cells than the header, so they cannot be told apart."]
        typed = {name: number for name, number in numbers.items() if number is not None}
        values = typed | {name: convert(typed[name]) for name, convert in conversions.items() if name in typed}
        read.append(
            Row(line, values, {title: cells[k] for k, title in titles.items()}, next(iter(faults), None), typed)
        )
    return Table({title: columns[k] for k, title in titles.items()}, read, warnings, unit_sizes)


def _without_repeats(
    place: str, header: list[str], columns: list[str | None], rows: list[tuple[int, list[str]]]
) -> list[str | None]:
    """A table of results has a parameter under its own name, and also under the title that it came with."""

    def agree(first: str, second: str) -> bool:
        with suppress(ValueError):
            return float(first) == float(second)
        return first == second

    for k, name in enumerate(columns):
        first = columns.index(name)
        if name and first < k and not ("solver" in header and all(agree(cells[first], cells[k]) for _, cells in rows)):
            raise InvalidInputError(f"{place}: the column '{name}' is given twice; keep one.")
    return [None if name in columns[:k] else name for k, name in enumerate(columns)]


def _check_missing(place: str, header: list[str], columns: list[str | None], required: Collection[str]) -> None:
    others = [cell for cell, name in zip(header, columns, strict=True) if cell and not name]
    for name in required:
        if name not in columns:
            close = f"; for the column to rename, {suggest(name, others)}" if others else "."
            raise InvalidInputError(f"{place}: there is no column for '{name}'; add it, or give {name}=VALUE{close}")


def _titles_with_units(layout: Layout, title: str, column: int) -> list[tuple[int, str]]:
    """A column's title with its line, and the title again with the cell of each row of units."""
    found = [(layout.line, title)]
    for line, cells in layout.rows:
        if column < len(cells) and is_decoration(cells) and not unit_in(title):
            found.append((line, f"{title} {cells[column]}"))
    return found


def is_decoration(cells: list[str]) -> bool:
    return all(map(_DECORATION.fullmatch, cells))


def _data_rows(path: Path, layout: Layout, warnings: list[str]) -> Rows:
    """The rows that are meant as data, each as long as the header."""
    width = len(layout.header)
    # A comment needs its space, because spreadsheets write a failed formula as #N/A or #DIV/0!.
    rows = [
        (line, cells)
        for line, cells in layout.rows
        if cells != layout.header and not cells[0].startswith("# ") and not is_decoration(cells)
    ]
    if len(rows) > 1 and _TOTAL.fullmatch(next(cell for cell in rows[-1][1] if cell)):
        warnings.append(f"{path}, line {rows.pop()[0]} is taken for a row of totals, and is left out.")
    if not rows:
        raise InvalidInputError(f"{path} has no rows under its header.")
    for line, cells in rows:
        if any(cells[width:]):
            way_out = (
                "put text with spaces in quotes" if layout.is_spaced else "with decimal commas, separate cells by ';'"
            )
            raise InvalidInputError(f"{path}, line {line}: there are more cells than columns; {way_out}.")
    return [(line, cells[:width] + [""] * (width - len(cells))) for line, cells in rows]


def _titles(header: list[str], rows: Rows) -> dict[int, str]:
    """A title of its own for each column that has a title or a value."""
    titles: dict[int, str] = {}
    for k, cell in enumerate(header):
        if cell or any(cells[k] for _, cells in rows):
            titles[k] = cell if cell and cell not in titles.values() else f"{cell or 'column'}_{k + 1}"
    return titles


def _number(place: str, name: str, cell: str, numerals: Numerals) -> float | None:
    values = numerals.values(cell)
    if len(values) > 1:
        raise InvalidInputError(
            f"{place}: {name}={cell!r} could be read in two ways; use one decimal mark, and no thousands separator."
        )
    return values.pop() if values else None


def _fault(name: str, cell: str) -> str:
    if cell == UNCOMPUTED:
        return f"{name} is a formula with no saved value; open the workbook in a spreadsheet, and save it."
    return f"{name} is {cell[:40]!r}, which is not a number." if cell else f"{name} is empty."
