"""The service over HTTP, beside H: the median latency of an empty FastAPI route."""

import json
import selectors
import socket
import statistics
import sys
import threading
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import psutil

from benchmarks.baseline import beside_b
from benchmarks.harness import POINTS, Bench, Client, Row, durations, median_time, random_sets, serving, show, timed
from rocflow.app.presets import STARTERS, preset

QUERY = "/v1/models/cavity/query"
PROBES = {"outputs": ["probes"], "points": POINTS}
EMPTY = [
    sys.executable,
    "-m",
    "uvicorn",
    "benchmarks.empty_app:app",
    "--no-access-log",
    "--no-server-header",
    "--no-proxy-headers",
]


def bodies(count: int, model: str = "cavity", **options: Any) -> list[bytes]:
    """Every query has parameters of its own."""
    return [json.dumps({"parameters": values, **options}).encode() for values in random_sets(preset(model), count, 11)]


def run(bench: Bench, load_seconds: float = 60) -> Iterator[Row]:
    for name in STARTERS:
        bench.model(preset(name))
    with serving(bench) as (port, _):  # fills the cache of compiled code, as any first start does
        Client(port).wait_for("/health/ready")
    start = time.perf_counter()
    with serving(bench) as (port, pid):
        Client(port).wait_for(QUERY, bodies(1)[0])
        restart = time.perf_counter() - start
        Client(port).wait_for("/health/ready")
        yield Row("Restart to first answer", show(restart), "≤ 5 s", restart <= 5)
        yield _first_requests(Client(port))
        with serving(bench, EMPTY) as (empty_port, _):
            Client(empty_port).wait_for("/empty", b"{}")
            yield from _latencies(Client(port), Client(empty_port))
            yield from _under_load(port, pid, empty_port, load_seconds)
        yield _beside_full_solves(port)


def _first_requests(client: Client) -> Row:
    tiny = {"grid": [8, 8], "walls": {"top": {"u": 1}}, "time": {"step": 0.1, "end": 1}}
    firsts = [
        (f"/v1/models/{name}/query", bodies(1, name, **PROBES, gradient=name == "cavity")[0]) for name in STARTERS
    ]
    firsts.append(("/v1/solve", json.dumps({"flow": tiny, "parameters": {"Re": 10}, **PROBES}).encode()))
    slowest = max(durations(lambda request: client.ok(*request), firsts))
    return Row("Slowest first request of its kind, once ready", show(slowest), "no compilation", slowest < 0.3)


def _latencies(client: Client, empty: Client) -> Iterator[Row]:
    probes, baseline, times = bodies(6000, **PROBES), [], []
    for k in range(0, len(probes), 500):  # in turns, so that both meet the same machine
        baseline += durations(partial(empty.ok, "/empty"), probes[k : k + 500])
        times += durations(partial(client.ok, QUERY), probes[k : k + 500])
    h = statistics.median(baseline)
    yield Row("H: an empty FastAPI route", show(h))
    yield timed("`cavity`, 10 probes with the estimate: median", statistics.median(times), h, "H", 3)
    yield timed("The same: 99th percentile", float(np.quantile(times, 0.99)), h, "H", 10)
    npz = median_time(partial(client.ok, f"{QUERY}?format=npz"), bodies(500, outputs=["u", "v", "p"]))
    yield timed("`cavity`, whole u, v and p as npz", npz, h, "H", 4)
    yield timed("`cavity`, the default JSON answer", median_time(partial(client.ok, QUERY), bodies(300)), h, "H", 30)


def _flood(port: int, path: str, seconds: float) -> tuple[float, int]:
    """Keep 32 connections busy. Gives the requests per second, and how many failed."""
    head = f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\nContent-Length: ".encode()
    requests = [head + b"%d\r\n\r\n" % len(body) + body for body in bodies(20_000, **PROBES)]
    done = failed = 0
    with selectors.DefaultSelector() as selector:
        for k in range(32):
            connection = socket.create_connection(("127.0.0.1", port))
            connection.sendall(requests[k])
            selector.register(connection, selectors.EVENT_READ, (connection, bytearray()))
        end = time.perf_counter() + seconds
        while time.perf_counter() < end:
            for key, _ in selector.select(1):
                connection, reply = key.data
                reply += connection.recv(65536)
                header, _, body = reply.partition(b"\r\n\r\n")
                if body and len(body) == int(header.partition(b"content-length: ")[2].partition(b"\r")[0]):
                    done, failed = done + 1, failed + (not header.startswith(b"HTTP/1.1 200"))
                    reply.clear()
                    connection.sendall(requests[done % len(requests)])
        for key in list(selector.get_map().values()):
            key.data[0].close()
    return done / seconds, failed


def _under_load(port: int, pid: int, empty_port: int, seconds: float) -> Iterator[Row]:
    _flood(port, QUERY, 2)
    before = psutil.Process(pid).memory_info().rss
    turns = [(*_flood(port, QUERY, seconds / 20), _flood(empty_port, "/empty", 1.5)[0]) for _ in range(20)]
    rate, baseline = np.mean(turns, axis=0)[[0, 2]]
    failed = sum(count for _, count, _ in turns) + _flood(port, QUERY, seconds)[1]  # and as long again, unbroken
    growth = (psutil.Process(pid).memory_info().rss - before) / 1e6
    result = f"{rate:.0f}/s = {rate / baseline:.2f} of the empty route's {baseline:.0f}/s"
    yield Row(f"10 probes, 32 connections for {seconds:g} s", result, "≥ 1/3", rate / baseline >= 1 / 3)
    yield Row(
        "The same: errors, and growth of memory", f"{failed}, {growth:.1f} MB", "none, flat", not failed and growth < 10
    )


def unsteady_queries(bench: Bench) -> Iterator[Row]:
    bench.model(preset("cavity-unsteady"))
    with serving(bench) as (port, _):
        client = Client(port)
        client.wait_for("/health/ready")
        ask = partial(client.ok, "/v1/models/cavity-unsteady/query")
        last, b = beside_b(partial(median_time, ask, bodies(30, "cavity-unsteady", **PROBES)))
        many = median_time(ask, bodies(60, "cavity-unsteady", **PROBES, times=np.linspace(0.35, 35, 100).tolist()))
    yield timed("`cavity-unsteady`, probes at t=35", last, b, "B", 1 / 150)
    yield Row("The same at 100 times", f"{show(many)} = {many / last:.2f} times that", "< 2 times", many < 2 * last)


def _beside_full_solves(port: int) -> Row:
    client, requests, stop = Client(port), bodies(2000, **PROBES), threading.Event()

    def medians() -> np.ndarray:
        return np.array(
            [median_time(partial(client.ok, QUERY), requests), median_time(client.ok, ["/health/ready"] * 300)]
        )

    def occupy() -> None:
        own = Client(port)
        while not stop.is_set():
            if own.send(QUERY, {"parameters": {"Re": 1000, "nu": 1}, "solver": "fom", **PROBES})[0] == 503:
                refused.set()
                stop.wait(0.5)

    idle, refused = medians(), threading.Event()
    threads = [threading.Thread(target=occupy) for _ in range(20)]
    for thread in threads:
        thread.start()
    try:
        full = refused.wait(30)
        query, health = medians() / idle
    finally:
        stop.set()
        for thread in threads:
            thread.join()
    result = f"{query:.2f} and {health:.2f} times the idle median"
    return Row(
        "Probes and health while full solves fill their queue", result, "≤ 3 times", full and max(query, health) <= 3
    )
