"""Porous zones, reactions and cooled walls: against NGSolve, and as reduced models."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.example_models import accuracy_and_speed
from benchmarks.harness import Bench, Row
from benchmarks.reference_flows import kept_on_disk
from rocflow.solver.arrays import Floats
from rocflow.solver.core.surface_keys import FORCE_X, FORCE_Y, HEAT_FLOW
from rocflow.solver.flow.description import Flow
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.cells.domain import Domain
from rocflow.solver.post.numbers import Wanted, measure

_MODELS = ("filter", "reactor")


def _duct(viscosity: float, entering: float | None = None, **more: Any) -> dict[str, Any]:
    inlet = {"u": "1.5 * y * (2 - y)"} | ({} if entering is None else {"T": entering})
    walls = {"left": inlet, "right": "outflow"} | more.pop("walls", {})
    return {"size": [8, 2], "grid": [256, 128], "viscosity": viscosity, "walls": walls} | more


def _circle(x: float, y: float, radius: float, **more: Any) -> dict[str, Any]:
    return {"shape": "circle", "center": [x, y], "radius": radius, **more}


_ELLIPSE = {"shape": "ellipse", "center": [3, 1.2], "radii": [0.9, 0.45]}
FLOWS = {
    "porous cylinder, Darcy number 1e-2": _duct(0.05, zones={"bed": _circle(3, 0.9, 0.5, resistance=5)}),
    "the same at 1e-3": _duct(0.05, zones={"bed": _circle(3, 0.9, 0.5, resistance=50)}),
    "the same at 1e-4": _duct(0.05, zones={"bed": _circle(3, 0.9, 0.5, resistance=500)}),
    "the same at 1e-6": _duct(0.05, zones={"bed": _circle(3, 0.9, 0.5, resistance=50_000)}),
    "foam ellipse": _duct(0.02, zones={"foam": _ELLIPSE | {"resistance": 2, "inertial_resistance": 20}}),
    "hot rod in a porous sleeve": _duct(
        0.05,
        0,
        heat={"diffusivity": 0.05},
        solids={"rod": _circle(3, 0.9, 0.25, T=1)},
        zones={"sleeve": _circle(3.1, 0.95, 0.55, resistance=20, inertial_resistance=5)},
    ),
    "saturating reaction round a reacting rod": _duct(
        0.05,
        1,
        heat={"diffusivity": 0.04, "source": "-0.15 * T / (0.1 + T)"},
        solids={"rod": _circle(2.5, 0.8, 0.4, transfer=0.3)},
    ),
    "catalyst pellet beside a cooled wall": _duct(
        0.05,
        1,
        heat={"diffusivity": 0.03},
        walls={"bottom": {"transfer": 0.05, "ambient": 0.2}},
        zones={"pellet": _circle(3, 0.8, 0.5, resistance=10, source="-3 * T / (0.2 + T)")},
    ),
    "viscous heating round a rod": _duct(
        0.1, 1, heat={"diffusivity": 0.1, "source": "0.01 * shear_rate^2"}, solids={"rod": _circle(3, 0.9, 0.4, T=1)}
    ),
}


def _points(flow: Flow) -> Floats:
    points = np.random.default_rng(1).uniform(size=(600, 2)) * flow.size
    return points[~Domain(flow).covers(points)]


def _by_finite_elements(flow: Flow) -> dict[str, Floats]:
    from benchmarks.finite_element_mesh import Elements
    from benchmarks.finite_elements import Reference

    solved = Reference(flow, Elements(order=3, largest=0.08, on_solids=0.008, at_corners=0.005, grading=0.3))
    return {"probes": solved.probes(_points(flow)), "surfaces": solved.surfaces()}


def differences(name: str) -> dict[str, float]:
    """The worst of each output, over the largest value of its kind. For p and T, that is their span."""
    flow = Flow.model_validate(FLOWS[name])
    truth = kept_on_disk(repr(FLOWS[name]), partial(_by_finite_elements, flow))
    found = measure(solve_full(flow, {}), Wanted(("probes", "surfaces"), _points(flow)))
    probes, totals = truth["probes"], truth["surfaces"]
    scales = np.r_[[np.hypot(*probes[:2]).max()] * 2, np.ptp(probes[2:], axis=1)]
    errors, loaded = np.abs(found["surfaces"][0] - totals), slice(2, None)  # the duct's two walls, and the solids
    forces = [np.hypot(each[loaded, FORCE_X], each[loaded, FORCE_Y]) for each in (errors, totals)]
    shares = {
        "forces": (forces[0] / forces[1]).max(),
        "probes": (np.abs(found["probes"][0] - probes).max(axis=1) / scales).max(),
    }
    if flow.heat:
        shares["heat flows"] = errors[:, HEAT_FLOW].max() / np.abs(totals[:, HEAT_FLOW]).max()
    return shares


def agreement(_: Bench) -> Iterator[Row]:
    for name in FLOWS:
        shares = differences(name)
        result = ", ".join(f"{label} {share:.2%}" for label, share in shares.items())
        yield Row(name, result, "≤ 1%", max(shares.values()) <= 0.01)


def models(bench: Bench) -> Iterator[Row]:
    return accuracy_and_speed(bench, _MODELS)
