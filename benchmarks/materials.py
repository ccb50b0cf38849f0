"""Conducting solids and real fluids: against published values, and what they cost."""

from collections.abc import Iterator

import numpy as np

from benchmarks.example_models import accuracy_and_speed
from benchmarks.harness import Bench, Row
from benchmarks.random_flows.parts import Case, Table, block, circle
from benchmarks.random_flows.truth import solved
from benchmarks.round_and_periodic import solve_time, within
from rocflow.solver.post.surfaces.keys import HEAT_FLOW

SLAB = {(1e3, 1): 0.8670, (1e3, 5): 1.0174, (1e3, 10): 1.0401, (1e5, 1): 2.080, (1e5, 5): 3.404, (1e5, 10): 3.704}
MANTLE = {"1": 4.884409, "exp(-ln(1000) * T)": 10.0660}  # Blankenbach et al. (1989), cases 1a and 2a


def _slab(grashof: float, ratio: float) -> Table:
    """Kaminski and Prakash's (1986) problem."""
    flow = {"size": [1.2, 1], "grid": [144, 128], "viscosity": 0.7, "walls": {"left": {"T": 1}, "right": {"T": 0}}}
    flow["heat"] = {"diffusivity": 1, "buoyancy": {"y": grashof * 0.7**2}}
    return flow | {"solids": {"slab": block(0, 0.2, 0, 1) | {"conductivity": ratio}}}


def _mantle(viscosity: str) -> Table:
    walls = {"left": "slip", "right": "slip", "bottom": {"slip": True, "T": 1}, "top": {"slip": True, "T": 0}}
    heat = {"diffusivity": 1, "buoyancy": {"y": 1e4}}
    return {"equations": "stokes", "grid": 128, "viscosity": viscosity, "walls": walls, "heat": heat}


def known_values(_: Bench) -> Iterator[Row]:
    errors = [solved(Case(_slab(*case))).numbers["surfaces"][0, HEAT_FLOW] / known - 1 for case, known in SLAB.items()]
    yield within("The slab-heated cavity, on 144 × 128: worst of 6 Nusselt numbers", errors, 0.005)
    for viscosity, known in MANTLE.items():
        error = solved(Case(_mantle(viscosity))).extrapolated["surfaces"][2, HEAT_FLOW] / known - 1
        yield within(f"Creeping convection at a viscosity of {viscosity}, extrapolated from 128²: Nu", [error], 0.005)


def costs(bench: Bench) -> Iterator[Row]:
    walls = {"left": {"flow_rate": 4}, "right": "outflow"}
    flow = {"size": [22, 4], "grid": [256, 128], "walls": walls, "solids": {"rod": circle(2, 2, 0.5)}}
    laws = ("0.005 + 0.2 * (1 + (3 * shear_rate)^2)^-0.32", 0.05)
    carreau, newtonian = np.min([[solve_time(flow | {"viscosity": each}) for each in laws] for _ in range(3)], axis=0)
    ratio = carreau / newtonian
    yield Row("A cold solve with a Carreau fluid ÷ the Newtonian one, on 256 × 128", f"{ratio:.1f}", "≤ 4", ratio <= 4)
    yield from accuracy_and_speed(bench, ("heat-sink", "artery"))
