"""Fits to a table of runs, and Pareto fronts: how well they hold, and what they cost."""

import os
import time
import warnings
from collections.abc import Iterator
from unittest import mock

import numpy as np

import rocflow
from benchmarks.baseline import beside_b
from benchmarks.harness import Bench, Row, timed
from rocflow.app.presets import preset
from rocflow.solver.flow.spec import Spec

_TRIALS = 200
_RUNS = {"flow_rate": np.array([0.25, 0.35, 0.45, 0.55]), "power": np.array([1.0, 2.0, 0.6, 1.5])}
_FIXED = {"conductivity": 100}
_NOISE = 0.02  # of each measurement
# Poiseuille's flow: the drop is 12 Q L / h³, so the front of drop against height is known.
_SLIT = {
    "name": "slit",
    "flow": {
        "equations": "stokes",
        "viscosity": 1,
        "size": [4, "h"],
        "grid": [16, 48],
        "walls": {"left": {"flow_rate": "Q"}, "right": "outflow"},
    },
    "parameters": {"h": {"min": 0.5, "max": 1}, "Q": {"min": 0.5, "max": 2}},
    "quantities": {"drop": "left.mean_pressure - right.mean_pressure", "passed": "left.flow_rate"},
}


def _loaded(bench: Bench, spec: Spec) -> rocflow.Model:
    bench.model(spec)
    with mock.patch.dict(os.environ, bench.environment(), clear=True):
        return rocflow.load(spec.name)


def _coverage(model: rocflow.Model, model_error: bool) -> Row:
    """The runs are the model's own, with noise. So the bars, where they are counted, can only widen the intervals."""
    rng, held = np.random.default_rng(0), []
    for _ in range(_TRIALS):
        height = rng.uniform(0.4, 0.5)
        exact = model(**_RUNS, **_FIXED, height=height)
        sigma = {name: _NOISE * values for name, values in exact.items()}
        runs = _RUNS | {name: rng.normal(values, sigma[name]) for name, values in exact.items()}
        fit = model.calibrate(runs, fit=["height"], fixed=_FIXED, sigma=sigma, starts=1, model_error=model_error)
        low, high = fit.intervals["height"]
        held.append(low <= height <= high)
    share = float(np.mean(held))
    measure = f"`heat-sink`, {_TRIALS} fits to four runs: 95% intervals that hold the truth"
    if model_error:
        return Row(f"{measure}, with the model's bars", f"{share:.1%}", "≥ 92%", share >= 0.92)
    return Row(measure, f"{share:.1%}", "92 to 98%", 0.92 <= share <= 0.98)


def _known_front(model: rocflow.Model) -> Row:
    front = model.pareto(minimize=["h", "drop"], subject_to="passed >= 1")
    heights = front.parameters["h"]
    error = np.abs(front.quantities["drop"] * heights**3 / 48 - 1).max()
    result = f"{error:.2%}, at {len(front)} designs from h={heights[0]:.3g} to {heights[-1]:.3g}"
    return Row("A slit's front of height and drop, against Poiseuille's", result, "≤ 1%", error <= 0.01)


def _front_cost(model: rocflow.Model) -> Iterator[Row]:
    fronts = []

    def seconds() -> float:
        start = time.perf_counter()
        fronts.append(model.pareto(minimize=["peak_T", "pressure_drop"]))
        return time.perf_counter() - start

    yield timed("`heat-sink`: the front of peak T and pressure drop", *beside_b(seconds, 3), "B", 10)
    flow_rates, heights = np.linspace(0.2, 0.6, 201), np.linspace(0.35, 0.55, 101)[:, None]
    scan, found = model(flow_rate=flow_rates, height=heights, power=0.5, conductivity=1e4), fronts[0].quantities
    least = [scan["peak_T"][scan["pressure_drop"] <= 1.0001 * drop].min() for drop in found["pressure_drop"]]
    excess = (found["peak_T"] / least - 1).max()
    yield Row("The most by which a scan of 20,301 designs betters its peak T", f"{excess:.2%}", "≤ 1%", excess <= 0.01)


def run(bench: Bench) -> Iterator[Row]:
    with warnings.catch_warnings(action="ignore", category=rocflow.RocflowWarning):
        yield _known_front(_loaded(bench, Spec.model_validate(_SLIT)))
        heat_sink = _loaded(bench, preset("heat-sink"))
        yield from _front_cost(heat_sink)
        yield _coverage(heat_sink, model_error=False)
        yield _coverage(heat_sink, model_error=True)
