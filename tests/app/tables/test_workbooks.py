"""Workbooks with failed formulas and stray cells, in each kind of file."""

import io
import zipfile

import openpyxl
import pandas
import pytest
import xlsxwriter
import xlwt

from rocflow.app.tables.reading import read_table
from rocflow.solver.errors import InvalidInputError

ROWS = [["Re", "nu"], [100, 0.5], ["#N/A", "#DIV/0!"], [30, "#REF!"], [12.25, 1]]
_ODS_SPACES = {
    "office": "urn:oasis:names:tc:opendocument:xmlns:office:1.0",
    "table": "urn:oasis:names:tc:opendocument:xmlns:table:1.0",
    "text": "urn:oasis:names:tc:opendocument:xmlns:text:1.0",
    "calcext": "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0",
}


def is_error(cell):
    return str(cell).startswith("#")


def xlsx(rows):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for k, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(k, column, *(["=1/0", None, cell] if is_error(cell) else [cell]))
    return file.getvalue()


def xls(rows, stray=None):
    sheet = (book := xlwt.Workbook()).add_sheet("sets")
    for k, row in enumerate(rows):
        for column, cell in enumerate(row):
            if is_error(cell):
                sheet.row(k).set_cell_error(column, {"#N/A": 0x2A, "#DIV/0!": 0x07, "#REF!": 0x17}[cell])
            else:
                sheet.write(k, column, cell)
    if stray:
        sheet.write(*stray, "note")
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods_cell(cell):
    """As LibreOffice saves it."""
    about = (
        'office:value-type="string"' if isinstance(cell, str) else f'office:value-type="float" office:value="{cell}"'
    )
    if is_error(cell):
        about = f'table:formula="of:=1/0" {about} office:string-value="" calcext:value-type="error"'
    return f"<table:table-cell {about}><text:p>{cell}</text:p></table:table-cell>"


def ods(rows, last_cell=""):
    """Its empty rows and cells run on to the sheet's far corner, where `last_cell` is."""
    gap = '<table:table-cell table:number-columns-repeated="1023"/>'
    body = "".join(f"<table:table-row>{''.join(map(ods_cell, row))}{gap}</table:table-row>" for row in rows)
    body += f'<table:table-row table:number-rows-repeated="{39_999 - len(rows)}">{gap}</table:table-row>'
    body += f"<table:table-row>{gap}{last_cell}</table:table-row>"
    spaces = " ".join(f'xmlns:{prefix}="{name}"' for prefix, name in _ODS_SPACES.items())
    with zipfile.ZipFile(file := io.BytesIO(), "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="sets">'
            f"{body}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def rows_of(folder, content):
    (folder / "book").write_bytes(content)
    return read_table(folder / "book", ["Re", "nu"], ["Re", "nu"]).rows


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_a_row_with_a_failed_formula_fails_with_its_cause(tmp_path, save):
    assert [(row.line, row.values, row.fault) for row in rows_of(tmp_path, save(ROWS))] == [
        (2, {"Re": 100, "nu": 0.5}, None),
        (3, {}, "Re is '#N/A', which is not a number."),
        (4, {"Re": 30}, "nu is '#REF!', which is not a number."),
        (5, {"Re": 12.25, "nu": 1}, None),
    ]


def test_a_formula_that_was_never_computed_fails_its_row(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Re", "nu"], [100, 0.5], ["=2*A2", "=B2"]):
        book.active.append(row)
    book.save(file := io.BytesIO())
    first, second = rows_of(tmp_path, file.getvalue())
    assert first.fault is None and second.fault.startswith("Re is a formula with no saved value")


def test_the_zero_that_pandas_saves_for_a_formula_is_no_value(tmp_path):
    pandas.DataFrame({"Re": [10, 20], "nu": [0, "=A3/40"]}).to_excel(file := io.BytesIO(), engine="xlsxwriter")
    plain, formula = rows_of(tmp_path, file.getvalue())
    assert plain.values == {"Re": 10, "nu": 0} and formula.fault.startswith("nu is a formula with no saved value")

    with zipfile.ZipFile(file) as book, zipfile.ZipFile(computed := io.BytesIO(), "w") as as_excel_saves:
        for name in book.namelist():
            as_excel_saves.writestr(name, book.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert rows_of(tmp_path, computed.getvalue())[1].values == {"Re": 20, "nu": 0}


def test_a_far_stray_cell_is_refused_by_its_name_or_read(tmp_path):
    with pytest.raises(InvalidInputError, match="from A1 to AMJ40000"):
        rows_of(tmp_path, ods(ROWS, ods_cell("note")))
    rows = rows_of(tmp_path, xls(ROWS[:2], stray=(65_535, 255)))
    assert [(row.line, row.fault) for row in rows] == [(2, None), (65_536, "Re is empty.")]


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_a_workbook_that_is_cut_short_is_refused(tmp_path, save):
    content = save(ROWS)
    for length in range(8, len(content) // 4, 61):
        with pytest.raises(InvalidInputError, match="cannot be read as a workbook"):
            rows_of(tmp_path, content[:length])


def test_a_binary_workbook_is_refused_with_a_way_out(tmp_path):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.bin", b"\x83\x01\x00")
    with pytest.raises(InvalidInputError, match=r"binary workbook \(.xlsb\); save it as .xlsx"):
        rows_of(tmp_path, file.getvalue())
