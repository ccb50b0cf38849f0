"""Species and their reactions: how bounded and how accurate they are, and what they cost."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.flows import query_costs, ratio_of, training_cost
from benchmarks.harness import Bench, Client, Row, durations, random_sets, serving
from benchmarks.known_values import full_frames
from benchmarks.service import EMPTY
from rocflow.app.presets import preset
from rocflow.solver.core.discretisation import no_tick
from rocflow.solver.mac2d.layouts import forget_layouts

_WIDTH, _DIFFUSIVITY = 200e-6, 4.25e-10  # of a micromixer, and of a dye in it
_MIXING = {"index": "1 - 2 * sqrt(out.mean((dye - 0.5)^2))", "low": "fluid.min(dye)", "high": "fluid.max(dye)"}


def _micromixer(rows: int, peclet: float) -> dict[str, Any]:
    """Three baffles in a channel, in metres."""
    baffles = {"a": (1.5, 0, 0.6), "b": (3, 0.4, 1), "c": (4.5, 0, 0.6)}
    inlet = {"flow_rate": peclet * _DIFFUSIVITY, "species": {"dye": f"y > {_WIDTH / 2}"}}
    return {
        "size": [8 * _WIDTH, _WIDTH],
        "grid": [4 * rows, rows],
        "viscosity": 1e-6,
        "species": {"dye": {"diffusivity": _DIFFUSIVITY}},
        "walls": {"left": inlet, "right": "outflow"},
        "solids": {
            name: {"shape": "rectangle", "x": [x * _WIDTH, (x + 0.25) * _WIDTH], "y": [low * _WIDTH, high * _WIDTH]}
            for name, (x, low, high) in baffles.items()
        },
        "sections": {"out": {"from": [7 * _WIDTH, 0], "to": [7 * _WIDTH, _WIDTH]}},
    }


def _mixing(peclet: float) -> Iterator[Row]:
    options = {"outputs": ["quantities"], "quantities": _MIXING}
    frames = {rows: full_frames(_micromixer(rows, peclet), **options)[0] for rows in (24, 48, 96, 192)}
    converged = frames[192]["extrapolated"]["quantities"]["index"]
    for rows, frame in frames.items():
        found, bar = frame["quantities"], frame["uncertainty"]["quantities"]["index"]
        beyond = max(-found["low"], found["high"] - 1)
        yield Row(
            f"A micromixer at Pe={peclet:g}, {4 * rows} × {rows}: past [0, 1]; mixing index",
            f"{beyond:.0e}; {found['index']:.3f} ± {bar:.3f}",
            f"≤ 1e-3; covers {converged:.3f}",
            beyond <= 1e-3 and abs(found["index"] - converged) <= bar,
        )


def accuracy(bench: Bench) -> Iterator[Row]:
    model = bench.model(preset("reactor-abc"))
    errors, estimates = [], []
    for values in random_sets(model.spec, 30, 7) + model.space.corners():
        solution, truth = model.solve(values), model.solver.steady(values, None, no_tick)
        errors.append(model.norm.relative_errors(solution.states()[0], truth))
        estimates.append(solution.error_estimate)
    worst, covered = np.max(errors), np.mean(np.greater_equal(estimates, errors))
    yield Row("`reactor-abc` at 34 unseen sets: the worst error in any field", f"{worst:.1e}", "≤ 1e-3", worst <= 1e-3)
    yield Row("The estimate covers", f"{covered:.0%}", "≥ 95%", covered >= 0.95)
    yield from _mixing(1000)
    yield from _mixing(5000)


def _with_passive(count: int) -> float:
    """The seconds of a cold solve past a cylinder. No two species have the same diffusivity or inlet."""
    species = {f"dye{k}": {"diffusivity": 0.002 * (1 + k / 4)} for k in range(count)}
    inlet = {"flow_rate": 1, "species": {name: f"y < {0.3 + k / 30}" for k, name in enumerate(species)}}
    flow = {"size": [2, 1], "grid": [128, 64], "viscosity": 0.02, "species": species}
    flow |= {"walls": {"left": inlet, "right": "outflow"}}
    flow |= {"solids": {"rod": {"shape": "circle", "center": [0.6, 0.45], "radius": 0.15}}}
    forget_layouts()
    return durations(partial(full_frames, outputs=["surfaces"], checks=False, uncertainty=False), [flow])[0]


def costs(bench: Bench) -> Iterator[Row]:
    ratio = ratio_of(partial(_with_passive, 1), partial(_with_passive, 12), 5)
    yield Row(
        "A full solve with twelve passive species, over that with one", f"{ratio:.1f} times", "≤ 4 times", ratio <= 4
    )
    yield training_cost(bench, "reactor-abc", 150, 2)
    with serving(bench) as (port, _), serving(bench, EMPTY) as (empty_port, _):
        Client(port).wait_for("/health/ready")
        Client(empty_port).wait_for("/empty", b"{}")
        yield from query_costs(bench, Client(port), Client(empty_port), "reactor-abc", 3)
