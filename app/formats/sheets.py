"""Answers as rows under one header, for CSV and workbooks.

The model, parameters and errors are columns, so any reader keeps them.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.formats.common import check_columns, frame_numbers, source_columns
from rocflow.solver.post.numbers import Wanted

Row = dict[str, Any]

_TAKEN = re.compile(
    r"[uvp](_\d+)?|psi(_m..)?|vorticity|kinetic_energy|model|version|solver|warnings|(error|gradient)(_.*)?|"
    r"stable|grid_error_.*"
)


class Sheet(NamedTuple):
    columns: list[str]
    rows: Iterable[Iterable[Any]]  # of numbers, texts and None


def parameter_columns(parameters: Row, beside: Iterable[str] = ()) -> Row:
    return {
        f"parameter_{name}" if name in beside or _TAKEN.fullmatch(name) else name: value
        for name, value in parameters.items()
    }


def _about(answer: Answer) -> Row:
    return source_columns(answer) | {"warnings": " ".join(answer["warnings"])} | check_columns(answer)


def _time(frame: Row) -> Row:
    return {} if frame["t"] is None else {"t": frame["t"]}


def _cells(values: Any) -> list[Any]:
    """A number that is not known, as inside a solid, is an empty cell."""
    numbers = np.asarray(values, dtype=float).ravel()
    missing = np.isnan(numbers)
    cells: list[Any] = (np.where(missing, np.array(None), numbers) if missing.any() else numbers).tolist()
    return cells


def _wide(answer: Answer, frame: Row) -> Row:
    """A frame's numbers in one row: the probes are `u_0`, `u_1`, ..., `v_0`, ..."""
    row: Row = {}
    for name, value in frame_numbers(frame, answer["parameters"], "").items():
        if isinstance(value, list | np.ndarray):
            row |= {f"{name}_{k}": each for k, each in enumerate(_cells(value))}
        else:
            row[name] = value if value == value else None
    return row


def _columns(answer: Answer, frame: Row, wanted: Wanted) -> Row:
    """One frame: a row for each cell if there are fields, else for each probe, else a single row."""
    if wanted.fields:
        x, y = np.meshgrid(answer["grid"]["x"], answer["grid"]["y"])
        numbers = frame_numbers(frame | {"gradient": {}}, answer["parameters"])
        cells = {"x": x, "y": y} | {name: frame[name] for name in wanted.fields}
        cells |= {name: value for name, value in numbers.items() if not np.ndim(value)}
    elif "probes" in frame and wanted.points is not None:
        cells = {"x": wanted.points[:, 0], "y": wanted.points[:, 1]} | frame_numbers(frame, answer["parameters"], "")
    else:
        cells = _wide(answer, frame)
    return _time(frame) | cells | parameter_columns(answer["parameters"], cells) | _about(answer)


def answer_sheet(answer: Answer, wanted: Wanted) -> Sheet:
    frames = [_columns(answer, frame, wanted) for frame in answer["frames"]]

    def rows(frame: Row) -> Iterator[tuple[Any, ...]]:
        count = max(np.size(value) for value in frame.values())
        columns = [
            _cells(value) if np.ndim(value) else [value if value == value else None] * count for value in frame.values()
        ]
        return zip(*columns, strict=True)

    return Sheet([*frames[0]], (row for frame in frames for row in rows(frame)))


def batch_rows(result: Row) -> list[Row]:
    """A row for each frame of one item. A failed item has one row, with its message in `error`."""
    if "error" in result:
        return [parameter_columns(result.get("parameters", {})) | {"error": result["error"]["detail"]}]
    wide = [_time(frame) | _wide(result, frame) for frame in result["frames"]]
    parameters, about = parameter_columns(result["parameters"], wide[0]), _about(result)
    return [parameters | cells | about for cells in wide]


def batch_columns(rows: list[Row]) -> list[str]:
    """Every column of `rows`: an answer's in its own order, `error`, and last those of the checks."""
    names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row if name != "error")
    checks = [name for name in names if name == "stable" or name.startswith("grid_error_")]
    return [*(name for name in names if name not in checks), "error", *checks]


def batch_sheet(results: list[Row]) -> Sheet:
    rows = [row for result in results for row in batch_rows(result)]
    columns = batch_columns(rows)
    return Sheet(columns, ([row.get(name) for name in columns] for row in rows))
