"""The cells of a spreadsheet's own file: .xlsx, .xls or .ods."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

from rocflow.app.tables.packed_sheets import prepared, require_small
from rocflow.solver.errors import InvalidInputError

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# What the readers raise, besides their own errors, on a file that is damaged or cut short.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ExpatError, struct.error),
    *(EOFError, RuntimeError, ValueError, LookupError, AssertionError),
)

Rows = list[tuple[int, list[str]]]  # each row's line and cells
_Sheets = Iterator[tuple[str, Iterable[list[Any]]]]  # each sheet's name and rows


class StoredNumber(str):
    """The text of a cell that holds a number, whose decimal mark is therefore in no doubt."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def read_sheets(path: Path, data: bytes) -> dict[str, Rows]:
    """The rows of each visible sheet. A formula gives the value or the error that was saved with it."""
    from python_calamine import CalamineError
    from xlrd import XLRDError
    from xlrd.compdoc import CompDocError

    try:
        sheets = _zipped_sheets(path, data) if data.startswith(_ZIP) else _xls_sheets(path, data)
        return {name: _filled_rows(rows) for name, rows in sheets}
    except InvalidInputError:
        raise
    except (CalamineError, XLRDError, CompDocError, *_DAMAGE) as error:
        raise InvalidInputError(f"{path} cannot be read as a workbook ({error}); save it again, or as CSV.") from None


def _zipped_sheets(path: Path, data: bytes) -> _Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(prepared(path, data))
    for each in book.sheets_metadata:
        if each.visible == SheetVisibleEnum.Visible and each.typ == SheetTypeEnum.WorkSheet:
            yield each.name, book.get_sheet_by_name(each.name).to_python(skip_empty_area=False)


def _xls_sheets(path: Path, data: bytes) -> _Sheets:
    """Unlike calamine, xlrd keeps the errors, and no empty cells beyond the end of a row."""
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment if cell.value % 1 else moment.date()
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    require_small(path, len(data))
    book = xlrd.open_workbook(file_contents=data, ragged_rows=True, logfile=io.StringIO())
    for sheet in book.sheets():
        if not sheet.visibility:  # 0 is visible
            yield sheet.name, ([value(cell) for cell in row] for row in sheet.get_rows())


def _filled_rows(rows: Iterable[list[Any]]) -> Rows:
    """All as long as the longest, since a column with no title is still a column."""
    filled = [(line, [_text(cell) for cell in row]) for line, row in enumerate(rows, 1) if set(row) - {""}]
    width = max((len(cells) for _, cells in filled), default=0)
    for _, cells in filled:
        cells += [""] * (width - len(cells))
    return filled


def _text(cell: Any) -> str:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return StoredNumber(repr(cell).removesuffix(".0"))
    return str(cell).replace("\xa0", " ").strip()
