"""The full solver against NGSolve: how well they agree, and which is first to a precise drag."""

import statistics
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks import reference_flows as flows
from benchmarks.harness import Bench, Row, durations, in_units, show
from benchmarks.known_values import CYLINDER, full_frames
from rocflow.app.presets import preset
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.layouts import forget_layouts
from rocflow.solver.post.numbers import Wanted, measure

_KINDS = {
    "Smooth bodies": (flows.SMOOTH | flows.OTHER_SMOOTH, 0.01),
    "Sharp corners": (flows.SHARP | flows.OTHER_SHARP, 0.03),
    "Heated curved bodies": (flows.HEATED | flows.OTHER_HEATED, 0.01),
}
_PRECISE = 1e-4  # of the drag
_ROWS_OF_CELLS = (48, 64, 80, 96, 128)
_ELEMENT_SIZES = (0.5, 0.4, 0.3, 0.25, 0.2, 0.15)  # of the channel's height, and a seventh of that on the cylinder


def _differences(name: str) -> dict[str, float]:
    """The worst of each output, over the largest value of its kind. For p and T, that is their span."""
    flow, truth = flows.flow_of(name), flows.reference(name)
    wanted = Wanted(("probes", "surfaces"), flows.scattered_points(flow)[: flows.SCATTERED])
    found, probes, totals = (
        measure(solve_full(flow, {}), wanted),
        truth["probes"][:, : flows.SCATTERED],
        truth["surfaces"],
    )
    scales = np.r_[[np.hypot(*probes[:2]).max()] * 2, np.ptp(probes[2:], axis=1)]
    errors = np.abs(found["surfaces"][0] - totals)
    shares = {
        "forces": (np.hypot(*errors[WALLS:, :2].T) / np.hypot(*totals[WALLS:, :2].T)).max(),
        "probes": (np.abs(found["probes"][0] - probes).max(axis=1) / scales).max(),
    }
    for label, key in [("flow rates", 3)] * flow.is_open + [("heat flows", 5)] * (flow.heat is not None):
        shares[label] = np.nanmax(errors[:, key]) / np.nanmax(np.abs(totals[:, key]))
    return shares


def agreement(_: Bench) -> Iterator[Row]:
    for kind, (names, most) in _KINDS.items():
        for name in names:
            shares = _differences(name)
            result = ", ".join(f"{label} {share:.2%}" for label, share in shares.items())
            yield Row(f"{kind}: {name}", result, f"≤ {most:.0%}", max(shares.values()) <= most)


def _cylinder(rows: int) -> dict[str, Any]:
    return preset("cylinder").flow.model_dump() | {"grid": [2 * rows, rows], "viscosity": 1 / 20}


def _drag_by_rocflow(rows: int) -> float:
    forget_layouts()
    (frame,) = full_frames(_cylinder(rows), outputs=["surfaces"], checks=False)
    return 2 * frame["extrapolated"]["surfaces"]["cylinder"]["force_x"]


def _drag_by_ngsolve(size: float) -> float:
    from benchmarks.finite_element_mesh import Elements
    from benchmarks.finite_elements import Reference

    elements = Elements(order=3, largest=size, on_solids=size / 7, at_corners=0, grading=0.3, tolerance=1e-6)
    return 2 * Reference(Flow.model_validate(_cylinder(8)), elements).surfaces(["cylinder"])[0, 0]


def _ladder(drag: Callable[[Any], float], rungs: tuple[Any, ...]) -> list[Callable[[], float]]:
    """The first rung that is precise, and the first from which all are."""
    precise = np.array([abs(drag(rung) / CYLINDER["drag"] - 1) <= _PRECISE for rung in rungs])
    if not precise[-1]:
        raise RuntimeError(f"{drag.__name__} is not precise at {rungs[-1]}.")
    settled = len(rungs) - np.append(precise[::-1], False).argmin()
    return [partial(drag, rungs[k]) for k in (precise.argmax(), settled)]


def race(bench: Bench) -> Iterator[Row]:
    """From the spec to the drag, with the grid or the mesh, on one thread. The two take turns."""
    ladders = _ladder(_drag_by_rocflow, _ROWS_OF_CELLS), _ladder(_drag_by_ngsolve, _ELEMENT_SIZES)
    for label, *runs in zip(("first reaches", "stays within"), *ladders, strict=True):
        turns = [durations(lambda run: run(), runs) for _ in range(9)]
        ours, theirs = (statistics.median(each) for each in zip(*turns, strict=True))
        rows = runs[0].args[0]
        yield Row(
            f"The cylinder's drag {label} 0.01%: extrapolated on {2 * rows} × {rows}",
            f"{show(ours)} = {in_units(ours / bench.b, 'B')}",
            f"< NGSolve's {show(theirs)}",
            ours < theirs,
        )
