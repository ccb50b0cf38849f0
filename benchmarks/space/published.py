"""3-D flows whose answers are exact or published."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import rocflow
from benchmarks.harness import Bench, Row

Data = dict[str, Any]
_WALLS = ("left", "right", "bottom", "top", "back", "front")

# Schäfer and Turek's 3D-1Z (1996), with the values of Braack and Richter (2006).
CYLINDER = {
    "size": [2.5, 0.41, 0.41],
    "viscosity": 1e-3,
    "walls": {"left": {"u": "7.2 * y * z * (0.41 - y) * (0.41 - z) / 0.41^4"}, "right": "outflow"},
    "solids": {"rod": {"shape": "circle", "center": [0.5, 0.2], "radius": 0.05}},
}
CYLINDER_NUMBERS = {
    "drag": "2 * rod.force_x / (0.2^2 * 0.1 * 0.41)",
    "lift": "2 * rod.force_y / (0.2^2 * 0.1 * 0.41)",
    "difference": "p(0.45, 0.2, 0.205) - p(0.55, 0.2, 0.205)",
}
DRAG = 6.18533


def frame_of(flow: Data, quantities: Data | None = None, **options: Any) -> Data:
    """Of a full solve, with its `cells`."""
    options = {"outputs": ["quantities"] if quantities else ["probes"], "checks": False} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rocflow.RocflowWarning)
        answer = rocflow.solve({"name": "flow", "flow": flow, "quantities": quantities or {}}, **options)
    return answer["frames"][0] | {"cells": answer["cells"]}


def ethier_steinman_errors(cells: int) -> tuple[float, float]:
    """The root mean square of the error in velocity, and in pressure. A force makes their flow steady."""
    a, d, viscosity = math.pi / 4, math.pi / 2, 0.1
    cycles = {"u": "xyz", "v": "yzx", "w": "zxy"}
    texts = {
        name: f"-{a} * (exp({a} * {x}) * sin({a} * {y} + {d} * {z}) + exp({a} * {z}) * cos({a} * {x} + {d} * {y}))"
        for name, (x, y, z) in cycles.items()
    }
    force = {axes[0]: f"{viscosity * d**2} * ({texts[name]})" for name, axes in cycles.items()}
    flow = {
        "size": [1, 1, 1],
        "grid": cells,
        "viscosity": viscosity,
        "force": force,
        "walls": dict.fromkeys(_WALLS, texts),
    }
    points = np.random.default_rng(0).uniform(0, 1, (500, 3))
    probes = frame_of(flow, points=points.tolist())["probes"]
    x, y, z = (np.roll(points, -k, axis=1).T for k in range(3))
    exact = np.array(
        [-a * (np.exp(a * p) * np.sin(a * q + d * r) + np.exp(a * r) * np.cos(a * p + d * q)) for p, q, r in (x, y, z)]
    )
    errors = np.array([probes[name] for name in cycles]) - exact
    return float(np.sqrt((errors**2).sum(axis=0).mean())), float(np.std(probes["p"] + (exact**2).sum(axis=0) / 2))


def sphere_error(cells: int) -> float:
    """Of Stokes's drag, in a box whose walls have his flow."""
    centre, radius = {"x": 0.52, "y": 0.47, "z": 0.49}, 0.2
    away = {axis: f"({axis} - {place})" for axis, place in centre.items()}
    r = f"sqrt({' + '.join(f'{each}^2' for each in away.values())})"
    outward = f"0.75 * ({radius}^3 / {r}^5 - {radius} / {r}^3) * {away['x']}"
    texts = {name: f"{outward} * {away[axis]}" for name, axis in zip("uvw", "xyz", strict=True)}
    texts["u"] += f" + 1 - 0.75 * {radius} / {r} - 0.25 * {radius}^3 / {r}^3"
    flow = {
        "size": [1, 1, 1],
        "grid": cells,
        "viscosity": 1,
        "equations": "stokes",
        "walls": dict.fromkeys(_WALLS, texts),
    }
    flow["solids"] = {"ball": {"shape": "sphere", "center": [*centre.values()], "radius": radius}}
    return float(frame_of(flow, {"drag": "ball.force_x"})["quantities"]["drag"] / (6 * math.pi * radius) - 1)


def order_of(cells: tuple[int, ...], errors: Any) -> float:
    return float(-np.polyfit(np.log(cells), np.log(np.abs(errors)), 1)[0])


def duct(aspect: float, grid: list[int]) -> tuple[Data, Data]:
    """Developed flow, heated evenly along its length with one T round its walls: Fanning's f·Re, and Nu.

    The values are those of Shah and London (1978).
    """
    walls = {"left": {"periodic": True, "flow_rate": aspect}} | {name: {"T": 0} for name in _WALLS[2:]}
    heat, diameter = {"diffusivity": 1, "source": "u"}, 2 * aspect / (1 + aspect)
    flow = {"size": [1, aspect, 1], "grid": grid, "viscosity": 1, "heat": heat, "walls": walls}
    return flow, {"friction": f"-left.pressure_gradient * {diameter**2 / 2}", "Nu": f"{diameter**2 / 4} / left.mean_T"}


