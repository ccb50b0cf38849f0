"""Flows whose true values are exact or published, and the full solver's answers to them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rocflow.app.formats import JSON
from rocflow.app.presets import preset
from rocflow.app.query.answers import plan_solve
from rocflow.app.query.schemas import Solve
from rocflow.app.settings import Settings

CYLINDER = {"drag": 5.579535, "lift": 0.0106189, "pressure_drop": 2.938}  # Schäfer & Turek's 2D-1, by Nabh (1998)
NUSSELT = {1e5: 4.52164, 1e6: 8.8252}  # de Vahl Davis's cavity at Pr=0.71
SWELLING_INFLOW = {
    "size": [2.2, 0.41],
    "grid": [192, 96],
    "viscosity": 1e-3,
    "walls": {"left": {"u": "6 * sin(pi * t / 8) * y * (0.41 - y) / 0.41^2"}, "right": "outflow"},
    "solids": {"rod": {"shape": "circle", "center": [0.2, 0.2], "radius": 0.05}},
    "time": {"step": 0.005, "end": 8, "order": 2},
}
_INNER, _OUTER = 0.2, 0.45


class Known(NamedTuple):
    name: str
    flow: dict[str, Any]
    parameters: dict[str, float]
    truths: dict[str, float]  # by the expression of a quantity

    def answer(self, coarsening: int = 1) -> np.ndarray:
        """`(4, quantities)`: the true, the plain and the extrapolated values, and the bars."""
        flow = self.flow | {"grid": [cells // coarsening for cells in self.flow["grid"]]}
        if flow.get("time"):
            flow["time"] = flow["time"] | {"step": flow["time"]["step"] * coarsening}
        quantities = {f"q{k}": text for k, text in enumerate(self.truths)}
        (frame,) = full_frames(flow, outputs=["quantities"], parameters=self.parameters, quantities=quantities)
        parts = frame, frame["extrapolated"], frame["uncertainty"]
        return np.array([[*self.truths.values()], *([*each["quantities"].values()] for each in parts)])


def full_frames(flow: dict[str, Any], **query: Any) -> list[dict[str, Any]]:
    """With their error bars."""
    asked = Solve.model_validate({"flow": flow, "uncertainty": True} | query)
    return plan_solve(asked, JSON, Settings()).run()["frames"]


def published() -> Iterator[Known]:
    spec = preset("cylinder")
    truths = {spec.quantities[name]: value for name, value in CYLINDER.items()}
    yield Known("`cylinder`, Re=20", spec.flow.model_dump(), {"Re": 20}, truths)
    for rayleigh, nusselt in NUSSELT.items():
        flow, values = preset("heated-cavity").flow.model_dump(), {"Ra": rayleigh, "Pr": 0.71}
        yield Known(f"`heated-cavity`, Ra={rayleigh:.0e}", flow, values, {"left.heat_flow": nusselt})


def _annulus(rod: dict[str, float], pipe: dict[str, float], **more: Any) -> dict[str, Any]:
    circle = {"shape": "circle", "center": [0.5, 0.5]}
    solids = {"rod": circle | {"radius": _INNER} | rod, "pipe": circle | {"radius": _OUTER, "outside": True} | pipe}
    return {"grid": [128, 128], "viscosity": 0.1, "solids": solids} | more


def exact() -> Iterator[Known]:
    """Each has its totals first, and then a field at some points."""
    x, y = np.random.default_rng(0).uniform(0.01, 0.99, (2, 24)).round(3)

    def at(field: str, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> dict[str, float]:
        return {f"{field}({a}, {b})": value for a, b, value in zip(x, y, values, strict=True)}

    walls = {"left": {"pressure": 1.2}, "right": "outflow"}
    flow = {"grid": [128, 128], "stretch": 4, "viscosity": 0.1, "walls": walls}
    yield Known("Poiseuille flow", flow, {}, {"left.flow_rate": 1} | at("u", x, y, 6 * y * (1 - y)))

    radii, angles = _INNER + (_OUTER - _INNER) * x, 2 * np.pi * y
    ring, span = 0.5 + radii * np.array([np.cos(angles), np.sin(angles)]), np.log(_OUTER / _INNER)
    strength = 1 / (_INNER**-2 - _OUTER**-2)
    swirl = at("v", *ring, strength * (1 / radii - radii / _OUTER**2) * np.cos(angles))
    yield Known("Couette flow", _annulus({"spin": 1}, {}), {}, {"pipe.torque": 0.4 * np.pi * strength} | swirl)
    warmth = at("T", *ring, np.log(_OUTER / radii) / span)
    for name, rod, total in (
        ("T", {"T": 1}, {"rod.heat_flow": 2 * np.pi / span}),
        ("flux", {"heat_flux": 1 / _INNER / span}, {"rod.mean_T": 1}),
    ):
        yield Known(f"Annulus, given {name}", _annulus(rod, {"T": 0}, heat={"diffusivity": 1}), {}, total | warmth)

    initial, decay = {"u": "sin(pi * x) * cos(pi * y)", "v": "-cos(pi * x) * sin(pi * y)"}, np.exp(-0.1 * np.pi**2)
    flow = {"grid": [128, 128], "viscosity": 0.1, "walls": dict.fromkeys(("left", "right", "bottom", "top"), "slip")}
    truths = {"left.mean_pressure": decay**2 / 4} | at("u", x, y, decay * np.sin(np.pi * x) * np.cos(np.pi * y))
    for order in (1, 2):
        timed = flow | {"initial": initial, "time": {"step": 1 / 128, "end": 0.5, "order": order}}
        yield Known(f"Taylor-Green vortex, `order = {order}`", timed, {}, truths)
