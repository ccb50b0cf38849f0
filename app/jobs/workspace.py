"""A training run's folder of finished solves and slow steps, so that a resumed run repeats none of them."""

import errno
import hashlib
import io
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from rocflow.app.logs import log_event
from rocflow.models_store import files
from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick
from rocflow.solver.core.snapshots import Request, States
from rocflow.solver.fitted.contents import barred_outputs
from rocflow.solver.flow.keys import EDITION
from rocflow.solver.flow.spec import Spec
from rocflow.solver.grid.ladder import Room
from rocflow.solver.training import carry_out, with_grid

_RELEASE = version("rocflow")  # another release may train differently, so it keeps only the solves of its edition
_LOSSES = 10  # after which the fault is taken to be lasting, such as a home that is gone

Result = TypeVar("Result")

# Runs solves, which `Workspace.solve` carries out, and calls back often with the share that is finished.
Dispatch = Callable[[list[Request], Callable[[float], None]], None]


@dataclass(frozen=True)
class _OnDisk:
    path: Path

    def __getitem__(self, steps: slice) -> Floats:
        return np.array(np.load(self.path, mmap_mode="r")[steps])


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def is_loss(error: BaseException) -> bool:
    """Whether a file has vanished, from a local disk or from NFS."""
    return isinstance(error, OSError) and error.errno in (errno.ENOENT, errno.ESTALE)


class Workspace:
    """Every file appears whole or not at all, so workers may share the folder and repeat each other safely."""

    def __init__(self, folder: Path, spec: Spec, room: Room = Room()) -> None:
        self.folder, self._spec, self.room = folder, spec, room

    def spec(self, tick: Tick) -> Spec:
        """With the grid that the training has chosen, if it had none."""
        return with_grid(self._spec, self.room, self.remember, tick)

    def despite_losses(self, run: Callable[[], Result], tick: Tick) -> Result:
        """Start `run` again whenever files vanish under it. As after a crash, it redoes only what is missing."""
        losses = 0
        while True:
            tick()
            try:
                for folder in (self.folder.parent, self.folder):
                    folder.mkdir(exist_ok=True)
                return run()
            except OSError as error:
                tick()  # the files of a job that has ended are removed on purpose
                if not is_loss(error) or (losses := losses + 1) > _LOSSES:
                    raise
                log_event("working files were lost, and are being made again", "warning", folder=str(self.folder))
                time.sleep(1)  # whatever removes them may not have finished

    def _path(self, request: Request) -> Path:
        steps = None if request.steps is None else request.steps.tolist()
        key: list[Any] = [request.values, steps] if request.kind == "solve" else [request.values, steps, request.kind]
        if request.kind == "sample":  # a run that an older release began has samples with fewer outputs
            key.append(barred_outputs(self._spec))
        return self.folder / f"solve-{EDITION}-{_digest(json.dumps([*key, *request.then]))}.npy"

    def has(self, request: Request) -> bool:
        return self._path(request).exists()

    def result(self, request: Request) -> States:
        return _OnDisk(self._path(request))

    def solve(self, request: Request, tick: Tick) -> bool:
        """False if the result was there already."""
        if self.has(request):
            return False
        files.save(self._path(request), carry_out(self.spec(tick), request, tick))
        return True

    def remember(self, key: str, compute: Callable[[], Floats]) -> Floats:
        path = self.folder / f"step-{EDITION}-{_RELEASE}-{key}.npy"
        if not path.exists():
            files.save(path, compute())
        return np.load(path)

    def save_task(self, requests: list[Request]) -> str:
        """Leave requests for any worker to pick up, under the key that this gives."""
        key = _digest("".join(self._path(request).name for request in requests))
        if (path := self.folder / f"task-{key}.npz").exists():
            return key
        arrays = {"values": np.array(json.dumps([request.values for request in requests]))}
        arrays["kinds"] = np.array([request.kind for request in requests])
        arrays["then"] = np.array(json.dumps([request.then for request in requests]))
        for k, request in enumerate(requests):
            optional = {f"steps{k}": request.steps, f"guess{k}": request.guess}
            arrays |= {name: array for name, array in optional.items() if array is not None}
        np.savez(buffer := io.BytesIO(), allow_pickle=False, **arrays)
        with files.atomic_file(path) as stream:
            stream.write(buffer.getbuffer())
        return key

    def load_task(self, key: str) -> list[Request]:
        with np.load(self.folder / f"task-{key}.npz") as task:
            sets = json.loads(task["values"].item())
            kinds: list[Any] = task["kinds"].tolist() if "kinds" in task else ["solve"] * len(sets)
            then = json.loads(task["then"].item()) if "then" in task else [()] * len(sets)
            return [
                Request(each, task.get(f"steps{k}"), task.get(f"guess{k}"), kinds[k], tuple(then[k]))
                for k, each in enumerate(sets)
            ]


@dataclass(frozen=True)
class StoredSnapshots:
    """The source of snapshots that training sees."""

    workspace: Workspace
    dispatch: Dispatch
    foresee: Callable[[list[Request]], None] = lambda _: None

    def fetch(self, requests: list[Request], done: Callable[[float], None]) -> list[States]:
        done(0)
        if not all(map(self.workspace.has, requests)):
            self.dispatch(requests, done)
        return [self.workspace.result(request) for request in requests]

    def remember(self, key: str, compute: Callable[[], Floats]) -> Floats:
        return self.workspace.remember(key, compute)
