"""The flows on which the full solver and its error bars are compared with NGSolve."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.mac2d.cells.domain import Domain
from rocflow.solver.shapes.distance import nearest

SCATTERED, _CLOSE = 600, 150  # probes over all the fluid, and beside the solids


def _circle(x: float, y: float, radius: float, **more: Any) -> dict[str, Any]:
    return {"shape": "circle", "center": [x, y], "radius": radius, **more}


def _block(x: list[float], y: list[float], **more: Any) -> dict[str, Any]:
    return {"shape": "rectangle", "x": x, "y": y, **more}


def _polygon(points: Any, degrees: float = 0, **more: Any) -> dict[str, Any]:
    turned = np.array(points) @ [1, 1j] * np.exp(1j * np.radians(degrees))
    return {"shape": "polygon", "points": np.column_stack([turned.real, turned.imag]).tolist(), **more}


def _naca_0012() -> Floats:
    x = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2
    y = 0.6 * (0.2969 * x**0.5 - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4)
    return np.column_stack([np.r_[x, x[-2:0:-1]], np.r_[-y, y[-2:0:-1]]])


def _channel(viscosity: float, size: tuple[float, float] = (16, 4), **solids: Any) -> dict[str, Any]:
    walls = {"left": {"u": f"6 * y * ({size[1]} - y) / {size[1]}^2"}, "right": "outflow"}
    return {"grid": [256, 128], "size": size, "viscosity": viscosity, "walls": walls, "solids": solids}


def _stream(viscosity: float, size: tuple[float, float], **solids: Any) -> dict[str, Any]:
    walls = {"left": {"u": 1}, "right": "outflow", "top": "slip", "bottom": "slip"}
    return _channel(viscosity, size, **solids) | {"walls": walls}


def _heated(flow: dict[str, Any], diffusivity: float) -> dict[str, Any]:
    walls = flow["walls"] | {"left": flow["walls"]["left"] | {"T": 0}}
    return flow | {"heat": {"diffusivity": diffusivity}, "walls": walls}


def _box(viscosity: float, walls: dict[str, Any], **solids: Any) -> dict[str, Any]:
    return {"grid": [128, 128], "viscosity": viscosity, "walls": walls, "solids": solids}


def _buoyant(rayleigh: float, walls: dict[str, Any], **solids: Any) -> dict[str, Any]:
    return _box(0.71, walls, **solids) | {"heat": {"diffusivity": 1, "buoyancy": {"y": 0.71 * rayleigh}}}


_SQUARE = [[-0.4, -0.4], [0.4, -0.4], [0.4, 0.4], [-0.4, 0.4]]
_COLD = {side: {"T": 0} for side in ("left", "right", "bottom", "top")}
_SOFT_LID = {"top": {"u": "16 * x^2 * (1 - x)^2"}}
SMOOTH = {
    "ellipse": _channel(0.04, body={"shape": "ellipse", "center": [4, 1.7], "radii": [0.9, 0.35]}),
    "tandem circles": _channel(0.05, body=_circle(3, 1.8, 0.5), rear=_circle(5.5, 2.3, 0.35)),
    "overlapping circles": _channel(0.05, body=_circle(3, 1.8, 0.5), rear=_circle(3.5, 2.2, 0.4)),
    "spinning cylinder": _channel(0.05, body=_circle(4, 2, 0.5, spin=2)),
    "cylinder in a free stream": _stream(0.025, (30, 16), body=_circle(8, 8, 0.5)),
    "cylinder between open walls": _stream(0.05, (12, 6), body=_circle(3, 2.8, 0.5))
    | {"walls": {"left": {"u": 1}, "right": "outflow", "top": "outflow", "bottom": "outflow"}},
    "cylinder near a wall": _channel(0.05, body=_circle(4, 0.56, 0.5)),
    "cylinder that fills 90%": _channel(0.2, (10, 2), body=_circle(3, 1, 0.9)),
    "ellipse that fills 90%": _channel(0.2, (10, 2), body={"shape": "ellipse", "center": [3, 1], "radii": [0.8, 0.9]}),
    "bump": _channel(0.02, (10, 2), body=_circle(3, -0.2, 0.8)),
    "eccentric bearing": _box(
        0.01, {}, body=_circle(0.4, 0.45, 0.2, spin=3), case=_circle(0.5, 0.5, 0.48, outside=True)
    ),
}
SHARP = {
    "square block": _channel(0.05, body=_block([3, 4], [1.3, 2.3])),
    "tilted square": _channel(0.05, body=_polygon(_SQUARE, 30, shift=[4, 1.8])),
    "triangle": _channel(0.05, body=_polygon([[3, 1.8], [4, 1.3], [4, 2.4]])),
    "rib": _channel(0.02, (10, 1), body=_block([2, 2.3], [0, 0.5])),
    "orifice": _channel(0.2, (10, 2), body=_block([3, 3.1], [0, 0.9]), rear=_block([3, 3.1], [1.1, 2])),
    "thin plate at an angle": _channel(0.05, body=_polygon(np.multiply(_SQUARE, [2, 0.05]), -25, shift=[4, 2])),
    "step": _channel(0.01, (16, 2), body=_block([0, 2], [0, 1]))
    | {"walls": {"left": {"u": "6 * (y - 1) * (2 - y)"}, "right": "outflow"}},
    "T-junction": _channel(0.02, (10, 6), body=_block([0, 3], [1, 6]), rear=_block([4, 10], [1, 6]))
    | {"walls": {"left": {"u": "6 * y * (1 - y)"}, "right": "outflow", "top": "outflow"}},
    "NACA 0012": _stream(0.005, (8, 4), body=_polygon(_naca_0012(), -8, shift=[2, 2])),
    "triangular cavity": _box(0.005, _SOFT_LID, body=_polygon([[0, 1], [0.5, 0], [1, 1]], outside=True)),
    "bend": _channel(
        0.02, (8, 4), body=_polygon([[0, 0], [3, 0], [5.5, 3], [8, 3], [8, 4], [5, 4], [2.5, 1], [0, 1]], outside=True)
    )
    | {"walls": {"left": {"pressure": 3}, "right": "outflow"}},
}
HEATED = {
    "hot cylinder": _heated(_channel(0.05, body=_circle(4, 1.8, 0.5, T=1)), 0.05),
    "cylinder with a heat flux": _heated(_channel(0.05, body=_circle(4, 1.8, 0.5, heat_flux=1)), 0.05),
    "hot ellipse, Pr=5": _heated(
        _channel(0.05, body={"shape": "ellipse", "center": [4, 1.8], "radii": [0.4, 0.6], "T": 1}), 0.01
    ),
    "hot cylinder in a cold cavity": _buoyant(1e5, _COLD, body=_circle(0.5, 0.5, 0.2, T=1)),
    "heater off centre": _buoyant(
        1e5, {"left": {"T": 0}, "right": {"T": 0}}, body=_circle(0.4, 0.35, 0.15, heat_flux=5)
    ),
}
CAVITIES = {
    "cavity, Re=100": _box(0.01, {"top": {"u": 1}}),
    "cavity, Re=1000": _box(0.001, {"top": {"u": 1}}),
    "cavity with a soft lid, Re=400": _box(0.0025, _SOFT_LID),
    "heated cavity": _buoyant(1e5, {"left": {"T": 1}, "right": {"T": 0}}) | {"grid": [96, 96], "stretch": 8},
}
CALIBRATION = SMOOTH | SHARP | HEATED | CAVITIES

# No constant of the error bars was fitted to the flows below.
_WAVE = np.linspace(0, 8, 161)
_HEXAGON = [[0.5 * np.cos(k * np.pi / 3), 0.5 * np.sin(k * np.pi / 3)] for k in range(6)]
_FORK = [[0, 2.5], [3, 2.5], [6, 0.5], [10, 0.5], [10, 1.3], [6.3, 1.3], [3.9, 3], [6, 4.5], [10, 4.5], [10, 5.5]]
OTHER_SMOOTH = {
    "three cylinders": _channel(0.06, body=_circle(3, 2, 0.4), low=_circle(5, 1.1, 0.4), high=_circle(5.3, 2.9, 0.45)),
    "venturi": _channel(0.04, (12, 2), body=_circle(3, -1.5, 2), rear=_circle(3, 3.6, 2)),
    "cylinder driven by pressure": _channel(0.1, (10, 3), body=_circle(4, 1.2, 0.5))
    | {"walls": {"left": {"pressure": 4}, "right": "outflow"}},
    "creeping flow past an ellipse": _stream(1, (12, 5), body={"shape": "ellipse", "center": [5, 2], "radii": [0.4, 1]})
    | {"equations": "stokes"},
    "wavy wall": _channel(
        0.02,
        (12, 1.5),
        body=_polygon([[1, -1], *zip(_WAVE + 1, 0.4 * np.sin(_WAVE * np.pi / 4) ** 2 - 0.02, strict=True), [9, -1]]),
    ),
    "two rollers": _box(0.01, {}, body=_circle(0.3, 0.5, 0.12, spin=5), rear=_circle(0.7, 0.45, 0.15, spin=-3)),
}
OTHER_SHARP = {
    "hexagon": _channel(0.04, body=_polygon(_HEXAGON, 10, shift=[4, 1.7])),
    "forward step": _channel(0.02, (10, 2), body=_block([4, 10], [0, 0.8])),
    "two baffles": _channel(0.05, (12, 2), body=_block([2, 2.2], [0, 1.1]), rear=_block([4, 4.2], [0.9, 2])),
    "groove": _channel(0.01, (8, 2), body=_block([0, 3], [0, 1]), rear=_block([4.5, 8], [0, 1]))
    | {"walls": {"left": {"u": "6 * (y - 1) * (2 - y)"}, "right": "outflow"}},
    "fork": _channel(0.03, (10, 6), body=_polygon([*_FORK, [5.7, 5.5], [3, 3.5], [0, 3.5]], outside=True))
    | {"walls": {"left": {"u": "6 * (y - 2.5) * (3.5 - y)"}, "right": "outflow"}},
    "wedge in a stream": _stream(0.04, (16, 8), body=_polygon([[4, 3.5], [5.5, 3.9], [4.2, 4.5]])),
}
OTHER_HEATED = {
    "hot annulus": _buoyant(
        2e5, {}, body=_circle(0.5, 0.5, 0.18, T=1), case=_circle(0.5, 0.5, 0.47, outside=True, T=0)
    ),
    "hot spinning cylinder": _heated(_channel(0.05, body=_circle(4, 2.2, 0.5, spin=-1.5, T=1)), 0.07),
    "hot and cold ellipses": _buoyant(
        5e4,
        {},
        body={"shape": "ellipse", "center": [0.3, 0.35], "radii": [0.1, 0.17], "T": 1},
        rear={"shape": "ellipse", "center": [0.68, 0.68], "radii": [0.17, 0.1], "T": 0},
    ),
}
OTHER_CAVITIES = {
    "deep cavity": _box(0.004, _SOFT_LID) | {"size": [1, 2], "grid": [96, 192]},
    "stretched cavity, Re=700": _box(1 / 700, {"top": {"u": 1}}) | {"stretch": 5},
    "cavity with a heat source": _box(1, {"left": {"T": 0}, "right": {"T": 0}})
    | {"heat": {"diffusivity": 1, "source": 8, "buoyancy": {"y": 3e4}}},
}
HELD_OUT = OTHER_SMOOTH | OTHER_SHARP | OTHER_HEATED | OTHER_CAVITIES
FLOWS = CALIBRATION | HELD_OUT


def flow_of(name: str, coarsening: float = 1) -> Flow:
    grid = [round(cells / coarsening) for cells in FLOWS[name]["grid"]]
    return Flow.model_validate(FLOWS[name] | {"grid": grid})


def scattered_points(flow: Flow) -> Floats:
    """First over the fluid. Then beside the solids, from 1e-4 to 3e-2 of the box's shorter side away."""
    rng, domain, side = np.random.default_rng(1), Domain(flow), min(flow.size)
    points = rng.uniform(size=(200 * SCATTERED, 2)) * flow.size
    points = points[~domain.covers(points)]
    if not flow.solids:
        return points[:SCATTERED]
    distances, normals, _ = nearest(points, domain.bodies)
    close = points + (side * 10 ** rng.uniform(-4, -1.5, len(points)) - distances)[:, None] * normals
    kept = (distances < 0.03 * side) & ((close > 0) & (close < flow.size)).all(axis=1)
    kept &= nearest(close, domain.bodies)[0] > 9e-5 * side
    return np.vstack([points[:SCATTERED], close[kept][:_CLOSE]])


