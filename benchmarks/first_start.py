"""`rocflow serve` as a fresh install starts it: with an empty store, and no compiled code."""

import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import ROCFLOW, Bench, Client, Row, serving, timed


def run(bench: Bench) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryDirectory() as code:
        fresh, start = Bench(Path(home), bench.b, {"NUMBA_CACHE_DIR": code}), time.perf_counter()
        with serving(fresh, [*ROCFLOW, "serve"]) as (port, _):
            client, body = Client(port), json.dumps({"parameters": {"Re": 20}, "outputs": ["quantities"]}).encode()
            client.wait_for("/health/ready")
            ready = time.perf_counter() - start
            client.wait_for("/v1/models/cylinder/query", body, pause=0.25)
            answered = time.perf_counter() - start
    yield timed("A first start: ready", ready, bench.b, "B", 30)
    yield timed("The same: the first answer, from `cylinder`", answered, bench.b, "B", 60)
