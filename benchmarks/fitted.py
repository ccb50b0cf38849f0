"""Fitted models: their accuracy, their cost beside scikit-learn's Gaussian process, and a design by one."""

import hashlib
import json
import os
import tomllib
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel

import rocflow
from benchmarks.accuracy import EXAMPLES
from benchmarks.harness import Bench, Client, Row, median_time, random_sets, serving, timed
from benchmarks.service import EMPTY
from rocflow.models_store.cache import Loaded, ModelCache
from rocflow.models_store.store import Store
from rocflow.solver.arrays import Floats
from rocflow.solver.fitted.contents import judged_quantities
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import solve_full
from rocflow.solver.post.numbers import Wanted, measure

_STUDIES = Path(__file__).parent / "studies"
_UNSEEN, _REFINED = 30, 10  # parameter sets solved on the study's grid, and on one twice as fine
_STATIONS = (1 - np.cos(np.linspace(0, np.pi, 21))) / 2  # along an aerofoil's chord


def _study(stem: str, **changes: Any) -> Spec:
    path = next(each for folder in (_STUDIES, EXAMPLES) if (each := folder / f"{stem}.toml").exists())
    return _changed(tomllib.loads(path.read_text("utf-8")), **changes)


def _changed(data: dict[str, Any], grid: list[int] | None = None, **changes: Any) -> Spec:
    return Spec.model_validate(
        data | changes | {"flow": data["flow"] | {"grid": grid or data["flow"].get("grid", [160, 64])}}
    )


def _loaded(bench: Bench, spec: Spec) -> Loaded:
    bench.train(spec)
    return ModelCache(Store(bench.home).models, 2**31).get(spec.name)


def _solved(bench: Bench, spec: Spec, sets: list[Values]) -> Floats:
    """The full solver's quantities, each set on a grid of its own. They are kept with the models."""
    key = hashlib.sha256(json.dumps([spec.model_dump_json(), sets]).encode()).hexdigest()[:16]
    if not (path := bench.home / f"solved-{key}.npy").exists():
        wanted = Wanted(("quantities",), quantities=judged_quantities(spec))
        np.save(path, [measure(solve_full(spec.flow.laid_out_for(at), at), wanted)["quantities"][0] for at in sets])
    return np.load(path)


def _predicted(loaded: Loaded, sets: list[Values]) -> tuple[Floats, Floats]:
    """The quantities and their error bars."""
    wanted, found = Wanted(("quantities",), quantities=loaded.model.quantities), []
    for values in sets:
        result = loaded.model.result(values, None, wanted)
        found.append([result.numbers["quantities"][0], result.bars()[0]["quantities"][0]])
    quantities, bars = np.swapaxes(found, 0, 1)
    return quantities, bars


def _worst(found: Floats, truths: Floats) -> Floats:
    return np.abs(found - truths).max(axis=0) / np.abs(truths).max(axis=0)


def _listed(spec: Spec, errors: Floats) -> str:
    return ", ".join(f"{name} {error:.2%}" for name, error in zip(spec.quantities, errors, strict=True))


def accuracy(bench: Bench) -> Iterator[Row]:
    for name in ("two-rods", "pins", "baffles", "flap"):
        spec = _study(name)
        loaded, sets = _loaded(bench, spec), random_sets(spec, _UNSEEN, 21)
        summary, (found, bars), truths = loaded.record.summary, _predicted(loaded, sets), _solved(bench, spec, sets)
        errors = _worst(found, truths)
        label = f"`{name}`, {summary.method} to {summary.full_solves} solves: worst errors"
        yield Row(label, _listed(spec, errors), "≤ 1%", errors.max() <= 0.01)
        finer = _changed(spec.model_dump(mode="json"), [2 * cells for cells in spec.flow.grid])
        limits = (4 * _solved(bench, finer, sets[:_REFINED]) - truths[:_REFINED]) / 3
        for against, values in (("the full solver", truths), ("the limit of finer grids", limits)):
            held = np.mean(np.abs(found[: len(values)] - values) <= bars[: len(values)])
            yield Row(f"Bars that cover {against}", f"{held:.0%} of {values.size}", "≥ 95%", held >= 0.95)
        yield Row("The median bar", _listed(spec, np.median(bars, axis=0) / np.abs(truths).max(axis=0)))
        fields = summary.validation
        yield Row("Worst errors in the fields", f"velocity {fields.velocity:.1%}, pressure {fields.pressure:.1%}")