def kept_on_disk(key: str, compute: Callable[[], dict[str, Floats]]) -> dict[str, Floats]:
    """Between runs, in the directory that BENCH_REFERENCES names, if it is set."""
    folder = os.environ.get("BENCH_REFERENCES")
    path = Path(folder or "") / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.npz"
    if folder and path.exists():
        return dict(np.load(path))
    found = compute()
    if folder:
        np.savez(path, **found)
    return found


@cache
def reference(name: str) -> dict[str, Floats]:
    """NGSolve's numbers."""
    return kept_on_disk(repr(FLOWS[name]), lambda: _by_finite_elements(flow_of(name)))


def _by_finite_elements(flow: Flow) -> dict[str, Floats]:
    from benchmarks.finite_element_mesh import Elements
    from benchmarks.finite_elements import Reference

    solved = Reference(flow, Elements(largest=0.06, on_solids=0.03) if flow.size == (1, 1) else _channel_elements(flow))
    return {"probes": solved.probes(scattered_points(flow)), "summary": solved.summary(), "surfaces": solved.surfaces()}


def _channel_elements(flow: Flow) -> Any:
    from benchmarks.finite_element_mesh import Elements

    largest = (flow.size[0] / flow.size[1] / 450) ** 0.5  # about a thousand triangles, before corners are refined
    return Elements(largest=largest, on_solids=0.08 / min(flow.size))
