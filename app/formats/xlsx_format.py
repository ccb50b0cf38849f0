"""An Excel workbook with the rows of the CSV format. Every text is stored as a text, never as a formula or a link."""

import io
import math
from typing import Any

from xlsxwriter import Workbook

from rocflow.app.answer import Answer
from rocflow.app.formats.sheets import Row, Sheet, answer_sheet, batch_sheet
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.post.numbers import Wanted

_MOST_ROWS, _MOST_COLUMNS = 2**20, 2**14  # of a sheet in Excel
MOST_CELLS = 5_000_000  # a workbook is built in memory, at some 200 bytes a cell
_WIDTHS = (12, 40)  # of a column, in letters: room for a number, and for most titles


def write_sheet(sheet: Sheet) -> bytes:
    rows = _rows_that_fit(sheet)
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        page = book.add_worksheet("results")
        page.freeze_panes(1, 0)
        page.set_row(0, None, book.add_format({"bold": True}))
        for column, title in enumerate(sheet.columns):
            page.set_column(column, column, min(max(len(title) + 2, _WIDTHS[0]), _WIDTHS[1]))
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                _write_cell(page, row, column, cell)
    return file.getvalue()


def _rows_that_fit(sheet: Sheet) -> list[Any]:
    """With the header. XlsxWriter would drop what lies beyond a sheet's edge, and say nothing."""
    width = len(sheet.columns)
    if width > _MOST_COLUMNS:
        raise InvalidInputError(
            f"format 'xlsx' holds {_MOST_COLUMNS:,} columns, and this needs {width:,}; give fewer points, or use csv."
        )
    most = min(_MOST_ROWS, MOST_CELLS // width)
    rows: list[Any] = [sheet.columns]
    for cells in sheet.rows:
        if len(rows) == most:
            raise InvalidInputError(f"format 'xlsx' holds {most:,} rows of {width} columns; ask for less, or use csv.")
        rows.append(cells)
    return rows


def _write_cell(page: Any, row: int, column: int, cell: Any) -> None:
    if cell is None or cell == "":
        return
    if isinstance(cell, bool):
        page.write_boolean(row, column, cell)
    elif not isinstance(cell, str) and math.isfinite(cell):
        page.write_number(row, column, cell)
    else:
        page.write_string(row, column, str(cell))


def write(answer: Answer, wanted: Wanted) -> bytes:
    return write_sheet(answer_sheet(answer, wanted))


def write_batch(results: list[Row], _: Wanted) -> bytes:
    return write_sheet(batch_sheet(results))
