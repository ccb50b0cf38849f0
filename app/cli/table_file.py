"""Reads parameter sets from a table, as spreadsheets save one."""

import csv
import io
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from app.cli.text_files import read_text
from solver.errors import InvalidInputError, suggest
from solver.flow.expressions import canonical_name

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_DELIMITERS = ",;\t|"

Rows = list[tuple[int, list[str]]]  # each row's line and cells


@dataclass(frozen=True)
class Table:
    lines: list[int]
    sets: list[dict[str, float]]
    ignored: list[str]  # columns that name no parameter


def _split(text: str, delimiter: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    return [(line, cells) for line, cells in rows if any(cells)]


def read_table(path: Path, names: Collection[str], required: Collection[str]) -> Table:
    """The header is the first row that names every `required` parameter. Titles above it are passed over."""
    text, by_case = read_text(path), {name.casefold(): name for name in names}

    def named(cells: list[str]) -> list[str | None]:
        return [by_case.get(canonical_name(cell.casefold().lstrip("#")).casefold()) for cell in cells]

    try:
        splits = {delimiter: _split(text, delimiter) for delimiter in _DELIMITERS}
    except csv.Error as error:
        raise InvalidInputError(f"{path} is not a table: {error}; save it as CSV.") from None
    headers = [
        (len(set(named(cells)) - {None}), -k, len(cells), delimiter == ";", delimiter)
        for delimiter, rows in splits.items()
        for k, (_, cells) in enumerate(rows[:50])
    ]
    found, first, _, _, delimiter = max(headers, default=(0, 0, 0, False, ","))
    if not found:
        raise InvalidInputError(f"{path} has no header row that names the parameters; start it with {','.join(names)}.")
    (line, header), *rows = splits[delimiter][-first:]
    columns = named(header)
    ignored = [cell for cell, name in zip(header, columns, strict=True) if cell and not name]
    for name in names:
        if columns.count(name) > 1:
            raise InvalidInputError(f"{path}, line {line}: the column '{name}' is given twice; keep one.")
        if name in required and name not in columns:
            hint = f"for {ignored[0]!r}, {suggest(ignored[0], names)}" if ignored else f"add it, or give {name}=VALUE."
            raise InvalidInputError(f"{path}, line {line}: there is no column for '{name}'; {hint}")
    # A comment needs its space, because spreadsheets write a failed formula as #N/A or #DIV/0!.
    rows = [(line, cells) for line, cells in rows if cells != header and not cells[0].startswith("# ")]
    if not rows:
        raise InvalidInputError(f"{path} has no rows under its header.")
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise InvalidInputError(
                f"{path}, line {line}: there are more cells than columns; with decimal commas, separate cells by ';'."
            )
    used = {name: k for k, name in enumerate(columns) if name}
    texts = [(line, {name: cells[k] if k < len(cells) else "" for name, k in used.items()}) for line, cells in rows]
    mark = _decimal_mark([cell for _, cells in texts for cell in cells.values()], delimiter)
    sets = [
        {name: _number(f"{path}, line {line}", name, cell, mark) for name, cell in cells.items()}
        for line, cells in texts
    ]
    return Table([line for line, _ in rows], sets, ignored)


def _decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """The mark that the table's own numbers prove to be decimal; None if a cell such as 1.500 could be either."""
    plain = [cell for cell in cells if not _MAYBE_THOUSANDS.fullmatch(cell) and not ("." in cell and "," in cell)]
    marks = {mark for cell in plain for mark in ".," if mark in cell}
    if len(marks) == 1:
        return marks.pop()
    return "." if delimiter == "," or marks else None


def _number(place: str, name: str, cell: str, mark: str | None) -> float:
    text = cell.replace("−", "-").removeprefix("'")
    other = {".": ",", ",": ".", None: ".,"}[mark]
    if any(each in text for each in other) and re.fullmatch(r"[-+0-9.,eE]+", text):
        raise InvalidInputError(
            f"{place}: {name}={cell!r} could be read in two ways; use one decimal mark, and no thousands separator."
        )
    if not _NUMBER.fullmatch(text := text.replace(",", ".")):
        raise InvalidInputError(f"{place}: {name} is {f'{cell[:40]!r}, which is not a number' if cell else 'empty'}.")
    return float(text)
