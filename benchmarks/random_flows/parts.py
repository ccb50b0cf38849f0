"""What the families build their flows from. Boxes are 1 high, and speeds are about 1."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats

Table = dict[str, Any]  # a part of a spec


@dataclass(frozen=True)
class Case:
    flow: Table
    length: float = 1.0  # rocflow gets the flow in other units, with its lengths and speeds this many times as large
    speed: float = 1.0
    amount: float = 1.0  # and likewise its concentrations
    marks: tuple[tuple[float, float], ...] = ()  # where a surface's input jumps, or two surfaces nearly meet
    meshed: Table | None = None  # the same flow, drawn so that a mesher can take it
    exact: Callable[[Floats], Floats] | None = None  # the probes `(fields, points)`, in place of finite elements


class Dice:
    """Its numbers have few digits, as typed ones do."""

    def __init__(self, family: str, seed: int) -> None:
        self._random = np.random.default_rng([zlib.crc32(family.encode()), seed])

    def between(self, low: float, high: float) -> float:
        return round(self._random.uniform(low, high), 3)

    def scale(self, low: float, high: float) -> float:
        """Evenly in the logarithm."""
        return float(f"{low * (high / low) ** self._random.uniform():.3g}")

    def pick(self, *choices: Any) -> Any:
        return choices[self._random.integers(len(choices))]


def circle(x: float, y: float, radius: float) -> Table:
    return {"shape": "circle", "center": [x, y], "radius": radius}


def block(left: float, right: float, bottom: float, top: float) -> Table:
    return {"shape": "rectangle", "x": [left, right], "y": [bottom, top]}


def polygon(points: Any, degrees: float, x: float, y: float) -> Table:
    """`points` are complex. They are turned about the origin, which then moves to x, y."""
    placed = np.asarray(points) * np.exp(1j * np.radians(degrees)) + complex(x, y)
    return {"shape": "polygon", "points": np.column_stack([placed.real, placed.imag]).round(5).tolist()}


def naca(camber: float, thickness: float, points: int = 41) -> np.ndarray:
    """A four-digit aerofoil from 0 to 1, with its greatest camber at 0.4 and a closed tail, as complex points."""
    x = (1 - np.cos(np.linspace(0, np.pi, points))) / 2
    half = 5 * thickness * (0.2969 * x**0.5 - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4)
    reach = np.where(x < 0.4, 0.4, 0.6)
    middle = x + 1j * camber * (1 - ((x - 0.4) / reach) ** 2)
    across = 1j * half * np.exp(1j * np.arctan(-2 * camber * (x - 0.4) / reach**2))
    return np.r_[middle - across, (middle + across)[-2:0:-1]]


def round_body(dice: Dice, x: float) -> Table:
    y, radius = dice.between(0.35, 0.65), dice.between(0.08, 0.2)
    ellipse = {"shape": "ellipse", "center": [x, y], "radii": [dice.between(0.08, 0.3), radius]}
    return dice.pick(circle(x, y, radius), ellipse)


def channel(dice: Dice, **solids: Table) -> Table:
    """From left to right, with room for solids up to x = 2."""
    developed = {"left": {"u": "6 * y * (1 - y)"}, "right": "outflow"}
    rows = dice.pick(48, 64, 80, 96)
    flow = {"size": [dice.between(3.5, 5), 1], "grid": [rows * dice.pick(3, 4) // 2, rows], "walls": developed}
    return flow | {"viscosity": dice.scale(0.012, 0.2), "solids": solids}


def stream(dice: Dice, **solids: Table) -> Table:
    walls = {"left": {"u": 1}, "right": "outflow", "top": "slip", "bottom": "slip"}
    return channel(dice, **solids) | {"walls": walls}


def closed_box(dice: Dice, **walls: Table) -> Table:
    rows, width = dice.pick(48, 64, 80, 96), dice.between(0.7, 1.6)
    return {"size": [width, 1], "grid": [2 * round(rows * width / 2), rows], "walls": walls}


def with_walls(flow: Table, **walls: Any) -> Table:
    return flow | {"walls": flow["walls"] | walls}


def heated(dice: Dice, flow: Table, entering: float = 0.0) -> Table:
    """A channel or a stream, with heat."""
    flow = with_walls(flow, left=flow["walls"]["left"] | {"T": entering})
    return flow | {"heat": {"diffusivity": dice.scale(0.015, 0.1)}}
