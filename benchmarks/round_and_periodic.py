"""Round and periodic flows against published values, and what they cost."""

from collections.abc import Iterator
from time import process_time
from typing import Any

import numpy as np

from benchmarks import gallery
from benchmarks.example_models import accuracy_and_speed
from benchmarks.harness import Bench, Row
from benchmarks.random_flows.parts import Table, circle
from rocflow.solver.core.surface_keys import FLOW_RATE, FORCE_X
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.layouts import forget_layouts
from rocflow.solver.mac2d.outputs.probes.points import probe
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces

ROUND = {"coordinates": "axisymmetric"}
CREEPING = {"equations": "stokes", "viscosity": 1}
WALL_FACTORS = {0.1: 1.2633, 0.2: 1.6797, 0.3: 2.3697}  # Haberman & Sayre (1958), by the sphere's radius
ARRAY_DRAGS = {0.05: 15.56, 0.1: 24.83, 0.2: 51.53, 0.3: 102.90, 0.4: 217.89, 0.5: 532.55}  # Sangani & Acrivos (1982)
BUBBLE_ENDS = {1492: [0.671, 0.831], 1854: [0.420, 0.775, 0.955, 1.117]}  # Nek5000's example, after Escudier (1984)


def _solved(flow: Table) -> Any:
    return solve_full(Flow.model_validate(flow), {})


def within(label: str, errors: list[float], most: float) -> Row:
    worst = np.abs(errors).max()
    return Row(label, f"{worst:.2%}", f"≤ {most:.1%}", worst <= most)


def _wall_factor(radius: float) -> float:
    walls = {side: {"u": 1} for side in ("left", "right", "top")}
    flow = ROUND | CREEPING | {"size": [6, 1], "grid": [256, 128], "walls": walls}
    return surfaces(_solved(flow | {"solids": {"ball": circle(3, 0, radius)}}))[0, WALLS, FORCE_X] / (
        6 * np.pi * radius
    )


def _array_drag(fraction: float) -> float:
    flow = CREEPING | {"grid": 128, "walls": {"left": "periodic", "bottom": "periodic"}, "force": {"x": 1}}
    return (
        1 / surfaces(_solved(flow | {"solids": {"pin": circle(0.5, 0.5, (fraction / np.pi) ** 0.5)}}))[0, 0, FLOW_RATE]
    )


def _bubble_ends(reynolds: float) -> Any:
    flow = ROUND | {"size": [2, 1], "grid": [256, 128], "stretch": 2, "viscosity": 1 / reynolds}
    x = np.linspace(0.2, 1.7, 3001)
    u = probe(_solved(flow | {"walls": {"right": {"w": "y"}}}), np.column_stack([x, 0 * x]))[0, 0]
    return x[np.flatnonzero(np.diff(np.sign(u)))]


def known_values(_: Bench) -> Iterator[Row]:
    errors = [_wall_factor(radius) / known - 1 for radius, known in WALL_FACTORS.items()]
    yield within("A sphere in a tube, on 256 × 128: worst of 3 wall factors", errors, 0.005)
    errors = [_array_drag(fraction) / known - 1 for fraction, known in ARRAY_DRAGS.items()]
    yield within("A square array, on 128 × 128: worst of 6 drags", errors, 0.005)
    sphere = next(each for each in gallery.ENTRIES if each.name == "sphere")
    drag = gallery.number_in(gallery.solve(sphere, 1), sphere)
    yield within("`sphere` at Re=100: drag", [drag / sphere.known - 1], 0.015)
    for reynolds, known in BUBBLE_ENDS.items():
        miss = np.abs(_bubble_ends(reynolds) - known).max()
        yield Row(f"Bubbles at Re={reynolds}, on 256 × 128: worst end", f"{miss:.3f} radii", "≤ 0.02", miss <= 0.02)


def solve_time(flow: Table) -> float:
    forget_layouts()
    start = process_time()
    _solved(flow)
    return process_time() - start


def costs(bench: Bench) -> Iterator[Row]:
    walls = {"left": {"u": "1 - y^2"}, "right": "outflow"}
    flow = {"size": [8, 1], "grid": [256, 128], "viscosity": 0.03, "solids": {"body": circle(2, 0, 0.4)}}
    both = (flow | ROUND | {"walls": walls}, flow | {"walls": walls | {"bottom": "slip"}})
    round_time, planar_time = np.min([[solve_time(each) for each in both] for _ in range(4)], axis=0)
    ratio = round_time / planar_time
    yield Row("A round solve ÷ the planar one, on 256 × 128", f"{ratio:.2f}", "≤ 1.2", ratio <= 1.2)
    yield from accuracy_and_speed(bench, ("nozzle", "pin-array"))
