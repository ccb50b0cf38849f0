"""Small specs, and real processes to run them in."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import suppress
from functools import cache
from pathlib import Path

import httpx
import numpy as np
import psutil
import pytest

from benchmarks.harness import random_sets
from rocflow.app.formats import JSON
from rocflow.app.formats.npz_format import batch_arrays
from rocflow.app.presets import example_texts
from rocflow.app.query.answers import answerer_for
from rocflow.app.query.batch import Outcomes
from rocflow.app.query.schemas import Query
from rocflow.app.settings import Settings
from rocflow.solver.flow.spec import Spec
from rocflow.solver.training import train

ROOT = Path(__file__).parents[1]
ROCFLOW = [sys.executable, "-m", "rocflow.app.cli.main"]
LID = {"top": {"u": "1 + nu * x"}}
RANGES = {"Re": {"min": 10, "max": 200}, "nu": {"min": 0, "max": 1}}
AT = {"Re": 120.0, "nu": 0.4}
POINTS = [[0.5, 0.5], [0.2, 0.9], [0.8, 0.3]]
_ONE_OFF = httpx.Client(timeout=120, headers={"Connection": "close"})


def spec(name="cavity", parameters=RANGES, training=None, **flow):
    flow = {"grid": [20, 16], "walls": LID} | flow
    return Spec.model_validate({"name": name, "flow": flow, "parameters": parameters, "training": training or {}})


def example(name, **flow):
    data = tomllib.loads(example_texts()[name])
    chosen = {"accuracy": None} if "grid" in flow else {}
    return Spec.model_validate(data | {"flow": data["flow"] | chosen | flow})


SPECS = {
    "cavity": spec(),
    "poor": spec("poor", training={"max_basis": 8}),
    "unsteady": spec("unsteady", training={"tolerance": 1e-3}, grid=[14, 12], time={"step": 0.01, "end": 3}),
    "tiny": spec("tiny", {"Re": {"min": 10, "max": 50}, "nu": 0.5}, {"tolerance": 1e-2}, grid=[6, 6]),
    "step": example("step", grid=[80, 16]),
    "heated": Spec.model_validate(
        {
            "name": "heated",
            "flow": {
                "size": [4, 1.5],
                "grid": [40, 24],
                "heat": {"diffusivity": "1 / Re"},
                "walls": {"left": {"u": "4 * y * (1.5 - y) / 1.5^2", "T": 0}, "right": "outflow"},
                "solids": {"rod": {"shape": "circle", "center": [1, 0.7], "radius": "r", "T": 1}},
            },
            "parameters": {"Re": {"min": 5, "max": 20}, "r": {"min": 0.2, "max": 0.3}},
            "quantities": {"drag": "rod.force_x / r", "power": "rod.heat_flow", "front": "p(1 - r, 0.7)"},
            "training": {"tolerance": 1e-3},
        }
    ),
    # The names are awkward on purpose: not ASCII, ending as a profile's s does, and like the columns of A's probes.
    "reacting": Spec.model_validate(
        {
            "name": "reacting",
            "flow": {
                "size": [2, 1],
                "grid": [16, 8],
                "viscosity": 1,
                "equations": "stokes",
                "species": {"A": {"diffusivity": 0.2}, "α_s": {"diffusivity": 0.2}},
                "reactions": {"decay": {"equation": "A ->", "rate": "A_0 * A"}},
                "walls": {"left": {"flow_rate": 1, "species": {"A": 1, "α_s": 2}}, "right": "outflow"},
                "solids": {
                    "gel": {
                        "shape": "rectangle",
                        "x": [0.5, 1],
                        "y": [0, 0.5],
                        "permeable": {"α_s": {"diffusivity": 0.1, "partition": 1.5}},
                    }
                },
                "sections": {"cut": {"from": [1.5, 0], "to": [1.5, 1]}},
            },
            "parameters": {"A_0": {"min": 0.5, "max": 2}},
            "quantities": {"A_1": "right.mean_A"},
            "training": {"tolerance": 1e-2},
        }
    ),
}


@cache
def trained(name):
    return train(SPECS[name])


def publish(store, *names):
    with store.scratch() as folder:
        return [store.models.publish(trained(name), folder) for name in names]


def needs(found, what):
    """Skip on a machine that lacks a program, except in CI, which installs them all."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found


def _seconds_kept_waiting():
    """For each thread of the processes that the tests started, how long it has waited for a core. Linux only."""
    waits = {}
    for child in psutil.Process().children(recursive=True):
        with suppress(OSError):
            for path in Path(f"/proc/{child.pid}/task").glob("*/schedstat"):
                waits[path] = int(path.read_text().split()[1]) / 1e9
    return waits


def eventually(condition, seconds=120):
    """Wait for `condition`. Only time in which the tests' processes could make progress counts toward `seconds`.

    So a busy machine gets as long as it needs, while a hang and an endless loop both still fail.
    """
    spent, last, before = 0.0, time.monotonic(), {}
    while not (result := condition()):
        assert spent < seconds, "the condition never held"
        time.sleep(0.05)
        if (elapsed := time.monotonic() - last) > 1:
            waits = _seconds_kept_waiting()
            held_up = max((waits[thread] - before[thread] for thread in waits.keys() & before.keys()), default=0)
            spent += max(elapsed - held_up, 0.02 * elapsed)
            last, before = last + elapsed, waits
    return result


