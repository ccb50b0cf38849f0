"""NumPy archives. A field has its output's name and a leading frame axis. Nothing in them is pickled."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.formats.common import (
    ERROR_KINDS,
    error_names,
    errors,
    is_spatial,
    metadata_json,
    reynolds_name,
    slice_arrays,
    solid_arrays,
    stacked,
    stacked_numbers,
    stacked_profiles,
    statistic_numbers,
    times,
)
from rocflow.app.formats.npz_archive import pack
from rocflow.app.formats.units import flat_units
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.post.numbers import Wanted


def _own(answer: Answer, wanted: Wanted) -> dict[str, Any]:
    """What differs between the items of a batch. `stable` is 1 or 0, and whatever is not known is NaN."""
    about = {"parameters": list(answer["parameters"].values()), "stable": np.array(answer.get("stable"), dtype=float)}
    about |= {kind: np.array([*errors(answer, kind).values()], dtype=float) for kind in ERROR_KINDS}
    about[reynolds_name(answer)] = np.array(answer.get("reynolds"), dtype=float)
    about |= {f"solid_{name}": outline for name, outline in answer.get("solids", {}).items()}
    about |= {name: np.array(value, dtype=float) for name, value in statistic_numbers(answer).items()}
    numbers = stacked_numbers(answer)
    if is_spatial(answer):
        about |= slice_arrays(answer) | solid_arrays(answer)
        taken = {*slice_arrays(answer), *answer.get("grid", ())}
        numbers = {f"quantity_{name}" if name in taken else name: each for name, each in numbers.items()}
    return about | stacked_profiles(answer) | {name: stacked(answer, name) for name in wanted.fields} | numbers


def _shared(answers: list[Answer], wanted: Wanted) -> dict[str, Any]:
    answer = answers[0]
    names = np.array(list(answer["parameters"]), dtype=str)
    shared = {"model": answer["model"], "version": answer["version"], "parameter_names": names}
    shared |= {**answer.get("grid", {}), "t": times(answer), "points": wanted.points, "outside": answer.get("outside")}
    shared["error_estimate_names"] = np.array(error_names(answers))
    if units := flat_units(answer):
        shared["metadata_units"] = np.array([*units.items()])
    return {name: value for name, value in shared.items() if value is not None}


def write(answer: Answer, wanted: Wanted) -> bytes:
    arrays = _own(answer, wanted) | _shared([answer], wanted) | {"metadata": metadata_json(answer)}
    frames = list(enumerate(answer["frames"]))
    if "streamlines" in wanted.outputs:  # rows of (frame, line, level, x, y), or in 3-D of (frame, line, x, y, z)
        levels = () if is_spatial(answer) else ("level",)
        lines = [
            np.column_stack([np.tile([k, index, *map(line.get, levels)], (len(line["points"]), 1)), line["points"]])
            for k, frame in frames
            for index, line in enumerate(frame["streamlines"])
        ]
        arrays["streamlines"] = np.vstack([np.zeros((0, 5)), *lines])
    if "vortices" in wanted.outputs:  # rows of (frame, x, y, psi, vorticity)
        arrays["vortices"] = np.reshape(
            [[k, *each.values()] for k, frame in frames for each in frame["vortices"]], (-1, 5)
        )
    return pack(arrays)


def _by_item(count: int, values: dict[int, Any]) -> Floats:
    """`values` in one array, with NaN for the items that have none, and after the end of a shorter one."""
    try:
        given = np.array(list(values.values()), dtype=float)
    except ValueError:
        given = np.full((len(values), *np.max([np.shape(each) for each in values.values()], axis=0)), np.nan)
        for row, value in zip(given, values.values(), strict=True):
            row[tuple(map(slice, np.shape(value)))] = value
    if len(values) == count:
        return given
    array = np.full((count, *given.shape[1:]), np.nan)
    array[list(values)] = given
    return array


def _require_one_plane(answers: Iterable[Answer]) -> None:
    if len({tuple(each["slice"]["axes"]) for each in answers if "slice" in each}) > 1:
        raise InvalidInputError("The slices of these rows lie along different axes; use json, or give one plane.")


def batch_arrays(results: list[dict[str, Any]], wanted: Wanted) -> dict[str, Any]:
    """Each array gains a leading item axis. A failed item is NaN, and has its message in `error`."""
    arrays: dict[str, Any] = {
        "error": [result["error"]["detail"] if "error" in result else "" for result in results],
        "solver": [result.get("solver", "") for result in results],
        "warnings": [" ".join(result.get("warnings", ())) for result in results],
    }
    answered = {k: result for k, result in enumerate(results) if "error" not in result}
    if not answered:
        return arrays
    first = next(iter(answered.values()))
    _require_one_plane(answered.values())
    own_grids = "solids" in first or any(
        not np.array_equal(values, answer["grid"][axis])
        for axis, values in first.get("grid", {}).items()
        for answer in answered.values()
    )
    columns: dict[str, dict[int, Any]] = {}
    for k, answer in answered.items():
        for name, value in (_own(answer, wanted) | (answer.get("grid", {}) if own_grids else {})).items():
            columns.setdefault(name, {})[k] = value
    arrays |= _shared([*answered.values()], wanted)
    return arrays | {name: _by_item(len(results), each) for name, each in columns.items()}


def write_arrays(arrays: dict[str, Any], _: Wanted) -> bytes:
    return pack(arrays)


def write_batch(results: list[dict[str, Any]], wanted: Wanted) -> bytes:
    return pack(batch_arrays(results, wanted))
