"""The cells of a spreadsheet's own file: .xlsx, .xls or .ods."""

import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from rocflow.solver.errors import InvalidInputError

# A workbook is read whole. These allow about 200,000 rows of ten columns, in a few hundred megabytes.
MOST_UNPACKED_BYTES = 100 * 2**20
MOST_CELLS = 5_000_000  # of a sheet, from A1 to its last row and column

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})([0-9]{1,9})"[^<>]*+(?<!/)>')
_WAY_OUT = "keep only the table in it, or save the sheet as CSV."

Rows = list[tuple[int, list[str]]]  # each row's line and cells


class StoredNumber(str):
    """The text of a cell that holds a number, whose decimal mark is therefore in no doubt."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def read_sheets(path: Path, data: bytes) -> dict[str, Rows]:
    """The rows of each visible sheet. A formula gives the value that was saved with it."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        _require_small(path, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            each.name: book.get_sheet_by_name(each.name).to_python(skip_empty_area=False)
            for each in book.sheets_metadata
            if each.visible == SheetVisibleEnum.Visible and each.typ == SheetTypeEnum.WorkSheet
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InvalidInputError(f"{path} cannot be read as a workbook ({error}); save it again, or as CSV.") from None
    return {
        name: [(line, [_text(cell) for cell in row]) for line, row in enumerate(rows, 1) if set(row) != {""}]
        for name, rows in sheets.items()
    }


def _require_small(path: Path, data: bytes) -> None:
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
    unpacked = sum(member.file_size for member in archive.infolist()) if archive else len(data)
    if unpacked > MOST_UNPACKED_BYTES:
        sizes = f"{unpacked / 2**20:,.0f} MiB, over the limit of {MOST_UNPACKED_BYTES / 2**20:.0f} MiB"
        raise InvalidInputError(f"{path} unpacks to {sizes}; {_WAY_OUT}")
    if archive is None:
        return
    for member in archive.infolist():
        last_column, last_row = b"", 0
        for cell in _FILLED_CELL.finditer(archive.read(member)):  # reading also holds it to its stated size
            last_column, last_row = max(last_column, cell[1].rjust(3, b"@")), max(last_row, int(cell[2]))
        if sum((letter - ord("@")) * 26 ** (2 - k) for k, letter in enumerate(last_column)) * last_row > MOST_CELLS:
            corner = f"{last_column.decode().lstrip('@')}{last_row}"
            raise InvalidInputError(f"{path} has a sheet from A1 to {corner}, over {MOST_CELLS:,} cells; {_WAY_OUT}")


def _text(cell: Any) -> str:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return StoredNumber(repr(cell).removesuffix(".0"))
    return str(cell).replace("\xa0", " ").strip()
