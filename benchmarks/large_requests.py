"""Small queries, beside the heaviest bodies that the default limits let in."""

import base64
import json
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from benchmarks.harness import Bench, Client, Row, random_sets, serving, show
from benchmarks.service import PROBES, QUERY, bodies
from rocflow.app.presets import preset

_INTERVAL = 0.005  # between small queries
_TARGET = 0.1
_BATCH = "/v1/models/cavity/batch"
_AT = {"Re": 100, "nu": 0.5}
_FLOW = {"grid": [16, 16], "walls": {"top": {"u": 1}}}


def _keys(count: int, value: Any = 0) -> dict[str, Any]:
    return {f"k{k}": value for k in range(count)}


def _requests() -> Iterator[tuple[str, str, Any]]:
    """What each is, its route and its body; None for a GET."""
    points = np.random.default_rng(0).random((100_000, 2)).tolist()
    yield "4,900 unknown keys", QUERY, _keys(4900)
    yield "100,000 unknown keys", QUERY, _keys(100_000)
    yield "a million unknown keys", QUERY, _keys(10**6)
    yield "a million parameters", QUERY, {"parameters": _keys(10**6)}
    yield "a name of 15 MB", QUERY, {"parameters": {"é" * 2_500_000: 1}}
    yield "a text of 4 MB for a number", QUERY, {"parameters": {"Re": "1" * 4_000_000 + "x"}}
    yield "three million outputs", QUERY, {"parameters": _AT, "outputs": ["u"] * 3_000_000}
    yield "two million points", QUERY, {"parameters": _AT, "points": [[0, 0]] * 2_000_000}
    yield "24,000 points", QUERY, {"parameters": _AT, "points": points[:24_000], "outputs": ["probes"]}
    yield "100,000 points", QUERY, {"parameters": _AT, "points": points, "outputs": ["probes"]}
    yield "five million empty lists", QUERY, {"parameters": [[]] * 5_000_000}
    yield "24,000 empty lists", QUERY, {"parameters": [[]] * 24_000}
    yield "a batch of 10,000 sets", _BATCH, {"parameters": random_sets(preset("cavity"), 10_000, 0), **PROBES}
    yield "a batch of five million sets", _BATCH, {"parameters": [{}] * 5_000_000}
    yield "a batch whose one set has a million keys", _BATCH, {"parameters": [_keys(10**6, "")], **PROBES}
    yield "a batch of bad sets, as CSV", f"{_BATCH}?format=csv", {"parameters": [_keys(20)] * 10_000, **PROBES}
    yield "a batch of 1.5 million values", _BATCH, {"parameters": [_keys(150)] * 10_000, **PROBES}
    yield "a solve with a million unknown keys", "/v1/solve", {"flow": _FLOW | _keys(10**6)}
    yield "a solve at 100,000 points", "/v1/solve", {"flow": _FLOW, "parameters": {"Re": 1}, "points": points}
    yield "a check of 3 MB of TOML", "/v1/check", {"text": "".join(f"k{k} = [1, 2]\n" for k in range(190_000))}
    yield "a job with a million unknown keys", "/v1/jobs", _keys(10**6)
    angles = np.linspace(0, 2 * np.pi, 90_000, endpoint=False)
    table = "".join(f"{np.cos(angle):.9f},{np.sin(angle):.9f}\n" for angle in angles)
    files = {"ring.csv": base64.b64encode(table.encode()).decode()}
    yield "an outline of 90,000 points", "/v1/outlines", {"text": '[flow.solids.a]\nfile = "ring.csv"', "files": files}
    call = {"name": "cavity", "input": [[100, 0.5]], "inWrt": 0, "outWrt": 0}
    yield "UM-Bridge at 100,000 points", "/umbridge/Evaluate", call | {"config": {"points": points}}
    yield "UM-Bridge with seven million weights", "/umbridge/Gradient", call | {"sens": [0] * 7_000_000}
    for path in ("/openapi.json", "/v1/templates", "/v1/presets"):
        yield f"the first {path}", path, None


def _beside(port: int, what: str, path: str, body: bytes | None) -> Row:
    client, small, latencies = Client(port), bodies(1000, **PROBES), []
    with ThreadPoolExecutor(1) as pool:
        start = time.perf_counter()
        large = pool.submit(Client(port).send, path, body)
        while not latencies or not large.done():
            asked = time.perf_counter()
            client.ok(QUERY, small[len(latencies) % len(small)])
            latencies.append(time.perf_counter() - asked)
            time.sleep(_INTERVAL)
    status, longest = large.result()[0], max(latencies)
    measure = f"The slowest query beside {what} ({status} in {show(time.perf_counter() - start)})"
    return Row(measure, show(longest), f"< {show(_TARGET)}", longest < _TARGET and status < 500 and status != 413)


def run(bench: Bench) -> Iterator[Row]:
    bench.model(preset("cavity"))
    with serving(bench) as (port, _):
        Client(port).wait_for("/health/ready")
        for what, path, body in _requests():
            yield _beside(port, what, path, None if body is None else json.dumps(body, separators=(",", ":")).encode())
