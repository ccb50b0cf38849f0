"""Batches of 10,000 over HTTP, on each steady preset and on a model with two parameters of shape."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.baseline import beside_b
from benchmarks.harness import Bench, Client, Row, durations, points_in, random_sets, serving, timed
from rocflow.app.presets import preset
from rocflow.solver.flow.spec import Spec

_SETS = 10_000
_PRESETS = ("cavity", "stokes", "cylinder", "heated-cavity", "nozzle", "pin-array", "heat-sink", "cylinder-shape")
_KINDS: dict[str, tuple[dict[str, Any], float]] = {
    "": ({}, 1),
    " with `uncertainty`": ({"uncertainty": True}, 2),
    " with `gradient`": ({"gradient": True}, 6),
}


def _two_parameter_shape() -> Spec:
    """`cylinder-shape` at one Re."""
    spec = preset("cylinder-shape").model_dump(exclude_unset=True)
    return Spec.model_validate(spec | {"name": "cylinder-placed", "parameters": spec["parameters"] | {"Re": 20}})


def run(bench: Bench) -> Iterator[Row]:
    yield from _of_models(bench, [*map(preset, _PRESETS), _two_parameter_shape()])


def headline(bench: Bench) -> Iterator[Row]:
    yield from _of_models(bench, [preset("cavity"), preset("cylinder")])


def _of_models(bench: Bench, specs: list[Spec]) -> Iterator[Row]:
    """Each asks for its quantities, or for ten probes if it has none."""
    models = [bench.model(spec) for spec in specs]
    with serving(bench) as (port, _):
        client = Client(port)
        client.wait_for("/health/ready")

        def seconds(path: str, body: bytes) -> float:
            return durations(partial(client.ok, path), [body])[0]

        for spec, model in zip(specs, models, strict=True):
            probes = {"outputs": ["probes"], "points": points_in(model).tolist()}
            asked = {"outputs": ["quantities"]} if spec.quantities else probes
            body = {"parameters": random_sets(spec, _SETS, 12), **asked}
            cases = [(label, "npz", more, most) for label, (more, most) in _KINDS.items()] + [("", "json", {}, 1)]
            for label, form, more, most in cases:
                ask = partial(seconds, f"/v1/models/{spec.name}/batch?format={form}", json.dumps(body | more).encode())
                yield timed(
                    f"`{spec.name}`{label}, as {form}", *beside_b(ask, 1 if more.get("gradient") else 3), "B", most
                )
