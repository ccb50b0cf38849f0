"""Answers as rows under one header, for CSV and workbooks.

The model, parameters and errors are columns, so any reader keeps them.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.formats.common import (
    REYNOLDS_NAMES,
    centres,
    check_columns,
    frame_numbers,
    in_space,
    is_spatial,
    source_columns,
    statistic_numbers,
)
from rocflow.app.formats.units import flat_units, profile_unit, titled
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


def titles(columns: list[str], results: list[Row]) -> list[str]:
    """The columns of these answers, each with any unit in square brackets."""
    answer = next((each for each in results if "error" not in each), {})
    if "units" not in answer:
        return columns
    units, frame = flat_units(answer, ""), answer["frames"][0]
    units |= {
        key: unit for each in frame.get("profiles", {}).values() for key in each if (unit := profile_unit(answer, key))
    }
    plain = [name for name in answer["parameters"] if f"parameter_{name}" not in columns]
    units |= {name: units.get(f"parameter_{name}", "") for name in plain}
    if "probes" in frame:  # in one row, they are numbered
        probes = frame_numbers(frame, answer["parameters"], "")
        units |= {
            f"{name}_{k}": units[name]
            for name, each in probes.items()
            if name in units
            for k in range(np.size(each))
            if np.ndim(each)
        }
    return [titled(name, units.get(name)) for name in columns]


def _statistics(answer: Answer) -> Row:
    return {name: value if value == value else None for name, value in statistic_numbers(answer).items()}


def _about(answer: Answer) -> Row:
    return source_columns(answer) | {"warnings": " ".join(answer["warnings"])} | check_columns(answer)


def _time(frame: Row) -> Row:
    return {} if frame["t"] is None else {"t": frame["t"]}


def _cells(values: Any) -> list[Any]:
    """A number that is not known, as inside a solid, is an empty cell."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "U":
        return list(values.tolist())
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
    """One frame: a row for each cell of the fields, station of the profiles, or probe; or else a single row."""
    if wanted.fields or "profiles" in frame:
        numbers = frame_numbers(frame | {"gradient": {}}, answer["parameters"])
        cells = _field_columns(answer, frame, wanted) if wanted.fields else _profile_columns(frame["profiles"])
        cells |= {name: value for name, value in numbers.items() if not np.ndim(value)}
    elif "probes" in frame and wanted.points is not None:
        cells = dict(zip("xyz", wanted.points.T, strict=False)) | frame_numbers(frame, answer["parameters"], "")
    else:
        cells = _wide(answer, frame)
    cells |= _statistics(answer)
    return _time(frame) | cells | parameter_columns(answer["parameters"], cells) | _about(answer)


def _field_columns(answer: Answer, frame: Row, wanted: Wanted) -> Row:
    places = np.moveaxis(in_space(answer, centres(answer)), -1, 0)
    return dict(zip("xyz" if is_spatial(answer) else "xy", places, strict=False)) | {
        name: frame[name] for name in wanted.fields
    }


def _profile_columns(profiles: dict[str, Row]) -> Row:
    """One profile below another. A surface has other keys than a section, and those that one lacks are empty."""
    counts = [len(each["s"]) for each in profiles.values()]
    columns: Row = {"along": np.repeat(list(profiles), counts)}
    for key in dict.fromkeys(key for each in profiles.values() for key in each):
        parts = [each.get(key, np.full(len(each["s"]), np.nan)) for each in profiles.values()]
        columns[key] = np.concatenate(parts)
    return columns


def answer_sheet(answer: Answer, wanted: Wanted, *, with_units: bool = True) -> Sheet:
    frames = [_columns(answer, frame, wanted) for frame in answer["frames"]]

    def rows(frame: Row) -> Iterator[tuple[Any, ...]]:
        count = max(np.size(value) for value in frame.values())
        columns = [
            _cells(value) if np.ndim(value) else [value if value == value else None] * count for value in frame.values()
        ]
        return zip(*columns, strict=True)

    columns = titles([*frames[0]], [answer]) if with_units else [*frames[0]]
    return Sheet(columns, (row for frame in frames for row in rows(frame)))


def numbers_beside(results: list[Row]) -> Row:
    """The columns that the parameters of a failed item must keep clear of, as those of the answers do."""
    answer = next((each for each in results if "error" not in each), None)
    return _wide(answer, answer["frames"][0]) if answer else {}


def batch_rows(result: Row, beside: Row) -> list[Row]:
    """A row for each frame of one item. A failed item has one row, with its message in `error`."""
    if "error" in result:
        return [parameter_columns(result.get("parameters", {}), beside) | {"error": result["error"]["detail"]}]
    wide = [_time(frame) | _wide(result, frame) | _statistics(result) for frame in result["frames"]]
    parameters, about = parameter_columns(result["parameters"], wide[0]), _about(result)
    return [parameters | cells | about for cells in wide]


def batch_columns(rows: list[Row]) -> list[str]:
    """Every column of `rows`: an answer's in its own order, `error`, and last those of the checks."""
    names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row if name != "error")
    checks = [name for name in names if name == "stable" or name.startswith("grid_error_")]
    checks += [name for name in REYNOLDS_NAMES if name in names][-1:]
    return [*(name for name in names if name not in checks), "error", *checks]


def batch_sheet(results: list[Row]) -> Sheet:
    beside = numbers_beside(results)
    rows = [row for result in results for row in batch_rows(result, beside)]
    columns = batch_columns(rows)
    return Sheet(titles(columns, results), ([row.get(name) for name in columns] for row in rows))
