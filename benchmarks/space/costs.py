"""What a 3-D solve costs: its cycles, its cores, its memory, its heat, its checks and its compiling."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import ROCFLOW, Bench, Row, durations, show, timed
from benchmarks.space.published import CYLINDER, CYLINDER_NUMBERS, Data, frame_of
from benchmarks.space.race import FINS, on_one_core, with_cells
from rocflow.solver.flow.description import Flow
from rocflow.solver.mac3d.meshes import forget_meshes
from rocflow.solver.mac3d.multigrid.preconditioner import FlowInverse
from rocflow.solver.mac3d.readable import Solved3d
from rocflow.solver.post.runs import solve_on
from rocflow.solver.solvers import discretise

_LONG_DUCT = {"size": [100, 1, 1], "viscosity": 0.01, "walls": {"left": {"u": 1}, "right": "outflow"}}
_THIN_FINS = FINS | {
    "solids": {name: fin | {"z": [fin["z"][0], fin["z"][0] + 0.01]} for name, fin in FINS["solids"].items()}
}
_SINK = FINS | {"solids": FINS["solids"] | {"base": {"shape": "box", "x": [1, 7], "y": [0, 0.2]}}}
_HEATED_SINK = _SINK | {
    "heat": {"diffusivity": 0.002},
    "solids": {name: solid | {"conductivity": 300} for name, solid in _SINK["solids"].items()},
    "walls": {"left": FINS["walls"]["left"] | {"T": 0}, "right": "outflow", "bottom": {"heat_flux": 0.01}},
}


def _solved(flow: Data) -> Any:
    return solve_on(discretise(Flow.model_validate(flow)), {})


def cycles(_: Bench) -> Iterator[Row]:
    for title, flow in (
        ("3D-1Z", CYLINDER),
        ("Fins of 1/50 of their gaps", _THIN_FINS),
        ("A duct of 100 widths", _LONG_DUCT),
    ):
        solvers = [_solved(with_cells(flow, cells)).solver for cells in (16_000, 100_000, 600_000)]
        counts = "; ".join(f"{each.mesh.fluid.size:,} cells: {each.cycles}" for each in solvers)
        yield Row(f"{title}: cycles", counts, "no more on the finest", solvers[-1].cycles <= solvers[0].cycles)


def _seconds(flow: Data, repeats: int = 1, **options: Any) -> float:
    def cold(_: int) -> None:
        forget_meshes()
        frame_of(flow, {"drop": "left.mean_pressure"}, **options)

    return min(durations(cold, range(repeats)))


def _ratio(measure: str, seconds: float, base: float, most: float) -> Row:
    return Row(measure, f"{show(seconds)} / {show(base)} = {seconds / base:.2f}", f"≤ {most:g}", seconds <= most * base)


def _command(bench: Bench, flow: Data, *options: str, **environment: str) -> tuple[float, float, str]:
    """The seconds and the peak bytes of `rocflow solve`, and its numbers."""
    path = bench.home / "space.json"
    path.write_text(json.dumps({"name": "space", "flow": flow, "quantities": CYLINDER_NUMBERS}))
    command, start = [*ROCFLOW, "solve", str(path), "--outputs", "quantities", *options], time.perf_counter()
    with subprocess.Popen(command, env=bench.environment(**environment), stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout is not None
        printed, (_, status, usage) = child.stdout.read(), os.wait4(child.pid, 0)
    if status:
        raise RuntimeError("The solve failed.")
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), printed


def _cycle_and_stream(solution: Solved3d) -> Row:
    """A cycle sweeps each level's arrays five times. The stream reads as many bytes as they have, once."""
    momentum, fields = solution.fields.problem.momentum, solution.fields
    inverse = FlowInverse(momentum, fields.motion, np.full(1, momentum.viscosity), 0.0)
    residual, stream = np.ones(momentum.pumps.stop), np.ones(inverse.bytes // 8, dtype=np.int64)
    with on_one_core():
        cycle, streaming = (
            min(durations(each, range(3))) for each in (lambda _: inverse(residual), lambda _: stream.max())
        )
    cells = solution.fields.problem.mesh.fluid.size
    return Row(
        "One cycle for each cell, on one core; one pass over its arrays",
        f"{cycle / cells * 1e9:.0f} ns; {streaming / cells * 1e9:.0f} ns for {inverse.bytes / cells:.0f} bytes",
    )


def run(bench: Bench) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as empty:
        small = partial(_command, bench, with_cells(CYLINDER, 4000), "--uncertainty", NUMBA_CACHE_DIR=empty)
        yield timed("Compiling, for a first solve", small()[0] - small()[0], bench.b, "B", 100)
    large, eighth = CYLINDER | {"grid": [208, 112, 44]}, CYLINDER | {"grid": [104, 56, 22]}
    _command(bench, with_cells(CYLINDER, 50_000), "--uncertainty")
    seconds, peak, _ = _command(bench, large, "--uncertainty")
    yield timed("`rocflow solve` of 3D-1Z on 1,025,024 cells, with its bars", seconds, bench.b, "B", 100)
    yield Row("Its peak memory", f"{peak / 1e9:.2f} GB", "≤ 1.5 GB", peak <= 1.5e9)
    plain, on_two = _seconds(eighth, 3), _seconds(large)
    yield _ratio("Eight times the cells", on_two, plain, 10)
    with on_one_core():
        on_one = _seconds(large)
    yield Row(
        "One core over two", f"{show(on_one)} / {show(on_two)} = {on_one / on_two:.2f}", "≥ 1.6", on_one >= 1.6 * on_two
    )
    yield _ratio("With `grid_error` and `stable`, on 128,128 cells", _seconds(eighth, 2, checks=True), plain, 1.6)
    grid = {"grid": with_cells(_HEATED_SINK, 250_000)["grid"]}
    _seconds(_HEATED_SINK | {"grid": [24, 12, 24]})
    yield _ratio(
        "A finned sink with heat, over its flow alone", _seconds(_HEATED_SINK | grid, 2), _seconds(_SINK | grid, 2), 1.5
    )
    yield _cycle_and_stream(_solved(with_cells(CYLINDER, 500_000)))
