"""Means, integrals and extremes over places, on flows whose exact solutions are known."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.app.formats import JSON
from rocflow.app.query.answers import plan_solve
from rocflow.app.query.schemas import Solve
from rocflow.app.settings import Settings
from rocflow.solver.arrays import Floats

_SHARES = np.linspace(0, 1, 20_001)
_LATTICE = np.meshgrid(*[np.linspace(0, 1, 1201)] * 2)


@dataclass(frozen=True)
class Exact:
    flow: dict[str, Any]
    truths: dict[str, float]  # by the expression of a quantity

    def errors_and_bars(self, cells: int) -> tuple[Floats, Floats]:
        quantities = {f"q{k}": text for k, text in enumerate(self.truths)}
        body = {"flow": self.flow | {"grid": cells}, "quantities": quantities, "outputs": ["quantities"]}
        query = Solve.model_validate(body | {"uncertainty": True, "checks": False})
        (frame,) = plan_solve(query, JSON, Settings()).run()["frames"]
        found, bars = (np.array([*part["quantities"].values()]) for part in (frame, frame["uncertainty"]))
        return np.abs(found - [*self.truths.values()]), bars


def _mean(values: Floats) -> float:
    """Of evenly spaced values, along a line or over a square."""
    while np.ndim(values):
        values = np.trapezoid(values, dx=1 / (values.shape[-1] - 1))
    return float(values)


def kovasznay() -> Exact:
    """Shifted, so that no peak lies on a line of the grid; and with a slanted section that ends in open fluid."""
    rate, turn = 10 - math.sqrt(100 + 4 * math.pi**2), 2 * math.pi

    def exact(x: Any, y: Any) -> dict[str, Floats]:
        cos, sin = (np.exp(rate * x) * wave(turn * (y + 0.13)) for wave in (np.cos, np.sin))
        shear = (turn + rate**2 / turn) * sin
        return {"u": 1 - cos, "v": rate / turn * sin, "shear": shear, "rate": np.hypot(shear, 2 * rate * cos)}

    wall = {"u": f"1 - exp({rate} * x) * cos(2 * pi * (y + 0.13))"}
    wall["v"] = f"{rate / turn} * exp({rate} * x) * sin(2 * pi * (y + 0.13))"
    flow = {"viscosity": 0.05, "walls": dict.fromkeys(("left", "right", "bottom", "top"), wall)}
    flow["sections"] = {"s": {"from": [0.13, 0.07], "to": [0.71, 0.94]}}
    (x, y), box, line = _LATTICE, exact(*_LATTICE), exact(0.13 + 0.58 * _SHARES, 0.07 + 0.87 * _SHARES)
    truths = {
        "fluid.mean(u^2)": _mean(box["u"] ** 2),
        "fluid.max(u * x * (1 - x))": (box["u"] * x * (1 - x)).max(),
        "fluid.max(u * exp(-9 * (x + y - 0.9)^2 - x))": (box["u"] * np.exp(-9 * (x + y - 0.9) ** 2 - x)).max(),
        "fluid.min(v)": rate / turn,
        "fluid.integral(shear_rate^2)": _mean(box["rate"] ** 2),
        "fluid.max(shear_rate)": box["rate"].max(),
        "fluid.max(p) - fluid.min(p)": (1 - math.exp(2 * rate)) / 2,
        "left.max(shear_stress)": 0.05 * np.abs(exact(0, _SHARES)["shear"]).max(),
        "s.flow_rate": _mean(0.87 * line["u"] - 0.58 * line["v"]),
        "s.max(u)": line["u"].max(),
        "s.integral(u^2)": math.hypot(0.58, 0.87) * _mean(line["u"] ** 2),
        "s.mean((u - s.mean(u))^2)": _mean(line["u"] ** 2) - _mean(line["u"]) ** 2,
    }
    return Exact(flow, truths)


def couette() -> Exact:
    """A hot rod spins in a cold case. A section and a zone both reach into the solids."""
    r, (x, y) = 0.5 + 0.5 * _SHARES, (1.1, 1.13)
    speed, warmth, rate = (1 / r - r) / 3, np.log(r) / math.log(0.5), 2 / (3 * r**2)
    over_ring: Callable[[Floats], float] = lambda values: 0.5 * _mean(2 * math.pi * r * values)  # noqa: E731
    solids = {
        "rod": {"shape": "circle", "center": [x, y], "radius": 0.5, "spin": 1, "T": 1},
        "case": {"shape": "circle", "center": [x, y], "radius": 1, "outside": True, "T": 0},
    }
    flow = {"size": [2.2, 2.3], "viscosity": 1, "heat": {"diffusivity": 1}, "solids": solids}
    flow["sections"] = {"s": {"from": [x, y], "to": [x + 0.96, y + 0.72]}}
    flow["zones"] = {"quarter": {"shape": "rectangle", "x": [x, 2.2], "y": [y, 2.3]}}
    truths = {
        "fluid.integral(u^2 + v^2)": over_ring(speed**2),
        "fluid.mean(T)": over_ring(warmth) / over_ring(r**0),
        "fluid.max(shear_rate)": rate[0],
        "quarter.integral(T)": over_ring(warmth) / 4,
        "quarter.max(T)": 1,
        "rod.max(shear_stress)": rate[0],
        "rod.min(shear_stress)": rate[0],
        "case.max(shear_stress)": rate[-1],
        "rod.max(heat_flux)": 2 / math.log(2),
        "rod.mean(heat_flux)": 2 / math.log(2),
        "s.mean(T)": _mean(warmth),
        "s.mean_T": _mean(speed * warmth) / _mean(speed),
        "s.max(T)": 1,
    }
    return Exact(flow, truths)
