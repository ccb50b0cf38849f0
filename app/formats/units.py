"""The unit of each of an answer's flat names. Those of the fields follow from the flow's length, time and T."""

import re
from typing import Any

from rocflow.app.answer import Answer
from rocflow.app.formats.common import frame_numbers, is_spatial, statistic_numbers
from rocflow.solver.core.fields import FIELD_SPECS, SPEED, Dimension
from rocflow.solver.post.slices import SLANTED_AXES
from rocflow.solver.post.statistics import LOCAL

_AXES = ("x", "y", "z", "x_nodes", "y_nodes", "z_nodes", *SLANTED_AXES)
_FIELDS = {each.name: each.dimension for each in FIELD_SPECS}
_POWERS = {
    **_FIELDS,
    **dict.fromkeys((*_AXES, "s"), Dimension(1, 0)),
    **dict.fromkeys(("mean_pressure", "shear_stress"), _FIELDS["p"]),
    "t": Dimension(0, 1),
    "speed": SPEED,
    "vorticity": Dimension(0, -1),
    "pressure_gradient": Dimension(1, -2),
    "mean_T": _FIELDS["T"],
    "heat_flux": Dimension(1, -1, 1),
}
_BALANCED = {"mass": "flow_rate", "heat": "heat_flow"}


def titled(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name


def _bracketed(unit: str) -> str:
    return unit if re.fullmatch(r"[^\s/*·^\d]+", unit) else f"({unit})"


def field_unit(answer: Answer, name: str) -> str | None:
    """Of a field, a coordinate or a mean. None unless the spec is physical, or gives all that it is made of."""
    if physical := answer.get("units", {}).get("outputs"):
        return str(physical.get("x" if name in _AXES else name, "")) or None
    given = answer.get("units", {}).get("flow", {})
    powers = zip((given.get(key) for key in ("length", "time", "T")), _POWERS.get(name, ()), strict=False)
    factors = [(unit, power) for unit, power in powers if power]
    if not factors or not all(unit for unit, _ in factors):
        return None
    if len(factors) == 1 and factors[0][1] == 1:
        return str(factors[0][0])
    spelt = [(_bracketed(unit) + (str(abs(power)) if abs(power) > 1 else ""), power) for unit, power in factors]
    above, below = [text for text, power in spelt if power > 0], [text for text, power in spelt if power < 0]
    return "/".join([" ".join(above) or "1", *below])


def profile_unit(answer: Answer, key: str) -> str | None:
    """A profile has fields, and perhaps the curves of statistics."""
    curves = {f"{LOCAL}{name}": unit for name, unit in answer["units"].get("statistics", {}).items()}
    return field_unit(answer, key) or curves.get(key)


def _each_as(nested: Any, unit: str | None) -> Any:
    return {key: _each_as(each, unit) for key, each in nested.items()} if isinstance(nested, dict) else unit


def _of_numbers(answer: Answer, numbers: dict[str, Any], per: str | None = None) -> dict[str, Any]:
    """`numbers`, as a frame or the top of an answer has them, with each value replaced by its unit."""
    units = answer["units"]

    def divided(unit: str | None) -> str | None:
        return f"{_bracketed(unit)}/{_bracketed(per)}" if unit and per else unit

    found: dict[str, Any] = {}
    for table in ("quantities", "statistics"):
        found[table] = {name: divided(units.get(table, {}).get(name)) for name in numbers.get(table, ())}
    found["summary"] = {name: divided(field_unit(answer, name)) for name in numbers.get("summary", ())}
    found["balances"] = {
        name: _each_as(ways, divided(field_unit(answer, _BALANCED.get(name, f"flow_{name}"))))
        for name, ways in numbers.get("balances", {}).items()
    }
    found["probes"] = {name: divided(field_unit(answer, name)) for name in numbers.get("probes", ())}
    found["surfaces"] = {
        name: {key: divided(field_unit(answer, key)) for key in values}
        for name, values in numbers.get("surfaces", {}).items()
    }
    found |= {key: _of_numbers(answer, numbers[key]) for key in ("uncertainty", "extrapolated") if numbers.get(key)}
    found["gradient"] = {
        name: _of_numbers(answer, each, units.get("parameters", {}).get(name))
        for name, each in numbers.get("gradient", {}).items()
    }
    return found


def flat_units(answer: Answer, probes: str = "probes_") -> dict[str, str]:
    """By the names of `frame_numbers`, `statistic_numbers` and the fields; and `parameter_NAME`."""
    if "units" not in answer:
        return {}
    frame = answer["frames"][0]
    axes = _AXES if is_spatial(answer) else ("x", "y", "x_nodes", "y_nodes")
    found = {name: field_unit(answer, name) for name in (*axes, "t", *frame)}
    found |= {f"parameter_{name}": unit for name, unit in answer["units"].get("parameters", {}).items()}
    for name, profile in frame.get("profiles", {}).items():
        found |= {f"profile_{name}_{key}": profile_unit(answer, key) for key in profile}
    found |= frame_numbers(_of_numbers(answer, frame), answer["parameters"], probes)
    found |= statistic_numbers(answer | _of_numbers(answer, answer))
    return {name: unit for name, unit in found.items() if unit}
