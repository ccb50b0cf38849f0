"""What a model's peak temperature and a section's variance cost, and whether that grows with the grid."""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Bench, Client, Row, median_time, random_sets, serving, timed
from benchmarks.service import EMPTY
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.numbers import Wanted, measure
from rocflow.solver.post.runs import Run
from rocflow.solver.solvers import discretise

_GRIDS = {"chip": (96, 32), "chip-fine": (304, 102)}
_TOLERANCE = 1e-3


def _chip(name: str) -> Spec:
    """A block that gives off heat on the floor of a channel."""
    flow = {
        "size": [6, 1],
        "grid": _GRIDS[name],
        "heat": {"diffusivity": "1 / Pe"},
        "walls": {"left": {"flow_rate": 1, "T": 0}, "right": "outflow"},
        "solids": {"chip": {"shape": "rectangle", "x": [1.5, 2.5], "y": [0, 0.3], "heat_flux": "1 / Pe"}},
        "sections": {"after": {"from": [4, 0], "to": [4.3, 1]}},
    }
    quantities = {"peak": "fluid.max(T)", "variance": "after.mean(T^2) - after.mean(T)^2"}
    parameters = {"Re": [5, 60], "Pe": [10, 80]}
    spec = {"name": name, "flow": flow, "parameters": parameters, "quantities": quantities}
    return Spec.model_validate(spec | {"training": {"tolerance": _TOLERANCE}})


def costs(bench: Bench) -> Iterator[Row]:
    spec = _chip("chip")
    model, _ = (bench.model(_chip(name)) for name in _GRIDS)
    wanted, unseen = Wanted(("quantities",), quantities=model.quantities), random_sets(spec, 10, 7)
    own = np.array([measure(model.solve(values), wanted)["quantities"] for values in unseen])
    full = np.array([Run(wanted, None).solve(discretise(spec.flow), values)[1]["quantities"] for values in unseen])
    error = np.abs(own / full - 1).max()
    yield Row("`max(T)` and a section's variance, at 10 unseen sets", f"{error:.1e}", "≤ 1e-3", error <= _TOLERANCE)
    asked = [{"parameters": each, "outputs": ["quantities"]} for each in random_sets(spec, 3000, 11)]
    bodies = [json.dumps(each).encode() for each in asked]
    with serving(bench) as (port, _), serving(bench, EMPTY) as (empty_port, _):
        client, empty = Client(port), Client(empty_port)
        client.wait_for("/health/ready")
        empty.wait_for("/empty", b"{}")
        routes = [partial(empty.ok, "/empty"), *(partial(client.ok, f"/v1/models/{name}/query") for name in _GRIDS)]
        turns = [[median_time(route, bodies[k::20]) for route in routes] for k in range(20)]
    h, seconds, on_fine = np.median(turns, axis=0)
    yield timed("Both over HTTP", seconds, h, "H", 3)
    ratio = on_fine / seconds
    yield Row("The same at 10 times the cells", f"{ratio:.2f} times", "≤ 1.3 times", ratio <= 1.3)
