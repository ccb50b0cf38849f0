"""The full and reduced solvers, in process, and what training costs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.baseline import beside_b
from benchmarks.harness import POINTS, Bench, Row, durations, median_time, random_sets, show, timed
from rocflow.app.presets import preset
from rocflow.solver.core.discretisation import no_tick
from rocflow.solver.flow.parameters import Values
from rocflow.solver.mac2d.steady.solver import SteadySolver
from rocflow.solver.post.numbers import Wanted, frames
from rocflow.solver.solvers import discretise

_CHECKS = 1.4  # what the grid's error and stability may add to training


def training(bench: Bench) -> Iterator[Row]:
    for name, most, memory in (
        ("stokes", None, None),
        ("cavity", 75 * _CHECKS * bench.b, 1.5),
        ("cavity-unsteady", 720, 3),
    ):
        seconds, peak = bench.train(preset(name))
        result = f"{show(seconds)} = {seconds / bench.b:.0f} B, {peak / 1e9:.2f} GB"
        if most is None or memory is None:
            yield Row(f"Training `{name}`", result)
        else:
            target = f"≤ {'75 B and 40% for the checks' if name == 'cavity' else '12 minutes'}, {memory} GB"
            yield Row(f"Training `{name}`", result, target, seconds <= most and peak <= memory * 1e9)


def run(bench: Bench) -> Iterator[Row]:
    steady, unsteady = preset("cavity"), preset("cavity-unsteady")

    def solve_cold(values: Values) -> None:
        SteadySolver(steady.flow).solve(values)

    def march(values: Values) -> None:
        next(discretise(unsteady.flow).march(values, [17_500], no_tick))

    for nu in (0, 2):
        times = beside_b(lambda nu=nu: durations(solve_cold, [{"Re": 1000.0, "nu": nu}])[0])
        yield timed(f"Full solver, 120², Re=1000, nu={nu}, cold", *times, "B", 1.5)
    for nu in (0, 2):
        times = beside_b(lambda nu=nu: durations(march, [{"Re": 500.0, "nu": nu}])[0], 5)
        yield timed(f"Full solver, 17,500 steps at 100², Re=500, nu={nu}", *times, "B", 10)

    model, sets = bench.model(steady), random_sets(steady, 5000, 1)
    bare, whole = (beside_b(partial(median_time, partial(model.solve, estimate=flag), sets)) for flag in (False, True))
    yield timed("`cavity` reduced solve", *bare, "B", 1 / 10_000)
    yield timed("The same with its error estimate", *whole, "B", 1 / 10_000)
    wanted = Wanted(("probes",), np.array(POINTS))

    def probe_query(values: Values, estimate: bool) -> None:
        frames(model.solve(values, estimate=estimate), wanted)

    turns = [
        [median_time(partial(probe_query, estimate=flag), sets[k::10]) for flag in (False, True)] for k in range(10)
    ]
    share = float(np.median([including / without - 1 for without, including in turns]))
    yield Row("What the estimate adds to solve and probes", f"{share:.0%}", "≤ 50%", share <= 0.5)
    yield Row(
        "Speed-up of `cavity` over our own full solver", f"{median_time(solve_cold, sets[:15]) / whole[0]:,.0f} times"
    )
    sets = random_sets(unsteady, 30, 2)
    speedup = median_time(march, sets[:3]) / median_time(bench.model(unsteady).solve, sets)
    yield Row("Speed-up of `cavity-unsteady` at t=35", f"{speedup:,.0f} times")