def status_of(url, method="GET"):
    with suppress(httpx.TransportError):
        return _ONE_OFF.request(method, url).status_code


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def environment(home, **settings):
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("ROCFLOW_")}
    own = {f"ROCFLOW_{key.upper()}": str(value) for key, value in {"home": home, **settings}.items() if value}
    return inherited | own


def run(home, *arguments, **settings):
    command = [*ROCFLOW, *map(str, arguments)]
    return subprocess.run(command, env=environment(home, **settings), capture_output=True, text=True, timeout=300)


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


class Process:
    def __init__(self, home, *arguments, command=ROCFLOW, env=None, **settings):
        Path(home).mkdir(exist_ok=True)
        descriptor, self._log = tempfile.mkstemp(".log", dir=Path(home).parent)
        env = environment(home, **settings) | (env or {})
        self.child = psutil.Popen([*command, *arguments], env=env, stderr=descriptor, cwd=Path(home).parent)
        os.close(descriptor)

    @property
    def log(self):
        return Path(self._log).read_text()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(psutil.NoSuchProcess):
            self.child.terminate()
        self.child.wait(60)


class Server(Process):
    def __init__(self, home, *arguments, flags=("--no-worker", "--no-starters"), **settings):
        port = free_port()
        super().__init__(home, "serve", "--port", str(port), *flags, *arguments, **settings)
        self.url = f"http://127.0.0.1:{port}"
        key = settings.get("api_key")
        self.http = httpx.Client(
            base_url=self.url, timeout=120, headers={"Authorization": f"Bearer {key}"} if key else {}
        )

    def is_ready(self):
        assert self.child.poll() is None, self.log
        with suppress(httpx.TransportError):
            return self.http.get("/health/ready").status_code == 200

    def __enter__(self):
        try:
            eventually(self.is_ready, 240)
        except BaseException:
            self.__exit__()
            raise
        return self

    def query(self, model="cavity", params=None, **body):
        return self.http.post(f"/v1/models/{model}/query", json={"parameters": AT} | body, params=params)

    def answer(self, model="cavity", **body):
        response = self.query(model, **body)
        assert response.status_code == 200, response.text
        return response.json()


class Postgres:
    """A server of its own, on a free port of loopback."""

    def __init__(self):
        initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
        self._bin = Path(needs(initdb, "PostgreSQL")).resolve().parent
        self._folder, self._port, self._count = Path(tempfile.mkdtemp()), free_port(), 0
        self._user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
        if self._user:
            shutil.chown(self._folder, self._user)
        self._run("initdb", "-D", "data", "-U", "rocflow", "-A", "trust", "-E", "UTF8", "--no-sync")
        self.start()

    def _run(self, program, *arguments):
        subprocess.run(
            [self._bin / program, *arguments], user=self._user, cwd=self._folder, check=True, capture_output=True
        )

    def start(self):
        self._run("pg_ctl", "-D", "data", "-l", "log", "-o", f"-p {self._port} -h 127.0.0.1 -k '' -F", "start")

    def stop(self):
        self._run("pg_ctl", "-D", "data", "-m", "immediate", "stop")

    def kill(self):
        """Every process of this server, with no warning."""
        lock = self._folder / "data" / "postmaster.pid"
        (leader := psutil.Process(int(lock.read_text().split()[0]))).suspend()  # so that it starts no more
        for process in (processes := [*leader.children(), leader]):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        eventually(lambda: all(map(is_gone, processes)))
        lock.unlink()  # it would take a leader that nobody has reaped for a living one

    def new_database(self, encoding="UTF8"):
        self._count += 1
        server = ["-h", "127.0.0.1", "-p", str(self._port), "-U", "rocflow"]
        kind = [] if encoding == "UTF8" else ["-E", encoding, "-T", "template0", "--locale", "C"]
        self._run("createdb", *server, *kind, f"test{self._count}")
        return f"postgresql://rocflow@127.0.0.1:{self._port}/test{self._count}"

    def remove(self):
        self.stop()
        shutil.rmtree(self._folder)


def assert_bulk_is_as_alone(loaded, points, count=70):
    """A batch's numbers, bars, gradients and warnings, against those of its sets one by one."""
    spec = loaded.record.spec
    sets = random_sets(spec, count, 4) + loaded.model.space.corners()
    outputs = ["probes", "surfaces"] + ["quantities"] * bool(spec.quantities)
    query = Query(outputs=outputs, points=points, uncertainty=True, gradient=True)
    answerer = answerer_for(loaded, query, JSON, Settings())
    found, alone = Outcomes(answerer, sets, lambda: None), answerer.each(sets, lambda: None)
    assert len(found.others) < len(sets) / 2
    answers, wanted = found.in_order(found.results), answerer.plan.wanted
    assert [(set(each), each["warnings"]) for each in answers] == [(set(each), each["warnings"]) for each in alone]
    expected = batch_arrays(alone, wanted)
    for arrays in (batch_arrays(answers, wanted), found.npz_arrays(batch_arrays(found.results, wanted))):
        assert arrays.keys() == expected.keys()
        for name, values in expected.items():
            if np.asarray(values).dtype.kind != "f":
                np.testing.assert_array_equal(arrays[name], values, name)
                continue
            # Differences, and estimates in single precision, magnify round-off.
            share = 1e-3 if name.startswith(("gradient", "uncertainty", "error_estimate")) else 1e-7
            slack = share * np.nanmax(np.abs(values), initial=0) + 1e-7
            np.testing.assert_allclose(arrays[name], values, rtol=0, atol=slack, err_msg=name)
