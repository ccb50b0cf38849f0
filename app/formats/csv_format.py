"""CSV with one header row. The model, parameters and error estimate are columns, so any reader keeps them."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from app.answer import Answer
from app.formats.common import frame_numbers, metadata_columns
from solver.post.outputs import Wanted

Row = dict[str, Any]

_TAKEN = re.compile(
    r"[uvp](_\d+)?|psi(_m..)?|vorticity|kinetic_energy|model|version|solver|warnings|(error|gradient)(_.*)?"
)


def _as_text(text: str) -> str:
    """Spreadsheets run a cell that starts like a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def _parameters(answer: Answer) -> Row:
    return {
        f"parameter_{name}" if _TAKEN.fullmatch(name) else name: value for name, value in answer["parameters"].items()
    }


def _about(answer: Answer) -> Row:
    return metadata_columns(answer) | {"warnings": _as_text(" ".join(answer["warnings"]))}


def _time(frame: Row) -> Row:
    return {} if frame["t"] is None else {"t": frame["t"]}


def _wide(frame: Row) -> Row:
    """A frame's numbers in one row: the probes are `u_0`, `u_1`, ..., `v_0`, ..."""
    row: Row = {}
    for name, value in frame_numbers(frame).items():
        short = name.replace("probes_", "")
        row |= (
            {f"{short}_{k}": each for k, each in enumerate(np.ravel(value).tolist())}
            if np.ndim(value)
            else {name: value}
        )
    return row


def _table(columns: Iterable[str], rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(rows)
    return text.getvalue().encode()


def _columns(answer: Answer, frame: Row, wanted: Wanted) -> Row:
    """One frame: a row for each cell if there are fields, else for each probe, else a single row."""
    if wanted.fields:
        x, y = np.meshgrid(answer["grid"]["x"], answer["grid"]["y"])
        own = {"x": x, "y": y} | {name: frame[name] for name in wanted.fields} | frame.get("summary", {})
    elif "probes" in frame and wanted.points is not None:
        own = {"x": wanted.points[:, 0], "y": wanted.points[:, 1]}
        own |= {name.replace("probes_", ""): value for name, value in frame_numbers(frame).items()}
    else:
        own = _wide(frame)
    return _time(frame) | own | _parameters(answer) | _about(answer)


def write(answer: Answer, wanted: Wanted) -> bytes:
    tables = [_columns(answer, frame, wanted) for frame in answer["frames"]]

    def rows(table: Row) -> Iterator[tuple[Any, ...]]:
        count = max(np.size(value) for value in table.values())
        columns = [value.ravel().tolist() if np.ndim(value) else [value] * count for value in table.values()]
        return zip(*columns, strict=True)

    return _table(tables[0], (row for table in tables for row in rows(table)))


def write_batch(results: list[Row], _: Wanted) -> bytes:
    """A row for each item and frame. A failed item has one row, with its message in `error`."""
    rows: list[Row] = []
    for result in results:
        if "error" in result:
            rows.append({"error": _as_text(result["error"]["detail"])})
        else:
            rows += [_parameters(result) | _time(frame) | _wide(frame) | _about(result) for frame in result["frames"]]
    columns = [*next((row for row in rows if "error" not in row), {}), "error"]
    return _table(columns, ([row.get(name) for name in columns] for row in rows))
