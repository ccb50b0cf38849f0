"""The same flow, told in another way."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from benchmarks.random_flows.parts import Case, Table
from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import SUMMARY, probed
from rocflow.solver.core.readable import Numbers
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.quantities import surface_keys

Unit = tuple[int, ...]


class Scales(NamedTuple):
    """How many times as large each is. A unit is written as its powers of these, less any last ones that are 0."""

    length: float = 1.0
    speed: float = 1.0
    warmth: float = 1.0
    amount: float = 1.0  # of every concentration

    def of(self, unit: Unit) -> float:
        return math.prod(scale**power for scale, power in zip(self, unit, strict=False))


_LENGTH, _SPEED, _WARMTH, _AMOUNT, _PRESSURE = (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, 0, 1), (0, 2, 0)
_TIME, _RATE, _FLUX, _FORCE = (1, -1, 0), (-1, 1, 0), (1, 1, 0), (1, 2, 0)
_KEYS: dict[str, Unit] = {  # of a spec
    **dict.fromkeys(("size", "center", "radius", "radii", "points", "shift", "x", "y"), _LENGTH),
    **dict.fromkeys(("z", "from", "to", "span"), _LENGTH),
    **dict.fromkeys(("u", "v", "w", "transfer", "permeance"), _SPEED),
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
    "species": _AMOUNT,
    "species_flux": (0, 1, 0, 1),
}
_KEYS_WITHIN: dict[str, dict[str, Unit]] = {  # these tables of a flow
    "species": {"diffusivity": _FLUX, "source": (-1, 1, 0, 1), "buoyancy": (-1, 2, 0, -1)},
    "reactions": {"rate": (-1, 1, 0, 1), "heat": (0, 0, 1, -1)},
}
_NAMES = dict.fromkeys("xyz", _LENGTH) | {"t": _TIME, "shear_rate": _RATE, "T": _WARMTH}  # that an expression may read
_OUTPUTS: dict[str, Unit] = {  # of a planar flow
    **dict.fromkeys("uvw", _SPEED),
    **dict.fromkeys(("p", "mean_pressure"), _PRESSURE),
    **dict.fromkeys(("T", "mean_T"), _WARMTH),
    **dict.fromkeys(("kinetic_energy", "torque", "torque_x", "torque_y", "torque_z"), (2, 2, 0)),
    **dict.fromkeys(("psi_min", "psi_max", "flow_rate"), _FLUX),
    **dict.fromkeys(("force_x", "force_y", "force_z"), _FORCE),
    "heat_flow": (1, 1, 1),
}


def output_units(flow: Flow) -> dict[str, Unit]:
    """A round flow's totals are taken round its axis too, and a 3-D one's along z."""
    units, has_depth = dict(_OUTPUTS), flow.is_round or flow.dimension == 3
    for name in flow.species:
        units |= {name: _AMOUNT, f"mean_{name}": _AMOUNT, f"flow_{name}": (1, 1, 0, 1)}
    return {key: (length + (has_depth and length > 0), *rest) for key, (length, *rest) in units.items()}


def rescaled(flow: Table, length: float, speed: float, warmth: float = 1.0, amount: float = 1.0) -> Table:
    """With every length, every speed, every T and every concentration this many times as large."""
    scales, names = Scales(length, speed, warmth, amount), _NAMES | dict.fromkeys(flow.get("species", ()), _AMOUNT)
    if scales == Scales():
        return flow

    def unscaled(name: re.Match[str]) -> str:
        return f"({name[0]} / {scales.of(names[name[0]])})"

    def times(value: Any, factor: float) -> Any:
        if isinstance(value, dict):
            return {key: times(each, factor) for key, each in value.items()}
        if isinstance(value, str):
            text = re.sub(rf"\b({'|'.join(names)})\b", unscaled, value)
            return f"{factor} * ({text})"
        return (np.array(value) * factor).tolist()

    def changed(value: Any, units: dict[str, Unit]) -> Any:
        if not isinstance(value, dict):
            return value
        return {
            key: times(each, scales.of(units[key])) if key in units else changed(each, units)
            for key, each in value.items()
        }

    tables = {key: changed(flow[key], units) for key, units in _KEYS_WITHIN.items() if key in flow}
    in_space = {"flow_rate": (2, 1, 0)} if len(flow.get("size", ())) == 3 else {}
    return changed({key: value for key, value in flow.items() if key not in tables}, _KEYS | in_space) | tables


def in_its_units(case: Case, flow: Table | None = None) -> Flow:
    """As rocflow gets it. `flow` is a changed version of the case's own."""
    return Flow.model_validate(rescaled(flow or case.flow, case.length, case.speed, amount=case.amount))


def in_first_units(numbers: Numbers, flow: Flow, case: Case) -> Numbers:
    """One frame's outputs of a case in its units, as those of the flow that it came from.

    Its quantities are the means of its species.
    """
    scales, units = Scales(case.length, case.speed, amount=case.amount), output_units(flow)
    if scales == Scales():
        return numbers
    keys = {"probes": probed(flow), "summary": SUMMARY, "surfaces": surface_keys(flow), "quantities": flow.species}

    def converted(name: str, values: Floats) -> Floats:
        factors = np.array([scales.of(units[key]) for key in keys[name]])
        return values / (factors[:, None] if name == "probes" else factors)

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
