"""What the presets with bodies and heat cost, and what the checks add."""

import itertools
import json
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from benchmarks.baseline import beside_b
from benchmarks.harness import Bench, Client, Row, durations, median_time, points_in, random_sets, serving, show, timed
from benchmarks.service import EMPTY
from rocflow.app.formats import JSON
from rocflow.app.presets import preset
from rocflow.app.query.answers import answerer_for, plan_solve
from rocflow.app.query.schemas import Query, Solve
from rocflow.app.settings import Settings
from rocflow.models_store.cache import Loaded, ModelCache
from rocflow.models_store.store import Store
from rocflow.solver.arrays import Floats
from rocflow.solver.flow.parameters import Values
from rocflow.solver.post.numbers import Wanted, measure
from rocflow.solver.post.runs import Run
from rocflow.solver.solvers import discretise
from rocflow.solver.training import train

_STEADY = {"cylinder": {"Re": 20.0}, "cylinder-shape": None, "heated-cavity": {"Ra": 1e6, "Pr": 0.71}}
_CHECK_STAGES = ("Measuring the grid's error", "Checking stability")
# Schäfer & Turek's case 2D-2, from the FeatFlow benchmark's finest run.
_PEAK_DRAG, _PEAK_LIFT, _STROUHAL = 3.2274, 0.9866, 0.3018


def training_cost(bench: Bench, name: str, most: float, gigabytes: float) -> Row:
    """`most` is in B."""
    seconds, peak = bench.train(preset(name))
    result = f"{show(seconds)} = {seconds / bench.b:.0f} B, {peak / 1e9:.2f} GB"
    met = seconds <= most * bench.b and peak <= 1e9 * gigabytes
    return Row(f"Training `{name}`", result, f"≤ {most:.0f} B, {gigabytes} GB", met)


def checks_in_training(_: Bench) -> Iterator[Row]:
    """On one thread, with each moment counted by the stage that training reports."""
    for name in ("cavity", "cylinder"):
        marks = [(time.perf_counter(), "")]
        train(preset(name), progress=lambda _, message, marks=marks: marks.append((time.perf_counter(), message)))
        stages = [(later - at, message) for (at, message), (later, _) in itertools.pairwise(marks)]
        checks = sum(seconds for seconds, message in stages if message in _CHECK_STAGES)
        share = checks / (sum(seconds for seconds, _ in stages) - checks)
        yield Row(f"What the checks add to training `{name}`", f"{share:.0%}", "≤ 40%", 0 < share <= 0.4)


def ratio_of(first: Callable[[], float], second: Callable[[], float], turns: int) -> float:
    return statistics.median(second() / first() for _ in range(turns))


def _full_solves(name: str, values: Values, most: float) -> Iterator[Row]:
    def seconds(checks: bool) -> float:
        asked = Solve(flow=preset(name).flow, parameters=values, outputs=["surfaces"], checks=checks)
        return durations(lambda query: plan_solve(query, JSON, Settings()).run(), [asked])[0]

    yield timed(f"`{name}`, a cold full solve", *beside_b(partial(seconds, False), 3), "B", most)
    ratio = ratio_of(partial(seconds, False), partial(seconds, True), 3)
    yield Row("The same with `grid_error` and `stable`", f"{ratio:.2f} times", "≤ 2 times", ratio <= 2)


def _checks_in_process(loaded: Loaded) -> Row:
    """Against the same model with the fits behind `grid_error` and `stable` taken out."""
    bare = copy(loaded)
    bare.model = copy(loaded.model)
    model: Any = bare.model
    model._fit = model._onset = None
    model._checker = model._checker._replace(degrees=model._checker.degrees[:0], logarithms=np.zeros((0, 0)))
    query = Query(outputs=["probes", "quantities"], points=points_in(loaded.model).tolist())
    without, checked = (
        partial(median_time, answerer_for(each, query, JSON, Settings()), random_sets(loaded.record.spec, 50, 5))
        for each in (bare, loaded)
    )
    share = ratio_of(without, checked, 41) - 1
    return Row("What `grid_error` and `stable` add, in process", f"{share:.1%}", "≤ 5%", share <= 0.05)


def query_costs(bench: Bench, client: Client, empty: Client, name: str, most: float) -> Iterator[Row]:
    loaded = ModelCache(Store(bench.home).models, 2**31).get(name)
    body = {"outputs": ["quantities"]}
    body |= (
        {"outputs": ["probes", "quantities"], "points": points_in(loaded.model).tolist()} if name == "cylinder" else {}
    )
    sets, path, turns = random_sets(preset(name), 1500, 11), f"/v1/models/{name}/query", []
    for k in range(10):
        plain, bars = (
            [json.dumps({"parameters": each, **body, **more}).encode() for each in sets[k::10]]
            for more in ({}, {"uncertainty": True})
        )
        turns.append(
            [
                median_time(partial(own.ok, route), each)
                for own, route, each in ((empty, "/empty", plain), (client, path, plain), (client, path, bars))
            ]
        )
    h, seconds, with_bars = np.median(turns, axis=0)
    yield timed(f"`{name}`, {' and '.join(body['outputs'])} over HTTP", seconds, h, "H", most)
    yield Row("The same with `uncertainty`", f"{with_bars / seconds:.2f} times", "≤ 2 times", with_bars <= 2 * seconds)
    yield _checks_in_process(loaded)


