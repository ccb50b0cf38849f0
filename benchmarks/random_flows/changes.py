"""The same flow, told in another way."""

import re
from typing import Any

import numpy as np

from benchmarks.random_flows.parts import Table
from rocflow.solver.arrays import Floats
from rocflow.solver.post.numbers import Numbers

_LENGTH, _SPEED, _TIME, _ACCELERATION = (1, 0), (0, 1), (1, -1), (-1, 2)
_UNITS = {  # of each key of a spec, as powers of a length and a speed. T keeps its own unit
    **dict.fromkeys(("size", "center", "radius", "radii", "points", "shift", "x", "y"), _LENGTH),
    **dict.fromkeys(("u", "v", "w", "heat_flux", "transfer"), _SPEED),
    **dict.fromkeys(("viscosity", "diffusivity"), (1, 1)),
    **dict.fromkeys(("spin", "source", "resistance"), (-1, 1)),
    **dict.fromkeys(("step", "end"), _TIME),
    **dict.fromkeys(("force", "buoyancy"), _ACCELERATION),
    **dict.fromkeys(("T", "ambient"), (0, 0)),
    "pressure": (0, 2),
    "inertial_resistance": (-1, 0),
}
_OUTPUT_UNITS = {
    "probes": [_SPEED, _SPEED, (0, 2), (0, 0)],
    "summary": [(2, 2), (1, 1), (1, 1)],
    "surfaces": [(1, 2), (1, 2), (2, 2), (1, 1), (0, 2), (1, 1), (0, 0)],
}


def rescaled(table: Table, length: float, speed: float) -> Table:
    """With every length and every speed this many times as large."""
    if length == speed == 1:
        return table
    coordinates = {"x": length, "y": length, "t": length / speed, "shear_rate": speed / length}

    def times(value: Any, factor: float) -> Any:
        if isinstance(value, dict):
            return {key: times(each, factor) for key, each in value.items()}
        if isinstance(value, str):
            text = re.sub(r"\b([xyt]|shear_rate)\b", lambda name: f"({name[0]} / {coordinates[name[0]]})", value)
            return f"{factor} * ({text})"
        return (np.array(value) * factor).tolist()

    def changed(key: str, value: Any) -> Any:
        if key in _UNITS:
            return times(value, length ** _UNITS[key][0] * speed ** _UNITS[key][1])
        return rescaled(value, length, speed) if isinstance(value, dict) else value

    return {key: changed(key, value) for key, value in table.items()}


def in_first_units(numbers: Numbers, length: float, speed: float) -> Numbers:
    """One frame's outputs of a rescaled planar flow, as those of the flow that it came from."""
    if length == speed == 1:
        return numbers

    def converted(name: str, values: Floats) -> Floats:
        factors = np.prod(np.array([length, speed], dtype=float) ** np.array(_OUTPUT_UNITS[name]), axis=1)
        return values / (factors[: len(values), None] if name == "probes" else factors[: values.shape[-1]])

    return {name: converted(name, values) for name, values in numbers.items()}


def reordered(flow: Table) -> Table:
    return flow | {"solids": dict(reversed(flow.get("solids", {}).items()))}


def upside_down(table: Table) -> Table:
    """Mirrored in y = 1/2."""

    def changed(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return upside_down(value)
        if key == "points" and "shift" in table:
            return (np.array(value) * [1, -1]).tolist()
        if key in ("center", "points", "shift"):
            return (np.array(value) * [1, -1] + [0, 1]).tolist()
        if key == "y" and isinstance(value, list):
            return [1 - value[1], 1 - value[0]]
        if isinstance(value, str):
            value = re.sub(r"\by\b", "(1 - y)", value)
        if key == "rotate":
            return -value
        return f"-({value})" if key in ("v", "y", "spin") else value

    swapped = {"top": "bottom", "bottom": "top"}
    return {swapped.get(key, key): changed(key, value) for key, value in table.items()}
