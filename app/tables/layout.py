"""Finds the table in a file: its sheet or separator, its header, and which of its columns are wanted."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rocflow.app.tables.numerals import readings
from rocflow.app.tables.workbook import Rows, is_workbook, read_sheets
from rocflow.app.text_files import decode
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import COORDINATES, canonical_name

_HEADER_WITHIN = 50  # rows from the top
_SAMPLE_ROWS = 500  # from which a separator is chosen, where no header shows it
_ANY_SEPARATOR = " ,;"
_NOTE = r"\[[^][]*\]|\([^()]*\)"
_ANNOTATED = re.compile(rf"(.*?)(?:\s*(?:{_NOTE}))+|(\w+)\s*/\s*-")  # Re [-], nu (shape), Re / -
_SPACED_CELL = rf'"([^"]*)"|([^\s%s]+(?: +(?:{_NOTE}))*)'
_COMMENT_MARKS = ("#", "%")

Columns = tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    separator: str  # or a sheet's name
    line: int
    header: list[str]
    columns: list[str | None]  # the wanted name that each column has, if any
    rows: Rows
    is_spaced: bool


def plain_name(cell: str) -> str:
    return canonical_name(cell.lstrip("#%").strip(" $\\*`").casefold()).casefold()


def named_columns(header: list[str], wanted: Sequence[str]) -> list[str | None]:
    """A name with a note after it counts only where no column has the bare name. Letter case tells `t` from `T`."""
    by_plain_name = {plain_name(name): name for name in reversed(wanted)}

    def named(text: str) -> str | None:
        return text if text in wanted else by_plain_name.get(plain_name(text))

    texts = [cell.lstrip("#% ") for cell in header]
    bare = set(map(named, texts))
    for k, text in enumerate(texts):
        if (noted := _ANNOTATED.fullmatch(text[:100])) and named(noted[1] or noted[2] or "") not in bare:
            texts[k] = noted[1] or noted[2] or ""
    return [
        None if text != named(text) and named(text) in set(COORDINATES) & set(texts) else named(text) for text in texts
    ]


def separated(text: str, separator: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return [(reader.line_num, [cell.strip() for cell in row]) for row in reader]


def spaced(text: str, marks: str) -> Rows:
    """Cells between spaces and `marks`. A comment's mark is set aside, so that it may start the header."""
    cell, rows = re.compile(_SPACED_CELL % marks), []
    for line, row in enumerate(text.split("\n"), 1):
        cells = [quoted or bare for quoted, bare in cell.findall(row.strip().lstrip("#%"))]
        commented = row.lstrip().startswith(_COMMENT_MARKS)
        rows.append((line, [f"# {cells[0]}", *cells[1:]] if commented and cells else cells))
    return rows


def _layouts(separator: str, rows: Rows, wanted: Sequence[str], is_spaced: bool = False) -> Iterator[Layout]:
    rows = [(line, cells) for line, cells in rows if any(cells)]
    for k, (line, header) in enumerate(rows[:_HEADER_WITHIN]):
        if any(columns := named_columns(header, wanted)):
            yield Layout(separator, line, header, columns, rows[k + 1 :], is_spaced)


def _has_numbers(layout: Layout) -> bool:
    """Whether a row near the top has a number under every wanted name."""
    used = [k for k, name in enumerate(layout.columns) if name]
    return any(
        (len(cells) == len(layout.header) if layout.is_spaced else len(cells) > used[-1])
        and all(readings(cells[k]) for k in used)
        for _, cells in layout.rows[:_HEADER_WITHIN]
    )


def _rank(layout: Layout) -> tuple[object, ...]:
    names = len(set(layout.columns) - {None})
    return names, _has_numbers(layout), not layout.is_spaced, -layout.line, len(layout.header), layout.separator == ";"


def find_layout(path: Path, wanted: Sequence[str], encoding: str | None) -> tuple[Layout | None, list[str]]:
    """The header is the row that has the most of the `wanted` names. Also gives warnings."""
    data = path.read_bytes()
    if is_workbook(data):
        sheets = [max(_layouts(*sheet, wanted), key=_rank, default=None) for sheet in read_sheets(path, data).items()]
        found = [sheet for sheet in sheets if sheet]
        best = max(found, key=lambda sheet: _rank(sheet)[:2], default=None)
        rivals = [sheet.separator for sheet in found if sheet is not best and _has_numbers(sheet)]
        return best, [f"The sheet {best.separator!r} is read, and {name!r} is not." for name in rivals if best]
    text, guess = decode(path, data, encoding)
    try:
        found = [layout for mark in ",;\t|" for layout in _layouts(mark, separated(text, mark), wanted)]
    except csv.Error as error:
        raise InvalidInputError(f"{path} is not a table: {error}; save it as CSV.") from None
    # Any sentence splits at its spaces, so these count only above numbers. numpy.savetxt writes a header as it is
    # given, with separators that may differ from the rows'.
    found += filter(_has_numbers, _layouts(" ", spaced(text, ""), wanted, True))
    mixed = filter(_has_numbers, _layouts(" ", spaced(text, ",;"), wanted, True))
    found += [layout for layout in mixed if layout.header[0].startswith("#")]
    warning = f"{path} is not UTF-8, and was read as {guess}; if its letters come out wrong, give --encoding."
    best = max(found, key=_rank, default=None)
    if best and not best.is_spaced:
        require_closed_quotes(path, text, best.separator)
    return best, [warning] if guess else []


def require_closed_quotes(path: Path, text: str, separator: str) -> None:
    *closed, (_, last) = separated(text + "\n\n", separator)
    if last:  # an open quote has swallowed every row after it
        line = closed[-1][0] + 1 if closed else 1
        raise InvalidInputError(f"{path}, line {line}: a quote is never closed; close it, or remove it.")


def numbers_in(cells: list[str]) -> Columns:
    """A comma at either end of a cell shows that the row was split at the wrong mark."""
    return tuple(k for k, cell in enumerate(cells) if cell == cell.strip(",") and readings(cell))


def usual_numbers(rows: Iterable[Columns]) -> tuple[Columns, int]:
    """The two or more columns in which most rows have their numbers, and how many rows that is."""
    return max(Counter(each for each in rows if len(each) > 1).items(), key=lambda item: item[1], default=((), 0))


def split_by_numbers(path: Path, text: str) -> tuple[str, Rows]:
    """For a table that need not have a header: the separator that gives the most like rows of numbers, and the rows."""
    ways = {mark: partial(separated, separator=mark) for mark in ";\t|"}
    ways |= {" ": partial(spaced, marks=""), ",": partial(separated, separator=",")}  # in a tie, commas are decimal
    if re.search(r"\d\.\d", text):  # then commas are not decimal, and the rows may differ in their separators
        ways[_ANY_SEPARATOR] = partial(spaced, marks=",;")
    lines = text.split("\n")
    sample = "\n".join(lines[:: 1 + len(lines) // _SAMPLE_ROWS])
    try:
        best = max(ways, key=lambda mark: usual_numbers(numbers_in(cells) for _, cells in ways[mark](sample))[1])
        if " " not in best:
            require_closed_quotes(path, text, best)
        return best, [(line, cells) for line, cells in ways[best](text) if any(cells)]
    except csv.Error as error:
        raise InvalidInputError(f"{path} is not a table: {error}; save it as CSV.") from None