def sphere_array(fraction: float, cells: int) -> tuple[Data, Data]:
    radius = (0.75 * fraction / math.pi) ** (1 / 3)
    flow = {"size": [1, 1, 1], "grid": cells, "viscosity": 1, "equations": "stokes", "force": {"x": 1}}
    flow["walls"] = dict.fromkeys(_WALLS[::2], "periodic")
    flow["solids"] = {"ball": {"shape": "sphere", "center": [0.5, 0.5, 0.5], "radius": radius}}
    return flow, {"drag": f"1 / (6 * pi * {radius} * left.flow_rate)"}


def heated_cube(rayleigh: float, cells: int) -> tuple[Data, Data]:
    """That of Tric, Labrosse and Betrouni (2000)."""
    heat = {"diffusivity": 1, "buoyancy": {"y": 0.71 * rayleigh}}
    flow = {"size": [1, 1, 1], "grid": cells, "stretch": 4, "viscosity": 0.71, "heat": heat}
    return flow | {"walls": {"left": {"T": 0.5}, "right": {"T": -0.5}}}, {"Nu": "left.heat_flow"}


def _against(title: str, flow: Data, quantities: Data, published: dict[str, tuple[float, float]]) -> Iterator[Row]:
    """Each is a value, and how near it must be."""
    frame = frame_of(flow, quantities, uncertainty=True)
    for name, (value, most) in published.items():
        plain, best = (each["quantities"][name] / value - 1 for each in (frame, frame["extrapolated"]))
        cells = " × ".join(map(str, frame["cells"]))
        yield Row(
            f"{title} on {cells}: {name}; extrapolated",
            f"{plain:+.2%}; {best:+.3%}",
            f"≤ {most:.1%}",
            abs(best) <= most,
        )


def _cavity(cells: int) -> Iterator[Row]:
    """Albensoeder and Kuhlmann (2005)."""
    flow = {"size": [1, 1, 1], "grid": cells, "stretch": 4, "viscosity": 1e-3, "walls": {"top": {"u": 1}}}
    along = np.linspace(0, 1, 401)
    points = [[0.5, each, 0.5] for each in along] + [[each, 0.5, 0.5] for each in along]
    frame = frame_of(flow, points=points, uncertainty=True)

    def extremes(probes: Data) -> Any:
        u, v = np.array(probes["u"])[: len(along)], np.array(probes["v"])[len(along) :]
        return np.array([u.min(), v.min(), v.max()]) / [-0.2803833, -0.4350186, 0.2466511] - 1

    for name, plain, best in zip(
        ("least u", "least v", "largest v"),
        extremes(frame["probes"]),
        extremes(frame["extrapolated"]["probes"]),
        strict=True,
    ):
        yield Row(
            f"The cubic cavity at Re=1000 on {cells}³: {name}; extrapolated",
            f"{plain:+.2%}; {best:+.2%}",
            "≤ 1.5%",
            abs(best) <= 0.015,
        )


def run(_: Bench) -> Iterator[Row]:
    grids = (12, 24, 48)
    for name, errors in zip(
        ("velocity", "pressure"), zip(*map(ethier_steinman_errors, grids), strict=True), strict=True
    ):
        order = order_of(grids[1:], errors[1:])
        shown = ", ".join(f"{each:.1e}" for each in errors)
        yield Row(
            f"Ethier and Steinman, {name} on {grids}: errors; order", f"{shown}; {order:.2f}", "≥ 1.9", order >= 1.9
        )
    grids = (12, 16, 24, 32, 48, 64)
    drags = [*map(sphere_error, grids)]
    shown, order = ", ".join(f"{each:+.3%}" for each in drags), order_of(grids, drags)
    yield Row(f"Stokes's drag on a sphere, on {grids}: errors; order", f"{shown}; {order:.2f}", "≥ 1.7", order >= 1.7)
    published = {"drag": (DRAG, 0.002), "lift": (0.009401, 0.25), "difference": (0.1710, 0.01)}
    yield from _against("3D-1Z", CYLINDER | {"grid": [200, 112, 44]}, CYLINDER_NUMBERS, published)
    yield from _cavity(64)
    yield from _against("The heated cube at Ra=1e5", *heated_cube(1e5, 48), {"Nu": (4.3371, 0.01)})
    for aspect, friction, nusselt in ((1, 14.22708, 3.608), (0.5, 15.54806, 4.123), (0.25, 18.23278, 5.331)):
        published = {"friction": (friction, 0.01), "Nu": (nusselt, 0.01)}
        yield from _against(f"A duct of aspect {aspect}", *duct(aspect, [4, 24, 48]), published)
    for fraction, drag in ((0.027, 2.008), (0.125, 4.292), (0.45, 28.1)):  # Zick and Homsy (1982)
        yield from _against(f"Spheres at {fraction}", *sphere_array(fraction, 48), {"drag": (drag, 0.01)})
