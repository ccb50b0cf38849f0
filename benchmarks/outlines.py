"""What checking large outlines costs, and what it does to the queries beside it."""

import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from benchmarks.baseline import beside_b
from benchmarks.harness import Bench, Client, Row, serving, show, timed
from rocflow.app.presets import preset

_POINTS = 2000
_CHECK, _QUERY = "/v1/check?checks=false", "/v1/models/stokes/query"


def wavy_bodies(count: int) -> dict[str, Any]:
    """In two rows along a channel. Each call turns their waves anew, so that no kept grid can answer."""
    angles, solids = np.linspace(0, 2 * np.pi, _POINTS, endpoint=False), {}
    for k in range(count):
        radii = 0.3 * (1 + 0.1 * np.sin(12 * angles + k + time.time()))
        points = np.column_stack([1 + k // 2 + radii * np.cos(angles), 0.5 + k % 2 + radii * np.sin(angles)])
        solids[f"body{k}"] = {"shape": "polygon", "points": points.tolist()}
    walls = {"left": {"u": 1}, "right": "outflow"}
    flow = {"size": [count // 2 + 2, 2], "grid": [256, 128], "walls": walls, "solids": solids}
    return {"flow": flow, "parameters": {"Re": {"min": 1, "max": 10}}}


def _check_seconds(port: int, count: int) -> float:
    """On a new connection, since the server closes one that waits for B."""
    return _seconds(Client(port), _CHECK, wavy_bodies(count))


def _seconds(client: Client, path: str, body: Any) -> float:
    started = time.perf_counter()
    client.ok(path, body)
    return time.perf_counter() - started


def checks(bench: Bench) -> Iterator[Row]:
    spec = preset("stokes")
    bench.train(spec)
    query = {"parameters": spec.middle, "outputs": ["probes"], "points": [[0.5, 0.5]]}
    with serving(bench) as (port, _), ThreadPoolExecutor(1) as pool:
        Client(port).wait_for("/health/ready")
        _check_seconds(port, 2)
        eight, b = beside_b(lambda: _check_seconds(port, 8), 3)
        yield timed("Checking 8 outlines of 2,000 points, over HTTP", eight, b, "B", 15)
        many = _check_seconds(port, 32)
        yield Row("The same with 32", f"{show(many)}, or {many / eight:.1f} times as long")
        asker = Client(port)
        alone = statistics.median(_seconds(asker, _QUERY, query) for _ in range(300))
        running, beside = pool.submit(_check_seconds, port, 8), []
        while not running.done():
            beside.append(_seconds(asker, _QUERY, query))
        running.result()
        result = f"{statistics.median(beside) / alone:.2f} times as long, and {show(max(beside))} at worst"
        yield Row("A query during the check of 8", result)
