"""The same flow, told in another way."""

import re
from typing import Any

import numpy as np

from benchmarks.random_flows.parts import Table
from rocflow.solver.arrays import Floats
from rocflow.solver.core.readable import Numbers

# Units are powers of a length, a speed and a T.
_LENGTH, _SPEED, _WARMTH, _PRESSURE = (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 2, 0)
_TIME, _RATE, _FLUX, _FORCE = (1, -1, 0), (-1, 1, 0), (1, 1, 0), (1, 2, 0)
_KEYS = {  # of a spec
    **dict.fromkeys(("size", "center", "radius", "radii", "points", "shift", "x", "y"), _LENGTH),
    **dict.fromkeys(("u", "v", "w", "transfer"), _SPEED),
    **dict.fromkeys(("viscosity", "diffusivity"), _FLUX),
    **dict.fromkeys(("spin", "resistance"), _RATE),
    **dict.fromkeys(("step", "end"), _TIME),
    **dict.fromkeys(("T", "ambient"), _WARMTH),
    "force": (-1, 2, 0),
    "buoyancy": (-1, 2, -1),
    "heat_flux": (0, 1, 1),
    "source": (-1, 1, 1),
    "pressure": _PRESSURE,
    "inertial_resistance": (-1, 0, 0),
}
_NAMES = {"x": _LENGTH, "y": _LENGTH, "t": _TIME, "shear_rate": _RATE, "T": _WARMTH}  # that an expression may read
_OUTPUTS = {  # of a planar flow, in the order of their arrays
    "probes": {"u": _SPEED, "v": _SPEED, "p": _PRESSURE, "T": _WARMTH, "w": _SPEED},
    "summary": {"kinetic_energy": (2, 2, 0), "psi_min": _FLUX, "psi_max": _FLUX},
    "surfaces": {
        "force_x": _FORCE,
        "force_y": _FORCE,
        "torque": (2, 2, 0),
        "flow_rate": _FLUX,
        "mean_pressure": _PRESSURE,
        "heat_flow": (1, 1, 1),
        "mean_T": _WARMTH,
    },
}
OUTPUT_UNITS = {key: unit for units in _OUTPUTS.values() for key, unit in units.items()}


def factor_of(unit: tuple[int, int, int], length: float, speed: float, warmth: float = 1.0) -> float:
    return length ** unit[0] * speed ** unit[1] * warmth ** unit[2]


def output_factor(key: str, length: float, speed: float, warmth: float = 1.0, *, is_round: bool = False) -> float:
    """By which a rescaled flow's output is larger. A round flow's totals are taken round its axis too."""
    unit = OUTPUT_UNITS[key]
    return factor_of(unit, length, speed, warmth) * (length if is_round and unit[0] else 1)


def rescaled(table: Table, length: float, speed: float, warmth: float = 1.0) -> Table:
    """With every length, every speed and every T this many times as large."""
    if length == speed == warmth == 1:
        return table

    def unscaled(name: re.Match[str]) -> str:
        return f"({name[0]} / {factor_of(_NAMES[name[0]], length, speed, warmth)})"

    def times(value: Any, factor: float) -> Any:
        if isinstance(value, dict):
            return {key: times(each, factor) for key, each in value.items()}
        if isinstance(value, str):
            text = re.sub(rf"\b({'|'.join(_NAMES)})\b", unscaled, value)
            return f"{factor} * ({text})"
        return (np.array(value) * factor).tolist()

    def changed(key: str, value: Any) -> Any:
        if key in _KEYS:
            return times(value, factor_of(_KEYS[key], length, speed, warmth))
        return rescaled(value, length, speed, warmth) if isinstance(value, dict) else value

    return {key: changed(key, value) for key, value in table.items()}


def in_first_units(numbers: Numbers, length: float, speed: float) -> Numbers:
    """One frame's outputs of a rescaled planar flow, as those of the flow that it came from."""
    if length == speed == 1:
        return numbers

    def converted(name: str, values: Floats) -> Floats:
        factors = np.array([output_factor(key, length, speed) for key in _OUTPUTS[name]])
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
