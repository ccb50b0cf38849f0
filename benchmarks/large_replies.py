"""Small queries, while the largest replies that the default limits allow are built and sent."""

import json
import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from typing import Any

import numpy as np

from benchmarks.harness import Bench, Client, Row, random_sets, serving, show
from benchmarks.service import PROBES, QUERY, bodies
from rocflow.app.presets import preset
from rocflow.app.settings import Settings

_INTERVAL = 0.01  # between small queries
_TARGET = 0.05


def _download(port: int, path: str, body: bytes) -> int:
    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("POST", path, body)
        response = connection.getresponse()
        if response.status != 200:
            raise RuntimeError(f"{path} answered {response.status}: {response.read()[:300]!r}")
        return sum(map(len, iter(lambda: response.read(2**20), b"")))


def _beside(port: int, what: str, path: str, body: dict[str, Any]) -> Row:
    """A latency counts from when its query was due, so a stall counts against every query that it held up."""
    client, small, latencies = Client(port), bodies(1000, **PROBES), []
    with ThreadPoolExecutor(1) as pool:
        large = pool.submit(_download, port, path, json.dumps(body).encode())
        start = time.perf_counter()
        while (due := start + len(latencies) * _INTERVAL) < time.perf_counter() or not large.done():
            time.sleep(max(0, due - time.perf_counter()))
            client.ok(QUERY, small[len(latencies) % len(small)])
            latencies.append(time.perf_counter() - due)
    tail = float(np.quantile(latencies, 0.99))
    measure = f"Probes beside {what} ({large.result() / 1e6:.0f} MB in {show(time.perf_counter() - start)})"
    return Row(f"{measure}: 99th percentile", show(tail), f"< {show(_TARGET)}", tail < _TARGET)


def run(bench: Bench) -> Iterator[Row]:
    spec, limits = preset("cavity"), Settings.model_construct()
    bench.model(spec)
    side = math.isqrt(limits.max_values // 5) - 2
    fields = {"outputs": ["u", "v", "p", "psi", "vorticity"], "resolution": [side, side]}
    points = np.random.default_rng(0).random(((limits.max_values // limits.max_batch - 8) // 3, 2))
    batch = {"parameters": random_sets(spec, limits.max_batch, 12), "outputs": ["probes"], "points": points.tolist()}
    with serving(bench) as (port, _):
        Client(port).wait_for("/health/ready")
        for form in ("json", "npz", "netcdf", "vtk", "csv"):
            body = {"parameters": {"Re": 100, "nu": 0.5}, **fields}
            yield _beside(port, f"the largest fields as {form}", f"{QUERY}?format={form}", body)
        for form in ("json", "npz"):
            yield _beside(port, f"the largest batch as {form}", f"/v1/models/cavity/batch?format={form}", batch)
