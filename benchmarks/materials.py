"""Conducting solids and real fluids: against published values, and what they cost."""

from collections.abc import Iterator

import numpy as np

from benchmarks.example_models import accuracy_and_speed
from benchmarks.harness import Bench, Row
from benchmarks.random_flows.parts import Case, Table, block, circle
from benchmarks.random_flows.truth import solved
from benchmarks.round_and_periodic import solve_time, within
from rocflow.solver.core.surface_keys import HEAT_FLOW
from rocflow.solver.flow.spec import Spec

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


def _over_conductivity() -> Spec:
    """A chip that gives off heat on the floor of a channel."""
    flow = {"size": [6, 1], "grid": [160, 56], "heat": {"diffusivity": "1 / (0.7 * Re)"}}
    flow["walls"] = {"left": {"flow_rate": 1, "T": 0}, "right": "outflow"}
    flow["solids"] = {"chip": block(1.5, 2.5, 0, 0.3) | {"conductivity": "k", "source": 1}}
    parameters = {"Re": [10, 60], "k": {"min": 1, "max": 1000, "scale": "log"}}
    return _model("conductivity", flow, parameters, {"peak_T": "chip.inside.max(T)"})


def _over_index() -> Spec:
    """A rod in a Carreau fluid."""
    flow = {"size": [12, 4], "grid": [128, 64], "walls": {"left": {"flow_rate": 4}, "right": "outflow"}}
    flow |= {"viscosity": "0.02 + 0.3 * (1 + (2 * shear_rate)^2)^((n - 1) / 2)", "solids": {"rod": circle(3, 2, 0.5)}}
    return _model("index", flow, {"n": [0.4, 1]}, {"drag": "rod.force_x"})


def _model(name: str, flow: Table, parameters: Table, quantities: dict[str, str]) -> Spec:
    spec = {"name": name, "flow": flow, "parameters": parameters, "quantities": quantities}
    return Spec.model_validate(spec | {"training": {"tolerance": 1e-3}})


def costs(bench: Bench) -> Iterator[Row]:
    walls = {"left": {"flow_rate": 4}, "right": "outflow"}
    flow = {"size": [22, 4], "grid": [256, 128], "walls": walls, "solids": {"rod": circle(2, 2, 0.5)}}
    laws = ("0.005 + 0.2 * (1 + (3 * shear_rate)^2)^-0.32", 0.05)
    carreau, newtonian = np.min([[solve_time(flow | {"viscosity": each}) for each in laws] for _ in range(3)], axis=0)
    ratio = carreau / newtonian
    yield Row("A cold solve with a Carreau fluid ÷ the Newtonian one, on 256 × 128", f"{ratio:.1f}", "≤ 4", ratio <= 4)
    yield from accuracy_and_speed(bench, ("heat-sink", "artery"), _over_conductivity(), _over_index())
