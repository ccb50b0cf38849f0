"""The parts of an answer, in the flat shapes that file formats need."""

from typing import Any

import numpy as np
import orjson

from app.answer import Answer
from solver.arrays import Floats

_HEADER = ("model", "version", "solver", "parameters", "error_estimate", "warnings")


def metadata_json(answer: Answer) -> str:
    return orjson.dumps({key: answer[key] for key in _HEADER}).decode()


def metadata_columns(answer: Answer) -> dict[str, Any]:
    """The model, version, solver and error estimate as single values; None where there is none."""
    estimate = answer["error_estimate"] or {}
    errors = {f"error_estimate_{field}": estimate.get(field) for field in ("velocity", "pressure")}
    return {key: answer[key] for key in ("model", "version", "solver")} | errors


def times(answer: Answer) -> Floats | None:
    frames = answer["frames"]
    return None if frames[0]["t"] is None else np.array([frame["t"] for frame in frames])


def stacked(answer: Answer, name: str) -> Floats:
    """One field over all frames."""
    return np.stack([frame[name] for frame in answer["frames"]])


def frame_numbers(frame: dict[str, Any]) -> dict[str, Any]:
    """A frame's probes, summary and gradient under flat names: `probes_u`, `psi_min`, `gradient_Re_probes_u`."""
    numbers = {f"probes_{name}": values for name, values in frame.get("probes", {}).items()} | frame.get("summary", {})
    for parameter, derivatives in frame.get("gradient", {}).items():
        numbers |= {f"gradient_{parameter}_{name}": value for name, value in frame_numbers(derivatives).items()}
    return numbers


def stacked_numbers(answer: Answer) -> dict[str, Floats]:
    """`frame_numbers` over all frames."""
    each = [frame_numbers(frame) for frame in answer["frames"]]
    return {name: np.array([numbers[name] for numbers in each]) for name in each[0]}
