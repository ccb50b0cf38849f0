"""The full solver at paper size: the grid's own error, convergence from cold, and values that are known."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from benchmarks.harness import Bench, Row, random_sets
from benchmarks.known_values import SWELLING_INFLOW, exact, full_frames, published
from rocflow.app.presets import preset
from rocflow.solver.errors import ConvergenceError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.full import solve_full
from rocflow.solver.post.numbers import Wanted, frames

_PUBLISHED = -0.118937  # ψ of the primary vortex at Re=1000: Botella & Peyret (1998), Computers & Fluids 27(4)
_MOST_ERRORS = ((2e-3, 2e-2, 5e-3), (1e-3,), (2e-3,))  # of the published values, in their order


def _primary_vortex(cells: int) -> float:
    flow = Flow.model_validate({"grid": [cells, cells], "walls": {"top": {"u": 1}}})
    return frames(solve_full(flow, {"Re": 1000.0}), Wanted(("vortices",)))[0]["vortices"][0]["psi"]


def _converges(flow: Flow, values: Values) -> bool:
    try:
        solve_full(flow, values)
    except ConvergenceError:
        return False
    return True


def run(_: Bench) -> Iterator[Row]:
    found = {f"{cells}²": _primary_vortex(cells) for cells in (60, 120, 240)}
    found["extrapolated"] = (4 * found["240²"] - found["120²"]) / 3
    for label, psi in found.items():
        result = f"{psi:.6f}, which is {abs(psi / _PUBLISHED - 1):.3%} from {_PUBLISHED}"
        yield Row(f"ψ of the primary vortex at Re=1000, {label}", result)
    for name in ("stokes", "cavity"):
        spec = preset(name)
        space = ParameterSpace(spec.parameters)
        sets = space.corners() + space.sample(36, 5, edges=True) + random_sets(spec, 40, 5)
        with ThreadPoolExecutor(2) as pool:
            count = sum(pool.map(partial(_converges, spec.flow), sets))
        yield Row(f"`{name}`: cold full solves that converge", f"{count} of {len(sets)}", "all", count == len(sets))


def known_values(_: Bench) -> Iterator[Row]:
    for known, limits in zip(published(), _MOST_ERRORS, strict=True):
        for text, most, (truth, plain, best, bar) in zip(known.truths, limits, known.answer().T, strict=True):
            result = f"{plain:.6g} ± {bar:.2g}: {plain / truth - 1:+.3%}, extrapolated {best / truth - 1:+.3%}"
            yield Row(f"{known.name}: `{text}`", result, f"≤ {most:.1%}", abs(plain / truth - 1) <= most)
    for known in exact():
        errors = np.array([each[1] - each[0] for each in map(known.answer, (4, 1))])
        sizes = np.column_stack([np.abs(errors[:, 0]), np.sqrt(np.mean(errors[:, 1:] ** 2, axis=1))])
        orders, least = np.log2(sizes[0] / sizes[1]) / 2, 0.9 * known.flow.get("time", {}).get("order", 2)
        result = f"errors {sizes[1, 0]:.1e}, {sizes[1, 1]:.1e}; orders {orders[0]:.2f}, {orders[1]:.2f}"
        yield Row(f"{known.name}: `{next(iter(known.truths))}`, probes", result, f"≥ {least:g}", orders.min() >= least)


def swelling_inflow(_: Bench) -> Iterator[Row]:
    """Schäfer & Turek's unsteady case 2D-3, in metres and seconds, against John (2004)."""
    quantities = {"drag": "20 * rod.force_x", "lift": "20 * rod.force_y", "drop": "p(0.15, 0.2) - p(0.25, 0.2)"}
    times = (np.arange(1, 1601) / 200).tolist()
    frames = full_frames(SWELLING_INFLOW, outputs=["quantities"], quantities=quantities, times=times)
    for label, name, truth in (
        ("peak drag", "drag", 2.950921575),
        ("peak lift", "lift", 0.47795),
        ("pressure drop at t=8", "drop", -0.1116),
    ):
        frame = frames[-1] if name == "drop" else max(frames, key=lambda each: each["quantities"][name])
        found, bar = frame["quantities"][name], frame["uncertainty"]["quantities"][name]
        result = f"{found:.5g} ± {bar:.2g} at t={frame['t']:g}: {found / truth - 1:+.2%}"
        yield Row(f"2D-3: {label}", result, "within its bar", abs(found - truth) <= bar)
