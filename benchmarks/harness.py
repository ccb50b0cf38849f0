"""What the benchmarks share: a store, timers, processes, and the rows of the report."""

import json
import os
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, Literal

import numpy as np

from rocflow.app.presets import preset
from rocflow.models_store.store import Store
from rocflow.solver.arrays import Floats
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.spec import Range, Spec
from rocflow.solver.post.model import Model
from rocflow.solver.training import open_model

ROCFLOW = [sys.executable, "-m", "rocflow.app.cli.main"]
POINTS = [[0.05 + 0.1 * k, 0.93 - 0.09 * k] for k in range(10)]


@dataclass(frozen=True)
class Row:
    measure: str
    result: str
    target: str = ""
    met: bool | None = None

    @property
    def missed(self) -> bool:
        return self.met is not None and not self.met

    def __str__(self) -> str:
        return f"| {self.measure} | {self.result} | {self.target}{' **missed**' if self.missed else ''} |"


def show(seconds: float) -> str:
    factor, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{float(f'{seconds * factor:.3g}'):g} {unit}"


def in_units(ratio: float, unit: str) -> str:
    return f"{unit}/{1 / ratio:.0f}" if ratio < 0.2 else f"{ratio:.3g} {unit}"


def timed(measure: str, seconds: float, base: float, unit: Literal["B", "H"], most: float) -> Row:
    result = f"{show(seconds)} = {in_units(seconds / base, unit)}"
    return Row(measure, result, f"≤ {in_units(most, unit)}", seconds / base <= most)


def durations(function: Callable[[Any], Any], cases: Iterable[Any]) -> list[float]:
    times = []
    for case in cases:
        start = time.perf_counter()
        function(case)
        times.append(time.perf_counter() - start)
    return times


def median_time(function: Callable[[Any], Any], cases: list[Any]) -> float:
    function(cases[0])
    return statistics.median(durations(function, cases))


def random_sets(spec: Spec, count: int, seed: int) -> list[Values]:
    """Uniform in each range, which is not how training samples."""
    rng = np.random.default_rng(seed)
    return [
        {
            name: rng.uniform(item.min, item.max) if isinstance(item, Range) else item
            for name, item in spec.parameters.items()
        }
        for _ in range(count)
    ]


def points_in(model: Model) -> Floats:
    """The ten probes, spread over a model's box."""
    return np.array(POINTS) * [lines[-1] for lines in model.solver.lines]


def variant(base: str, name: str, grid: int | tuple[int, int] | None = None, **training: Any) -> Spec:
    spec = preset(base).model_dump()
    spec["flow"]["grid"] = grid or spec["flow"]["grid"]
    return Spec.model_validate(spec | {"name": name, "training": spec["training"] | training})


@dataclass
class Bench:
    home: Path
    b: float
    settings: dict[str, str] = field(default_factory=dict)

    def environment(self, **more: str) -> dict[str, str]:
        own = {key: value for key, value in os.environ.items() if not key.startswith("ROCFLOW_")}
        return own | {"ROCFLOW_HOME": str(self.home)} | self.settings | more

    def train(self, spec: Spec) -> tuple[float, float]:
        """By the command line, once. Gives the time from start to exit, and the peak memory."""
        record = self.home / f"{spec.name}.cost"
        if not record.exists():
            path = self.home / f"{spec.name}.json"
            path.write_text(spec.model_dump_json())
            start = time.perf_counter()
            child = subprocess.Popen([*ROCFLOW, "train", str(path)], env=self.environment(), stdout=sys.stderr)
            _, status, usage = os.wait4(child.pid, 0)
            if status:
                raise RuntimeError(f"Training {spec.name} failed.")
            peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
            record.write_text(json.dumps([time.perf_counter() - start, peak]))
        seconds, peak = json.loads(record.read_text())
        return seconds, peak

    def model(self, spec: Spec) -> Model:
        models = Store(self.home).models
        if spec.name not in models.catalogue():
            self.train(spec)
        record = models.find(spec.name)  # its spec has the grid that was chosen
        model = open_model(record.spec, models.arrays(record))
        model.prepare()
        return model


class Client:
    """One kept-alive connection to loopback."""

    def __init__(self, port: int) -> None:
        self.port, self._connection = port, HTTPConnection("127.0.0.1", port)

    def send(self, path: str, body: Any = None) -> tuple[int, bytes]:
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        try:
            self._connection.request(
                "GET" if data is None else "POST", path, data, {"Content-Type": "application/json"}
            )
            response = self._connection.getresponse()
            return response.status, response.read()
        except OSError:
            self._connection.close()
            raise

    def ok(self, path: str, body: Any = None) -> bytes:
        status, content = self.send(path, body)
        if status not in (200, 202):
            raise RuntimeError(f"{path} answered {status}: {content[:300]!r}")
        return content

    def wait_for(self, path: str, body: Any = None, pause: float = 0.02) -> None:
        for _ in range(12_000):
            with suppress(OSError):
                if self.send(path, body)[0] == 200:
                    return
            time.sleep(pause)
        raise TimeoutError(path)


@contextmanager
def running(command: list[str], environment: dict[str, str], log: Path) -> Iterator[subprocess.Popen[bytes]]:
    with log.open("ab") as stream, subprocess.Popen(command, env=environment, stderr=stream) as child:
        try:
            yield child
        finally:
            child.terminate()


@contextmanager
def serving(bench: Bench, command: list[str] | None = None) -> Iterator[tuple[int, int]]:
    """`rocflow serve` with its default settings, or another server. Gives its port and process id."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [*(command or [*ROCFLOW, "serve", "--no-starters"]), "--port", str(port)]
    with running(command, bench.environment(), bench.home / "serve.log") as child:
        yield port, child.pid
