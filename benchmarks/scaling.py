"""How costs grow with the grid, and how a job shares out between workers."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial

import numpy as np

from benchmarks.harness import (
    ROCFLOW,
    Bench,
    Client,
    Row,
    median_time,
    points_in,
    random_sets,
    running,
    serving,
    show,
    variant,
)
from benchmarks.service import PROBES, bodies
from rocflow.app.presets import preset
from rocflow.models_store.jobs import ACTIVE
from rocflow.models_store.store import Store
from rocflow.solver.flow.parameters import Values
from rocflow.solver.post.model import Model
from rocflow.solver.post.numbers import Wanted, measure


def _ratios(measures: list[Callable[[], float]]) -> np.ndarray:
    """Each over the first, as the median of many short turns: a shared machine changes speed within a second."""
    turns = np.array([[measure() for measure in measures] for _ in range(41)])
    return np.median(turns / turns[:, :1], axis=0)


def grids(bench: Bench) -> Iterator[Row]:
    base = preset("cavity")
    bench.train(base)
    size = Store(bench.home).models.find("cavity").summary.basis_size
    specs = [base, *(variant("cavity", f"cavity-{cells}", cells, max_basis=size) for cells in (240, 380))]
    costs, sets = [bench.train(spec) for spec in specs], random_sets(base, 300, 3)
    models = [bench.model(spec) for spec in specs]
    solves = _ratios([partial(median_time, model.solve, sets) for model in models])
    with serving(bench) as (port, _):
        client = Client(port)
        client.wait_for("/health/ready")
        paths = [f"/v1/models/{spec.name}/query" for spec in specs]
        requests, whole = bodies(100, **PROBES), bodies(60, outputs=["u", "v", "p"])
        probes = _ratios([partial(median_time, partial(client.ok, path), requests) for path in paths])
        fields = [median_time(partial(client.ok, f"{path}?format=npz"), whole) for path in paths]
    for k, label in ((1, "4 times the cells (240²)"), (2, "10 times the cells (380²)")):
        solve, probe = solves[k], probes[k]
        result = f"{solve:.2f} and {probe:.2f} times, at n={size}"
        yield Row(f"{label}: reduced solve, and probes over HTTP", result, "unchanged", max(solve, probe) < 1.2)
        growth = (
            f"{fields[k] / fields[0]:.1f}, {costs[k][0] / costs[0][0]:.1f} and {costs[k][1] / costs[0][1]:.1f} times"
        )
        yield Row(
            f"{label}: npz fields, training time and memory",
            f"{growth} ({show(fields[k])}, {show(costs[k][0])}, {costs[k][1] / 1e9:.1f} GB)",
            *(("training ≤ 12 times", costs[k][0] <= 12 * costs[0][0]) if k == 2 else ()),
        )


def cylinder_grids(bench: Bench) -> Iterator[Row]:
    specs = [preset("cylinder"), variant("cylinder", "cylinder-fine", (808, 404))]
    bench.settings["ROCFLOW_MAX_CELLS"] = str(808 * 404)
    costs, sets = [bench.train(spec) for spec in specs], random_sets(specs[0], 100, 3)

    def query(model: Model, values: Values) -> None:
        measure(model.solve(values), Wanted(("probes", "quantities"), points, quantities=model.quantities))

    models = [bench.model(spec) for spec in specs]
    points = points_in(models[0])
    ratio = _ratios([partial(median_time, partial(query, model), sets) for model in models])[1]
    yield Row("`cylinder` at 10 times the cells: quantities and probes", f"{ratio:.2f} times", "unchanged", ratio < 1.2)
    growth = f"{costs[1][0] / costs[0][0]:.1f} and {costs[1][1] / costs[0][1]:.1f} times"
    result, met = f"{growth} ({show(costs[1][0])}, {costs[1][1] / 1e9:.1f} GB)", costs[1][0] <= 12 * costs[0][0]
    yield Row("The same: training time and memory", result, "training ≤ 12 times", met)


def _job_seconds(bench: Bench, count: int) -> float:
    home = bench.home / f"workers-{count}"
    jobs, environment = Store(home).jobs, bench.environment(ROCFLOW_HOME=str(home), ROCFLOW_WORKER_THREADS="1")
    with ExitStack() as stack:
        for core in sorted(os.sched_getaffinity(0))[:count]:
            stack.enter_context(running(["taskset", "-c", str(core), *ROCFLOW, "worker"], environment, home / "log"))
        time.sleep(5)
        job = jobs.submit(preset("cavity-unsteady"), [], 1)
        while job.state in ACTIVE:
            time.sleep(1)
            job = jobs.get(job.id)
    if job.finished_at is None or job.error:
        raise RuntimeError(job.error)
    return (job.finished_at - job.created_at).total_seconds()


def workers(bench: Bench) -> Iterator[Row]:
    if sys.platform == "linux":
        one, two = _job_seconds(bench, 1), _job_seconds(bench, 2)
        result = f"{show(two)} against {show(one)}: {one / two:.2f} times sooner"
        yield Row("`cavity-unsteady` on two single-core workers, against one", result, "≥ 1.6 times", one / two >= 1.6)
