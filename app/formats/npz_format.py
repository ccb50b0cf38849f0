"""NumPy archives. A field has its output's name and a leading frame axis. Nothing in them is pickled."""

import io
from typing import Any

import numpy as np

from app.answer import Answer
from app.formats.common import metadata_json, stacked, stacked_numbers, times
from solver.post.outputs import Wanted


def _pack(arrays: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def _own(answer: Answer, wanted: Wanted) -> dict[str, Any]:
    """What differs between the items of a batch."""
    estimate = answer["error_estimate"] or {"velocity": np.nan, "pressure": np.nan}
    own = {"parameters": list(answer["parameters"].values()), "error_estimate": list(estimate.values())}
    return own | {name: stacked(answer, name) for name in wanted.fields} | stacked_numbers(answer)


def _shared(answer: Answer, wanted: Wanted) -> dict[str, Any]:
    shared = {"model": answer["model"], "version": answer["version"], "parameter_names": list(answer["parameters"])}
    shared |= {**answer.get("grid", {}), "t": times(answer), "points": wanted.points}
    return {name: value for name, value in shared.items() if value is not None}


def write(answer: Answer, wanted: Wanted) -> bytes:
    arrays = _own(answer, wanted) | _shared(answer, wanted) | {"metadata": metadata_json(answer)}
    frames = list(enumerate(answer["frames"]))
    if "streamlines" in wanted.outputs:  # rows of (frame, line, level, x, y)
        lines = [
            np.column_stack([np.tile([k, index, line["level"]], (len(line["points"]), 1)), line["points"]])
            for k, frame in frames
            for index, line in enumerate(frame["streamlines"])
        ]
        arrays["streamlines"] = np.vstack([np.zeros((0, 5)), *lines])
    if "vortices" in wanted.outputs:  # rows of (frame, x, y, psi, vorticity)
        arrays["vortices"] = np.reshape(
            [[k, *each.values()] for k, frame in frames for each in frame["vortices"]], (-1, 5)
        )
    return _pack(arrays)


def write_batch(results: list[dict[str, Any]], wanted: Wanted) -> bytes:
    """Each array gains a leading item axis. A failed item is NaN, and has its message in `error`."""
    arrays: dict[str, Any] = {
        "error": [result["error"]["detail"] if "error" in result else "" for result in results],
        "solver": [result.get("solver", "") for result in results],
        "warnings": [" ".join(result.get("warnings", ())) for result in results],
    }
    answered = [(k, result) for k, result in enumerate(results) if "error" not in result]
    for k, answer in answered:
        for name, value in _own(answer, wanted).items():
            if name not in arrays:
                arrays[name] = np.full((len(results), *np.shape(value)), np.nan)
            arrays[name][k] = value
    return _pack(arrays | (_shared(answered[0][1], wanted) if answered else {}))