def steady(bench: Bench) -> Iterator[Row]:
    yield training_cost(bench, "cylinder", 25, 2)
    yield training_cost(bench, "cylinder-shape", 100, 3)
    yield training_cost(bench, "heated-cavity", 300 / bench.b, 2)
    for (name, values), most in zip(_STEADY.items(), (4, 0, 5), strict=True):
        yield from _full_solves(name, values, most) if values else ()
    with serving(bench) as (port, _), serving(bench, EMPTY) as (empty_port, _):
        Client(port).wait_for("/health/ready")
        Client(empty_port).wait_for("/empty", b"{}")
        for name, most in zip(_STEADY, (2, 3, 2), strict=True):
            yield from query_costs(bench, Client(port), Client(empty_port), name, most)


def _street(times: Floats, history: Floats) -> Floats:
    """The peak drag, the peak lift, the lift's amplitude and its period."""
    drag, lift = history[:, 0], history[:, 1] - history[:, 1].mean()
    rises = np.flatnonzero((lift[:-1] < 0) & (lift[1:] >= 0))
    crossings = times[rises] - lift[rises] * np.diff(times)[rises] / np.diff(lift)[rises]
    return np.array([drag.max(), history[:, 1].max(), np.ptp(lift) / 2, np.diff(crossings).mean()])


def shedding(bench: Bench) -> Iterator[Row]:
    spec = preset("shedding")
    yield training_cost(bench, "shedding", 700, 4)
    stored = sum(file.stat().st_size for file in bench.home.glob("models/shedding-*/*")) / 1e6
    yield Row("Its model on disk", f"{stored:.0f} MB", "≤ 150 MB", 0 < stored <= 150)
    model, times = bench.model(spec), np.arange(1, 2001) * 0.04
    wanted, norm, full = Wanted(("quantities",), quantities=model.quantities), model.norm, {}

    def march(reynolds: float) -> None:
        full[reynolds] = Run(wanted, times).solve(discretise(spec.flow), {"Re": reynolds})

    yield timed(
        "`shedding`, a full run with drag and lift at every step",
        *beside_b(lambda: durations(march, [100.0])[0], 1),
        "B",
        60,
    )
    drag, lift, _, period = _street(times[1700:], full[100.0][1]["quantities"][1700:])
    errors = np.array([drag / _PEAK_DRAG, lift / _PEAK_LIFT, 1 / period / _STROUHAL]) - 1
    met = (np.abs(errors) <= [0.015, 0.03, 0.01]).all()
    yield Row(
        "At Re=100: peak drag, peak lift and Strouhal number",
        ", ".join(f"{each:+.2%}" for each in errors),
        "1.5%, 3%, 1%",
        met,
    )
    history = partial(median_time, lambda values: measure(model.solve(values, times), wanted), random_sets(spec, 3, 2))
    yield timed("The model's whole history of drag and lift", *beside_b(history, 3), "B", 1 / 4)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(march, (63.7, 74.1, 86.3, 97.2)))
    fields, street, covered = 0.0, np.zeros(4), []
    for reynolds, (kept, numbers) in list(full.items())[1:]:
        assert kept.times is not None
        own = _street(times[1250:], measure(model.solve({"Re": reynolds}, times), wanted)["quantities"][1250:])
        street = np.maximum(street, np.abs(own / _street(times[1250:], numbers["quantities"][1250:]) - 1))
        for t, truth in zip(kept.times, kept.states(), strict=True):
            solution = model.solve({"Re": reynolds}, np.array([t]))
            error = norm.relative_errors(solution.states()[0], truth)
            fields = max(fields, error.max() * (t <= 60))
            covered += list(solution.error_estimate >= error)
    yield Row("At four unseen Re: fields up to t=60", f"{fields:.1e}", "≤ 3e-2", fields <= 3e-2)
    yield Row(
        "Period and lift amplitude from t=50",
        f"{street[3]:.3%}, {street[2]:.2%}",
        "0.5%, 1%",
        street[3] <= 0.005 and street[2] <= 0.01,
    )
    yield Row("The estimate covers", f"{np.mean(covered):.0%}", "≥ 95%", np.mean(covered) >= 0.95)