def _by_scikit_learn(bench: Bench, spec: Spec, count: int, sets: list[Values], truths: Floats) -> Floats:
    """Its worst errors, given our scaling of the parameters, restarts, and the kernel that does best on the tests."""
    space = ParameterSpace(spec.parameters)
    samples, lengths, errors = space.sample(count, 0), [0.5] * space.dimension, []
    known, unseen = ([*map(space.to_unit, each)] for each in (samples, sets))
    for kernel in (RBF(lengths, (0.05, 100)), Matern(lengths, (0.05, 100), nu=2.5)):
        whole = ConstantKernel() * kernel + WhiteKernel(1e-4, (1e-10, 0.1))
        process = GaussianProcessRegressor(whole, normalize_y=True, n_restarts_optimizer=4, random_state=0)
        with warnings.catch_warnings(action="ignore"):
            found = [process.fit(known, column).predict(unseen) for column in _solved(bench, spec, samples).T]
        errors.append(_worst(np.transpose(found), truths))
    return np.min(errors, axis=0)


def cost(bench: Bench) -> Iterator[Row]:
    spec = _study("two-rods", grid=[128, 64], name="two-rods-128")
    yield timed("Training `two-rods` on 128 × 64", bench.train(spec)[0], bench.b, "B", 150)
    loaded, sets = _loaded(bench, spec), random_sets(spec, 2 * _UNSEEN, 22)
    truths, count = _solved(bench, spec, sets), loaded.record.summary.full_solves
    ours, theirs = _worst(_predicted(loaded, sets)[0], truths), _by_scikit_learn(bench, spec, count, sets, truths)
    yield Row(f"scikit-learn's worst errors, on {count} Sobol solves", _listed(spec, theirs))
    yield Row("Ours, on as many solves", _listed(spec, ours), "≤ those", bool((ours <= theirs).all()))
    with serving(bench) as (port, _), serving(bench, EMPTY) as (empty_port, _):
        Client(port).wait_for("/health/ready")
        Client(empty_port).wait_for("/empty", b"{}")
        routes = (partial(Client(empty_port).ok, "/empty"), partial(Client(port).ok, f"/v1/models/{spec.name}/query"))
        asked = [{"parameters": each, "outputs": ["quantities"]} for each in random_sets(spec, 1500, 11)]
        bodies = [json.dumps(each).encode() for each in asked]
        h, seconds = np.median([[median_time(route, bodies[k::10]) for route in routes] for k in range(10)], axis=0)
        yield timed("Its quantities over HTTP", seconds, h, "H", 2)


def _wing() -> Spec:
    """Its camber line has three sine modes, and its thickness four Bernstein weights."""

    def point(x: float, side: int) -> list[Any]:
        camber = " + ".join(f"c{k} * {np.sin(k * np.pi * x):.6f}" for k in (1, 2, 3))
        weights = np.sqrt(x) * (1 - x) * np.array([(1 - x) ** 3, 3 * x * (1 - x) ** 2, 3 * x * x * (1 - x), x**3])
        return [x, camber + "".join(f" + t{k} * {side * weight:.6f}" for k, weight in enumerate(weights, 1))]

    points = [point(x, 1) for x in _STATIONS[::-1].tolist()] + [point(x, -1) for x in _STATIONS[1:-1].tolist()]
    wing = {"shape": "polygon", "points": points, "rotate": "-angle", "shift": [1.5, 2]}
    walls = {side: {"u": 1} for side in ("left", "bottom", "top")} | {"right": "outflow"}
    parameters = {"Re": 100, "angle": [2, 20], "c1": [0, 0.1], "c2": [-0.02, 0.02], "c3": [-0.01, 0.01]}
    return Spec.model_validate(
        {
            "name": "wing",
            "flow": {"size": [6, 4], "grid": [128, 96], "walls": walls, "solids": {"wing": wing}},
            "parameters": parameters | {f"t{k}": [0.12, 0.3] for k in (1, 2, 3, 4)},
            "quantities": {
                "lift": "2 * wing.force_y",
                "drag": "2 * wing.force_x",
                "ratio": "wing.force_y / wing.force_x",
            },
        }
    )


def design(bench: Bench) -> Iterator[Row]:
    spec = _wing()
    loaded, sets = _loaded(bench, spec), random_sets(spec, _UNSEEN, 23)
    errors = _worst(_predicted(loaded, sets)[0], _solved(bench, spec, sets))
    yield Row(f"An aerofoil with 8 parameters, on {loaded.record.summary.full_solves} solves", _listed(spec, errors))
    with mock.patch.dict(os.environ, ROCFLOW_HOME=str(bench.home)):
        best = rocflow.load(spec.name).optimize(maximize="ratio")
    middle, optimum = _solved(bench, spec, [spec.middle, best.parameters])[:, 2]
    sampled = _solved(bench, spec, sets)[:, 2].max()
    yield Row("Lift over drag by the full solver: in the middle, and the best of 30", f"{middle:.3f}, {sampled:.3f}")
    result = f"{best.quantities['ratio']:.3f} ± {best.uncertainty['ratio']:.3f}; {optimum:.3f} by the full solver"
    yield Row("At the model's optimum", result, "above both", optimum > max(middle, sampled))
