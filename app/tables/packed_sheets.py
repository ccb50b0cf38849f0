"""Makes a zipped workbook, .xlsx or .ods, fit for calamine.

calamine holds each sheet as a full rectangle, so one far cell costs gigabytes. And it gives a formula that failed, or
that was never computed, as an empty cell, so that a row of them would pass for a blank row.
"""

import io
import re
import zipfile
from pathlib import Path
from xml.parsers import expat

from rocflow.solver.errors import InvalidInputError

# A workbook is read whole. These allow about 200,000 rows of ten columns, in a few hundred megabytes.
MOST_UNPACKED_BYTES = 100 * 2**20
MOST_CELLS = 5_000_000  # of all its sheets, each from A1 to its last row and column
UNCOMPUTED = "#UNCOMPUTED"  # stands for a formula that was saved without its value, as scripts save one

_WAY_OUT = "keep only the table in it, or save the sheet as CSV."
_XLSX_FILLED = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})([0-9]{1,9})"[^<>]*+(?<!/)>')
_XLSX_ERROR = re.compile(rb'(<(?:\w+:)?c (?:[^<>]*? )?t=)"e"')
# A formula whose value is the empty text has the type "str", and is as blank as it looks.
_XLSX_FORMULA = (
    rb'<((?:\w+:)?)c\b(?![^<>]*\bt="str")([^<>]*+)>\s*<\1f\b[^<>]*+>(?:[^<>]*+</\1f>)?'
    rb"\s*(?:<\1v\s*/>|<\1v>%b</\1v>)?\s*</\1c>"
)
_XLSX_UNCOMPUTED = re.compile(_XLSX_FORMULA % b"")
# XlsxWriter, and so pandas, saves 0 for every formula, and asks whoever opens the workbook to compute them all.
_XLSX_STALE = re.compile(rb'\bfullCalcOnLoad="(1|true)"')
_XLSX_UNCOMPUTED_OR_ZERO = re.compile(_XLSX_FORMULA % b"0?")
_ODS_ERROR = re.compile(rb'<table:table-cell (?=[^<>]*calcext:value-type="error")[^<>]*+>')
_ODS_VALUE = re.compile(rb' (?:office|calcext):(?:string-value|value-type|value)="[^"]*"')

Corner = tuple[int, int]  # a sheet's last filled column and row, counted from 1


def require_small(path: Path, unpacked_bytes: int) -> None:
    if unpacked_bytes > MOST_UNPACKED_BYTES:
        sizes = f"{unpacked_bytes / 2**20:,.0f} MiB, over the limit of {MOST_UNPACKED_BYTES / 2**20:.0f} MiB"
        raise InvalidInputError(f"{path} unpacks to {sizes}; {_WAY_OUT}")


def prepared(path: Path, data: bytes) -> io.BytesIO:
    """The same workbook, with the text of each error in its cell. One that is too large is refused."""
    archive, copy, corners = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO(), []
    if "xl/workbook.bin" in archive.namelist():  # its cells' places cannot be checked
        raise InvalidInputError(f"{path} is a binary workbook (.xlsb); save it as .xlsx or CSV.")
    require_small(path, sum(member.file_size for member in archive.infolist()))
    is_stale = "xl/workbook.xml" in archive.namelist() and _XLSX_STALE.search(archive.read("xl/workbook.xml"))
    uncomputed = _XLSX_UNCOMPUTED_OR_ZERO if is_stale else _XLSX_UNCOMPUTED
    with zipfile.ZipFile(copy, "w") as target:
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)  # reading also holds it to its stated size
            if name == "content.xml":
                corners += _OdsCorners(content).found
                content = _ODS_ERROR.sub(_ods_text_cell, content)
            elif name.endswith(".xml"):
                corners.append(_xlsx_corner(content))
                content = uncomputed.sub(_xlsx_uncomputed_cell, _XLSX_ERROR.sub(rb'\1"str"', content))
            target.writestr(name, content)
    if sum(columns * rows for columns, rows in corners) > MOST_CELLS:
        column, row = max(corners, key=lambda corner: corner[0] * corner[1])
        raise InvalidInputError(
            f"{path} spans over {MOST_CELLS:,} cells, with a sheet from A1 to {_letters(column)}{row}; {_WAY_OUT}"
        )
    copy.seek(0)
    return copy


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def _xlsx_corner(sheet: bytes) -> Corner:
    letters, row = b"", 0
    for cell in _XLSX_FILLED.finditer(sheet):
        letters = max(letters, cell[1].rjust(3, b"@"))
        row = max(row, int(cell[2]))
    return sum((letter - ord("@")) * 26 ** (2 - k) for k, letter in enumerate(letters)), row


def _xlsx_uncomputed_cell(cell: re.Match[bytes]) -> bytes:
    prefix, attributes = cell[1], re.sub(rb' t="\w*"', b"", cell[2])
    return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (prefix, attributes, prefix, UNCOMPUTED.encode(), prefix, prefix)


def _ods_text_cell(tag: re.Match[bytes]) -> bytes:
    """With no value of its own, a cell is read from its paragraph, which has the error's name."""
    return _ODS_VALUE.sub(b"", tag[0]).replace(b" ", b' office:value-type="string" ', 1)


class _OdsCorners:
    """An .ods file gives no cell's place, only how often each row and cell repeats."""

    def __init__(self, content: bytes) -> None:
        self.found: list[Corner] = []
        self._column = self._row = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.Parse(content, True)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.found.append((0, 0))
            self._row = 0
        elif tag == "table:table-row":
            self._row += int(attributes.get("table:number-rows-repeated", 1))
            self._column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell") and self.found:
            self._column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes or "table:formula" in attributes:
                self.found[-1] = (max(self.found[-1][0], self._column), self._row)
