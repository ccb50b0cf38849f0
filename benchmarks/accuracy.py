"""Errors, their estimates and gradients at paper size, on parameters that training never saw."""

import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from app.presets import preset
from benchmarks.harness import POINTS, Bench, Row, random_sets, variant
from solver.arrays import Floats
from solver.flow.parameters import Values
from solver.flow.spec import Spec
from solver.full import solve_full
from solver.post.outputs import Frame, Wanted, gradients
from solver.roc.basis import error_scales, magnitudes
from solver.roc.report import EXACT, EstimateRecord
from solver.training import Model

EXAMPLES = Path(__file__).parents[1] / "examples"


def example(name: str) -> Spec:
    return Spec(**tomllib.loads((EXAMPLES / f"{name}.toml").read_text()))


def _errors(model: Model, values: Values) -> tuple[Floats, Floats]:
    """True and estimated errors, `(times, 2)`. Each time is estimated by a query of its own."""
    time, times = model.spec.flow.time, None
    if time:
        times = np.unique(np.r_[np.geomspace(time.step, time.end, 30), np.linspace(time.step, time.end, 20)])
    reduced = model.solve(values, times)
    truth = solve_full(model.spec.flow, values, times, reduced.states()[0]).states()
    errors = magnitudes(model.grid, reduced.states() - truth) / error_scales(magnitudes(model.grid, truth).max(axis=0))
    each = [reduced] if times is None else [model.solve(values, times[k : k + 1]) for k in range(len(times))]
    return errors, np.array([solution.error_estimate for solution in each])


def _judge(bench: Bench, spec: Spec, label: str, count: int, must_meet: bool = True) -> Iterator[Row]:
    model = bench.model(spec)
    edges = model.space.corners() + model.space.sample(count // 5, 99, edges=True)
    with ThreadPoolExecutor(2) as pool:
        errors, estimates = map(
            np.array, zip(*pool.map(partial(_errors, model), random_sets(spec, count, 7) + edges), strict=True)
        )
    worst, tolerance = errors.max(axis=(0, 1)), spec.training.tolerance
    measure, result = f"{label}: worst error at {len(errors)} sets", f"velocity {worst[0]:.1e}, pressure {worst[1]:.1e}"
    yield Row(measure, result, f"≤ {tolerance:g}", worst.max() <= tolerance) if must_meet else Row(measure, result)
    for k, field in enumerate(("velocity", "pressure")):
        true, estimated = errors[:count, :, k].ravel(), estimates[:count, :, k].ravel()
        record = EstimateRecord.of(estimated, true)
        if record.least_ratio is None or record.median_ratio is None:
            yield Row(f"{label}: {field} estimate", f"every error is under {EXACT:g}")
            continue
        rank = spearmanr(true, estimated).statistic
        ratios = f"ratio ≥ {record.least_ratio:.2f}, median {record.median_ratio:.1f}"
        result = f"covers {record.coverage:.1%}; {ratios}; rank {rank:.2f}"
        met = record.coverage >= 0.95 and record.least_ratio >= 1 / 3 and record.median_ratio <= 10 and rank >= 0.7
        yield Row(f"{label}: {field} estimate", result, "95%; 1/3, 10; 0.7", met)


def _gradient_error(model: Model, values: Values) -> float:
    """For the worst parameter and output, relative to that derivative's largest entry."""
    time = model.spec.flow.time
    times = np.array([0.5, 3.0, 8.0]) if time else None
    wanted, ranges = Wanted(("probes", "summary"), np.array(POINTS)), model.space.ranges
    guess = model.solve(values, times).states()[0]
    reduced = gradients(partial(model.solve, times=times, estimate=False, smooth=True), values, ranges, wanted)
    # With no ranges, the differences are central even at an edge.
    full = gradients(
        partial(solve_full, model.spec.flow, times=times, guess=guess), values, dict.fromkeys(ranges), wanted
    )

    def flat(frames: list[dict[str, Frame]], name: str, output: str) -> Floats:
        return np.array([list(frame[name][output].values()) for frame in frames])

    return max(
        float(
            np.abs(flat(reduced, name, output) - flat(full, name, output)).max()
            / np.abs(flat(full, name, output)).max()
        )
        for name in ranges
        for output in wanted.outputs
    )


def run(bench: Bench) -> Iterator[Row]:
    yield from _judge(bench, preset("stokes"), "`stokes`", 200)
    yield from _judge(bench, preset("cavity"), "`cavity`", 200)
    yield from _judge(bench, variant("cavity", "poor", max_basis=12), "`cavity` with 12 vectors", 200, must_meet=False)
    yield from _judge(bench, preset("cavity-unsteady"), "`cavity-unsteady`", 20)
    for name, count in (("cavity", 30), ("cavity-unsteady", 6)):
        model = bench.model(preset(name))
        with ThreadPoolExecutor(2) as pool:
            worst = max(
                pool.map(partial(_gradient_error, model), random_sets(model.spec, count, 8) + model.space.corners())
            )
        yield Row(
            f"`{name}`: worst gradient error at {count} sets and the corners", f"{worst:.2%}", "≤ 1%", worst <= 0.01
        )


def examples(bench: Bench) -> Iterator[Row]:
    for name in ("deep-cavity", "step", "shaped-lid", "oscillating-lid"):
        spec = example(name)
        yield from _judge(bench, spec, f"`{name}`", 20 if spec.flow.time else 200)
