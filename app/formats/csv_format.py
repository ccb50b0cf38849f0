"""CSV with one header row."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

from rocflow.app.answer import Answer
from rocflow.app.formats.sheets import Row, Sheet, answer_sheet, batch_sheet
from rocflow.solver.post.numbers import Wanted

_SIGNED_NUMBER = re.compile(r"[-+][0-9.,]+([eE][-+]?[0-9]+)?%?")


def as_text(text: str) -> str:
    """Spreadsheets run a cell that starts like a formula, unless it is a plain number."""
    runs = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if runs and not _SIGNED_NUMBER.fullmatch(text) else text


def _encoded(columns: list[str], rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_text, columns))
    writer.writerows(rows)
    return text.getvalue().encode()


def write_sheet(sheet: Sheet) -> bytes:
    rows = ([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in sheet.rows)
    return _encoded(sheet.columns, rows)


def write(answer: Answer, wanted: Wanted) -> bytes:
    """The warnings are an answer's only free text, which spares a look at each of a field's cells."""
    return _encoded(*answer_sheet(answer | {"warnings": [as_text(" ".join(answer["warnings"]))]}, wanted))


def write_batch(results: list[Row], _: Wanted) -> bytes:
    return write_sheet(batch_sheet(results))
