"""Reads parameter sets from a table, as spreadsheets and scripts save one."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from rocflow.app.cli.tables.layout import Layout, find_layout
from rocflow.app.cli.tables.workbook import Rows, StoredNumber
from rocflow.solver.errors import InvalidInputError, suggest

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN = str.maketrans("０１２３４５６７８９．，－＋−–Dd", "0123456789.,-+--ee")
_RESCALED = re.compile(r"%|\blog|\bln\b|10|1e|thousand|million|[(\[]\s*k\s*[)\]]", re.IGNORECASE)
_DECORATION = re.compile(r"(:?[-=]+:?|```\w*|\[.*\]|\(.*\))?")  # of a row of units, or a rule under the header
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|average|mean):?", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    line: int
    values: dict[str, float]  # those that could be read
    cells: dict[str, str]  # all, by their column's title
    fault: str | None


@dataclass(frozen=True)
class Table:
    titles: dict[str, str | None]  # each column's own title, and the name that it gives a value to
    rows: list[Row]
    warnings: list[str]


def read_table(path: Path, names: Collection[str], required: Collection[str], encoding: str | None = None) -> Table:
    """Reads the columns `names` as numbers. A bad cell fails its row; a doubt about all of them refuses the table."""
    layout, warnings = find_layout(path, [*names], encoding)
    if layout is None:
        start = ",".join(required or names)
        raise InvalidInputError(f"{path} has no header row that names the parameters; start it with {start}.")
    header = [layout.header[0].removeprefix("# "), *layout.header[1:]]
    columns = layout.columns
    _check_header(f"{path}, line {layout.line}", header, columns, names, required)
    rows = _data_rows(path, layout, warnings)
    used = {name: k for k, name in enumerate(columns) if name}
    mark = _decimal_mark([cells[k] for _, cells in rows for k in used.values()], layout)
    titles = _titles(header, rows)
    read = []
    for line, cells in rows:
        numbers = {name: _number(f"{path}, line {line}", name, cells[k], mark) for name, k in used.items()}
        faults = [_fault(name, cells[used[name]]) for name, number in numbers.items() if number is None]
        if layout.is_spaced and not all(cells):
            numbers, faults = {}, ["The row has fewer cells than the header, so they cannot be told apart."]
        values = {name: number for name, number in numbers.items() if number is not None}
        read.append(Row(line, values, {title: cells[k] for k, title in titles.items()}, next(iter(faults), None)))
    return Table({title: columns[k] for k, title in titles.items()}, read, warnings)


def _check_header(
    place: str, header: list[str], columns: list[str | None], names: Collection[str], required: Collection[str]
) -> None:
    others = [cell for cell, name in zip(header, columns, strict=True) if cell and not name]
    for name in names:
        if columns.count(name) > 1:
            raise InvalidInputError(f"{place}: the column '{name}' is given twice; keep one.")
        if name in required and name not in columns:
            close = f"; for the column to rename, {suggest(name, others)}" if others else "."
            raise InvalidInputError(f"{place}: there is no column for '{name}'; add it, or give {name}=VALUE{close}")
    for cell, column in zip(header, columns, strict=True):
        if column and _RESCALED.search(re.sub(r"^[^(\[]*", "", cell)):
            raise InvalidInputError(
                f"{place}: the column {cell!r} seems to be rescaled; give plain values, under the title {column}."
            )


def _data_rows(path: Path, layout: Layout, warnings: list[str]) -> Rows:
    """The rows that are meant as data, each as long as the header."""
    width = len(layout.header)
    # A comment needs its space, because spreadsheets write a failed formula as #N/A or #DIV/0!.
    rows = [
        (line, cells)
        for line, cells in layout.rows
        if cells != layout.header and not cells[0].startswith("# ") and not all(map(_DECORATION.fullmatch, cells))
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


def _decimal_mark(cells: list[str], layout: Layout) -> str | None:
    """The mark that the table's own numbers prove to be decimal; None if a cell such as 1.500 could be either."""
    texts = [cell.translate(_PLAIN) for cell in cells if not isinstance(cell, StoredNumber)]
    plain = [
        text for text in texts if _NUMBER.fullmatch(text.replace(",", ".")) and not _MAYBE_THOUSANDS.fullmatch(text)
    ]
    marks = {mark for text in plain for mark in ".," if mark in text}
    if len(marks) == 1:
        return marks.pop()
    by_script = layout.is_spaced or layout.header[0].startswith("# ")
    return "." if layout.separator == "," or by_script or marks else None


def _number(place: str, name: str, cell: str, mark: str | None) -> float | None:
    if isinstance(cell, StoredNumber):
        return float(cell)
    text = cell.translate(_PLAIN).removeprefix("'")
    other = {".": ",", ",": ".", None: ".,"}[mark]
    if any(each in text for each in other) and re.fullmatch(r"[-+.,]*[0-9][-+0-9.,eE]*", text):
        raise InvalidInputError(
            f"{place}: {name}={cell!r} could be read in two ways; use one decimal mark, and no thousands separator."
        )
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def _fault(name: str, cell: str) -> str:
    return f"{name} is {cell[:40]!r}, which is not a number." if cell else f"{name} is empty."
