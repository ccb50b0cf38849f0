"""The full solver at paper size: the grid's own error, and convergence from cold."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from app.presets import preset
from benchmarks.harness import Bench, Row, random_sets
from solver.errors import ConvergenceError
from solver.flow.description import Flow
from solver.flow.parameters import ParameterSpace, Values
from solver.full import solve_full
from solver.post.numbers import Wanted
from solver.post.outputs import frames

_PUBLISHED = -0.118937  # ψ of the primary vortex at Re=1000: Botella & Peyret (1998), Computers & Fluids 27(4)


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
