"""Errors, their estimates and gradients at paper size, on parameters that training never saw."""

import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from benchmarks.harness import Bench, Row, points_in, random_sets, variant
from rocflow.app.presets import preset
from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import no_tick
from rocflow.solver.core.fields import groups_of
from rocflow.solver.core.readable import Numbers
from rocflow.solver.core.report import EXACT, EstimateRecord
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import solve_full
from rocflow.solver.post.gradients import gradients
from rocflow.solver.post.model import Model
from rocflow.solver.post.numbers import Wanted, measure
from rocflow.solver.post.runs import steady_companion
from rocflow.solver.roc.steady.model import SteadyModel

EXAMPLES = Path(__file__).parents[1] / "examples"


def example(name: str, grid: list[int]) -> Spec:
    data = tomllib.loads((EXAMPLES / f"{name}.toml").read_text())
    return Spec(**data | {"flow": data["flow"] | {"grid": grid, "accuracy": None}})


def _errors(model: Model, values: Values) -> tuple[Floats, Floats]:
    """True and estimated errors, `(times, fields)`. Each time is estimated by a query of its own."""
    time, times = model.spec.flow.time, None
    if time:
        times = np.unique(np.r_[np.geomspace(time.step, time.end, 30), np.linspace(time.step, time.end, 20)])
    reduced = model.solve(values, times)
    truth = solve_full(model.spec.flow, values, times, None if time else reduced.states()[0]).states()
    norm, sets = model.norm, [values] * len(truth)
    errors = norm.magnitudes(reduced.states() - truth, sets) / norm.scales(norm.variations(truth, sets).max(axis=0))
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
    groups = groups_of(spec.flow)
    title = f"{label}: worst error at {len(errors)} sets"
    result = ", ".join(f"{field} {error:.1e}" for field, error in zip(groups, worst, strict=False))
    yield Row(title, result, f"≤ {tolerance:g}", worst.max() <= tolerance) if must_meet else Row(title, result)
    for k, field in enumerate(groups[: len(worst)]):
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
    outputs = ("probes", "quantities" if model.quantities else "summary")
    wanted, ranges = Wanted(outputs, points_in(model), quantities=model.quantities), model.space.ranges
    solution = model.solve(values, times)
    near = solution.states()[0]

    def by_model(sets: list[Values]) -> list[Numbers]:
        if isinstance(model, SteadyModel):
            return [measure(each, wanted) for each in model.solve_near(solution, sets)]
        return [measure(model.solve(at, times, estimate=False, smooth=True), wanted) for at in sets]

    def by_solver(sets: list[Values]) -> list[Numbers]:
        return [measure(solve_full(model.spec.flow, at, times, near), wanted) for at in sets]

    reduced = gradients(by_model, solution, ranges)
    full = gradients(by_solver, solution, dict.fromkeys(ranges))  # with no ranges, they are central even at an edge
    return max(
        float(np.abs(reduced[name][output] - full[name][output]).max() / np.abs(full[name][output]).max())
        for name in ranges
        for output in outputs
    )


def _gradients(bench: Bench, name: str, count: int) -> Row:
    model = bench.model(preset(name))
    with ThreadPoolExecutor(2) as pool:
        worst = max(
            pool.map(partial(_gradient_error, model), random_sets(model.spec, count, 8) + model.space.corners())
        )
    return Row(f"`{name}`: worst gradient error at {count} sets and the corners", f"{worst:.2%}", "≤ 1%", worst <= 0.01)


def _first_quantity(bench: Bench, name: str, count: int, most: float) -> Iterator[Row]:
    """Against the full solver, and with the full solver's own error bar and extrapolation."""
    model = bench.model(preset(name))
    wanted = Wanted(("quantities",), quantities=model.quantities)

    def errors(values: Values) -> Floats:
        reduced = model.solve(values, companion=True)
        full = solve_full(model.spec.flow, values, near=reduced.states()[0])
        assert reduced.companion is not None
        both = (reduced, reduced.companion, full, steady_companion(full, no_tick))
        ours, our_coarse, truth, true_coarse = (measure(each, wanted)["quantities"][0, 0] for each in both)
        return np.abs([ours - truth, (ours - our_coarse) - (truth - true_coarse)]) / abs(truth)

    with ThreadPoolExecutor(2) as pool:
        own, companion = np.max([*pool.map(errors, random_sets(model.spec, count, 9) + model.space.corners())], axis=0)
    quantity = next(iter(model.spec.quantities))
    yield Row(
        f"`{name}`: worst error in {quantity} at {count} sets and the corners", f"{own:.1e}", f"≤ {most:g}", own <= most
    )
    yield Row("The same for its difference from the coarser grid", f"{companion:.1e}")


def run(bench: Bench) -> Iterator[Row]:
    yield from _judge(bench, preset("stokes"), "`stokes`", 200)
    yield from _judge(bench, preset("cavity"), "`cavity`", 200)
    yield from _judge(bench, variant("cavity", "poor", max_basis=12), "`cavity` with 12 vectors", 200, must_meet=False)
    yield from _judge(bench, preset("cavity-unsteady"), "`cavity-unsteady`", 20)
    yield _gradients(bench, "cavity", 30)
    yield _gradients(bench, "cavity-unsteady", 6)


def bodies_and_heat(bench: Bench) -> Iterator[Row]:
    for name, count, most in (("cylinder", 40, 1e-4), ("cylinder-shape", 60, 3e-4), ("heated-cavity", 60, 1e-3)):
        yield from _judge(bench, preset(name), f"`{name}`", count)
        yield from _first_quantity(bench, name, count // 4, most)
        yield _gradients(bench, name, 4)


def examples(bench: Bench) -> Iterator[Row]:
    grids = {"deep-cavity": [48, 96], "step": [240, 32], "shaped-lid": [64, 64], "oscillating-lid": [48, 48]}
    for name, grid in grids.items():
        spec = example(name, grid)
        yield from _judge(bench, spec, f"`{name}`", 20 if spec.flow.time else 200)
