"""A table's results beside its own columns, in any format that holds a batch."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.app.formats import Format, npz_format, sheets
from rocflow.app.tables.layout import plain_name
from rocflow.app.tables.reading import Row, Table
from rocflow.app.tables.workbook import StoredNumber
from rocflow.solver.post.numbers import Wanted

# A carried cell that is surely a number, unlike a label such as 007, or a long serial number.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,8})(\.[0-9]+)?")


@dataclass(frozen=True)
class Results:
    table: Table
    answers: list[dict[str, Any]]  # for each row an answer, or {"error": a problem document}
    common: Mapping[str, float]  # the parameters of the command line
    axes: tuple[str, ...]  # the columns of each row's probe

    def write(self, form: Format, wanted: Wanted) -> bytes:
        if form.is_sheet:
            return form.write_sheet(self._sheet(typed=form.name != "csv"))
        if form.name != "json":
            return form.write_arrays(self._arrays(wanted), wanted)
        rows = zip(self.answers, self.table.rows, strict=True)
        return form.write_batch([answer | {"row": row.cells} for answer, row in rows], wanted)

    def _asked(self, row: Row) -> dict[str, Any]:
        """A row's values, with the cell's own text where it is not a number."""
        named = {name: title for title, name in self.table.titles.items() if name}
        cells = {name: row.values.get(name, row.cells[title]) for name, title in named.items()}
        return {**self.common, **cells}

    def _sheet(self, typed: bool) -> sheets.Sheet:
        """With `typed`, for a workbook, the numbers among the carried cells are numbers."""
        beside = sheets.numbers_beside(self.answers)
        groups = [sheets.batch_rows(answer, beside) for answer in self.answers]
        answered = [each for group in groups for each in group if "error" not in each]
        for row, group in zip(self.table.rows, groups, strict=True):
            if "error" in group[0]:
                asked = {name: value for name, value in self._asked(row).items() if name not in self.axes}
                group[0] = sheets.parameter_columns(asked, beside) | group[0]
        columns = sheets.batch_columns([*answered, *(group[0] for group in groups)])
        titles = sheets.titles(columns, self.answers)
        # A column that is only a parameter's name, or t, is among the results already, with any unit of the spec's.
        carried: dict[str, str] = {}
        for title, name in self.table.titles.items():
            if name in (None, *self.axes) or (plain_name(title) != plain_name(name or "") and title not in titles):
                carried[title] = title
                while carried[title] in titles or (carried[title] != title and carried[title] in self.table.titles):
                    carried[title] = f"input_{carried[title]}"
        lines = (
            [*(each.get(name) for name in columns), *(self._cell(row, title, typed) for title in carried)]
            for row, group in zip(self.table.rows, groups, strict=True)
            for each in group
        )
        return sheets.Sheet([*titles, *carried.values()], lines)

    def _cell(self, row: Row, title: str, typed: bool) -> float | str:
        cell = row.cells[title]
        is_number = typed and (isinstance(cell, StoredNumber) or _PLAIN_NUMBER.fullmatch(cell))
        return row.as_typed.get(self.table.titles[title] or "", float(cell) if is_number else cell)

    def _arrays(self, wanted: Wanted) -> dict[str, Any]:
        arrays, rows = npz_format.batch_arrays(self.answers, wanted), self.table.rows
        for k, row in enumerate(rows):
            if "error" in self.answers[k] and "parameters" in arrays:
                given = {**self.common, **row.values}
                arrays["parameters"][k] = [given.get(name, np.nan) for name in arrays["parameter_names"]]
        *point, t = (np.array([[row.values.get(name, np.nan)] for row in rows]) for name in (*self.axes, "t"))
        arrays |= {"points": np.stack(point, axis=-1)} if "x" in self.table.titles.values() else {}
        arrays |= {"t": t} if "t" in self.table.titles.values() else {}
        return arrays | {f"column_{title}": [str(row.cells[title]) for row in rows] for title in self.table.titles}
