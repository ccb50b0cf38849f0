"""What a model of a preset or an example costs to train and to ask, and how close it is to the full solver."""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import gallery
from benchmarks.harness import Bench, Client, Row, median_time, random_sets, serving, timed
from benchmarks.service import EMPTY
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import solve_full


def accuracy_and_speed(bench: Bench, names: tuple[str, ...], *others: Spec) -> Iterator[Row]:
    """Of some entries of the gallery, and then of any other specs."""
    specs = [*map(gallery.spec_of, names), *others]
    for spec in specs:
        seconds = bench.train(spec)[0]
        model = bench.model(spec)
        norm, flow = model.norm, model.spec.flow
        errors = [
            norm.relative_errors(model.solve(values).states(), solve_full(flow, values).states(), [values])
            for values in random_sets(spec, 20, 7)
        ]
        yield timed(f"Training `{spec.name}`", seconds, bench.b, "B", 300)
        yield Row("Its worst error at 20 unseen sets", f"{np.max(errors):.1e}", "≤ 1e-3", np.max(errors) <= 1e-3)
    with serving(bench) as (port, _), serving(bench, EMPTY) as (empty_port, _):
        client, empty = Client(port), Client(empty_port)
        client.wait_for("/health/ready")
        empty.wait_for("/empty", b"{}")
        for spec in specs:
            bodies = [
                json.dumps({"parameters": each, "outputs": ["quantities"]}).encode()
                for each in random_sets(spec, 1500, 11)
            ]
            routes = (partial(empty.ok, "/empty"), partial(client.ok, f"/v1/models/{spec.name}/query"))
            h, seconds = np.median([[median_time(route, bodies[k::10]) for route in routes] for k in range(10)], axis=0)
            yield timed(f"`{spec.name}`, quantities over HTTP", seconds, h, "H", 3)
