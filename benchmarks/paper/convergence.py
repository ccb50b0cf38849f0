"""The paper's Table 1: the order of the full solver."""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import RectBivariateSpline

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.outputs.fields.whole import Fields

# The paper's manufactured velocity. It gives no pressure, so this takes p = cos(πx) y².
_EXACT = {"u": "sin(pi*x)", "v": "-pi*cos(pi*x)*y"}
_STOKES = {
    "equations": "stokes",
    "walls": dict.fromkeys(("top", "bottom", "left", "right"), _EXACT),
    "force": {"x": "pi^2/Re*sin(pi*x) - pi*sin(pi*x)*y^2", "y": "-pi^3/Re*cos(pi*x)*y + 2*y*cos(pi*x)"},
}
_CAVITY = {"walls": {"top": {"u": "1 + x"}}}

Sampled = list[tuple[Floats, Floats, Floats]]  # y, x and the values, for each of u, v and p


def _solve(flow: dict, cells: int, reynolds: float) -> Sampled:
    fields = Fields(solve_full(Flow.model_validate(flow | {"grid": [cells, cells]}), {"Re": reynolds}))
    nodes, centres = fields.grid.x_nodes, fields.grid.x_centres
    return [(centres, nodes, fields.u[0]), (nodes, centres, fields.v[0]), (centres, centres, fields.p[0])]


def table() -> Iterator[str]:
    """Root-mean-square errors. The cavity's are against 256², below y = 0.75, away from the lid's singular corners."""
    exact = (
        lambda y, x: np.sin(np.pi * x) + 0 * y[:, None],
        lambda y, x: -np.pi * np.cos(np.pi * x) * y[:, None],
        lambda y, x: np.cos(np.pi * x) * y[:, None] ** 2,
    )
    fine = [RectBivariateSpline(*field) for field in _solve(_CAVITY, 256, 20)]
    yield "| Flow | Cells | u | v | p | Orders |\n|---|---|---|---|---|---|"
    for name, flow, reynolds, truths, top in (
        ("Stokes", _STOKES, 10, exact, 1),
        ("Navier-Stokes", _CAVITY, 20, fine, 0.75),
    ):
        last = None
        for cells in (8, 16, 32, 64, 128):
            gaps = [
                (values - truth(y, x))[y <= top]
                for (y, x, values), truth in zip(_solve(flow, cells, reynolds), truths, strict=True)
            ]
            errors = np.array([np.sqrt(np.mean(gaps[0] ** 2)), np.sqrt(np.mean(gaps[1] ** 2)), np.std(gaps[2])])
            orders = "" if last is None else ", ".join(f"{order:.1f}" for order in np.log2(last / errors))
            yield f"| {name} | {cells}² | {' | '.join(f'{error:.1e}' for error in errors)} | {orders} |"
            last = errors
