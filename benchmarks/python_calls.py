"""The Python interface: its import, one call beside H, and a large array beside B."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from unittest import mock

import numpy as np

import rocflow
from benchmarks.baseline import beside_b
from benchmarks.harness import Bench, Client, Row, durations, median_time, serving, show, timed
from benchmarks.service import EMPTY
from rocflow.app.presets import preset

_TURNS = 9
_MOST_TIMES_NUMPY = 2
_MANY = 100_000


def _import(bench: Bench) -> Row:
    def start(module: str) -> None:
        subprocess.run([sys.executable, "-c", f"import {module}"], env=bench.environment(), check=True)

    turns = [durations(start, ["numpy", "rocflow"]) for _ in range(_TURNS)]
    numpy, ours = map(statistics.median, zip(*turns, strict=True))
    result = f"{show(ours)} = {ours / numpy:.2f} times NumPy's"
    return Row("`import rocflow`, as a process", result, f"≤ {_MOST_TIMES_NUMPY}", ours <= _MOST_TIMES_NUMPY * numpy)


def _one_call(bench: Bench, model: rocflow.Model, reynolds: list[float]) -> Row:
    model(Re=reynolds[0])  # may compile, for longer than a connection stays open
    with serving(bench, EMPTY) as (port, _):
        (empty := Client(port)).wait_for("/empty", b"{}")
        turns = [
            (median_time(lambda Re: model(Re=Re), reynolds), median_time(lambda _: empty.ok("/empty", b"{}"), reynolds))
            for _ in range(_TURNS)
        ]
    call, h = map(statistics.median, zip(*turns, strict=True))
    return timed("`cylinder`: one call", call, h, "H", 0.4)


def run(bench: Bench) -> Iterator[Row]:
    bench.model(preset("cylinder"))
    with mock.patch.dict(os.environ, bench.environment(), clear=True):
        model = rocflow.load("cylinder")
    reynolds = np.random.default_rng(0).uniform(*model.parameters["Re"], _MANY)
    yield _import(bench)
    yield _one_call(bench, model, reynolds[:500].tolist())

    def seconds(called: rocflow.Model) -> float:
        start = time.perf_counter()
        called(Re=reynolds)
        return time.perf_counter() - start

    model(Re=reynolds[:1000])
    yield timed(f"`cylinder`: {_MANY:,} sets", *beside_b(lambda: seconds(model), 3), "B", 5)
    with serving(bench) as (port, _):
        Client(port).wait_for("/health/ready")
        remote = rocflow.connect(f"127.0.0.1:{port}").load("cylinder")
        taken, b = beside_b(lambda: seconds(remote), 3)
    yield Row("The same over HTTP", f"{show(taken)} = {taken / b:.2g} B")
