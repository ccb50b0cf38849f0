"""Full solves, checks, and large bodies and files, outside the serving process, behind a bounded queue."""

import pickle
import queue
import selectors
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

from rocflow.app.children import start_module
from rocflow.app.limits import WITHOUT_A_SERVER
from rocflow.app.settings import Settings
from rocflow.models_store.errors import QueueFullError
from rocflow.solver.errors import RocflowError


class StoppedError(RocflowError):
    """A solve that ran out of time or memory, or that nobody waits for any more."""


class Task(Protocol):
    def run(self, tick: Callable[[], None], /) -> Any: ...


class Role(NamedTuple):
    """What a pool is for: how errors name it, the ways out that they give, and how it treats its processes."""

    name: str
    when_busy: str
    when_too_large: str
    solves: bool = False  # whether a process loads the full solver as it starts
    niceness: int = 15  # reduced queries come first
    grace_seconds: float = 0  # from its start, for which work that nobody waits for may run on, to spare its process
    least_seconds: float = 0  # of its time limit, however short the one for solves is
    when_too_long: str = "ask for less"


FULL_SOLVER = Role(
    "The full solver",
    "use solver 'rom'",
    "use a smaller grid",
    True,
    when_too_long=f"{WITHOUT_A_SERVER}; or ask for less",
)
FILE_WRITER = Role("The file writer", "ask for less", "ask for less")
# An editor waits for each check and drops it at the next keystroke. Most end sooner than a new process starts.
CHECKER = Role("The spec checker", "check fewer specs at once", "use a smaller grid", niceness=5, grace_seconds=2)
READER = Role("The request reader", "send less", "send less", niceness=5, grace_seconds=2, least_seconds=60)
_TICK_SECONDS = 0.05


class _Process:
    def __init__(self, role: Role) -> None:
        self._role = role
        arguments = [str(role.niceness), "warm" if role.solves else "cold"]
        self._child = start_module("rocflow.app.query.solver_process", *arguments, stdout=subprocess.PIPE)
        self._ready = False

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def _receive(self, tick: Callable[[], None]) -> Any:
        assert self._child.stdout
        with selectors.PollSelector() as replies:  # `select` fails for a descriptor past 1,023
            replies.register(self._child.stdout, selectors.EVENT_READ)
            while not replies.select(_TICK_SECONDS):
                tick()
        return pickle.load(self._child.stdout)

    def wait_until_ready(self, tick: Callable[[], None]) -> None:
        if not self._ready:
            self._receive(tick)
            self._ready = True

    def run(self, task: Task, tick: Callable[[], None]) -> Any:
        assert self._child.stdin
        try:
            self.wait_until_ready(tick)
            pickle.dump(task, self._child.stdin, pickle.HIGHEST_PROTOCOL)
            self._child.stdin.flush()
            return self._receive(tick)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.end()
            raise StoppedError(
                f"{self._role.name}'s process died, probably for lack of memory; {self._role.when_too_large}."
            ) from None
        except StoppedError:
            if self._ready:
                self.end()
            raise

    def end(self) -> None:
        self._child.kill()
        with suppress(OSError, ValueError):
            self._child.communicate()


class FullPool:
    def __init__(self, settings: Settings, role: Role = FULL_SOLVER) -> None:
        self._role = role
        self._seconds = max(settings.solve_seconds, role.least_seconds)
        self._capacity = settings.solve_processes + settings.solve_queue
        self._threads = ThreadPoolExecutor(settings.solve_processes, "full-solve")
        self._idle: queue.LifoQueue[_Process] = queue.LifoQueue()
        self._closing, self._lock = threading.Event(), threading.Lock()
        self.admitted = 0

    def warm(self) -> None:
        """Start one process, and wait until it has its compiled code."""

        def start() -> None:
            process = self._take()
            try:
                process.wait_until_ready(self._require_open)
            finally:
                self._idle.put(process)

        self._threads.submit(start).result()

    def submit(self, tasks: Sequence[Task], abandoned: threading.Event) -> Future[list[Any]]:
        """Queue one request's tasks, which share a place and a time limit. Setting `abandoned` stops them.

        Each gives its result, or a `RocflowError`.
        """
        with self._lock:
            if self.admitted >= self._capacity:
                raise QueueFullError(
                    f"{self._role.name}'s queue is full; try again shortly, or {self._role.when_busy}."
                )
            self.admitted += 1
        future = self._threads.submit(self._run, tasks, abandoned)
        future.add_done_callback(self._release)
        return future

    def _release(self, _: object) -> None:
        with self._lock:
            self.admitted -= 1

    def _require_open(self) -> None:
        if self._closing.is_set():
            raise StoppedError("The server is shutting down; send the query again.")

    def _take(self) -> _Process:
        with suppress(queue.Empty):
            while not (process := self._idle.get_nowait()).alive:
                process.end()
            return process
        return _Process(self._role)

    def _run(self, tasks: Sequence[Task], abandoned: threading.Event) -> list[Any]:
        started = time.monotonic()

        def tick() -> None:
            self._require_open()
            elapsed = time.monotonic() - started
            if abandoned.is_set() and elapsed >= self._role.grace_seconds:
                raise StoppedError("The client went away.")
            if elapsed > self._seconds:
                raise StoppedError(
                    f"{self._role.name} passed its time limit of {self._seconds:g} s; "
                    f"{self._role.when_too_long}, or raise ROCFLOW_SOLVE_SECONDS."
                )

        results: list[Any] = []
        for task in tasks:
            process = self._take()
            try:
                tick()
                result = process.run(task, tick)
            except StoppedError as error:
                result = error
            finally:
                self._idle.put(process if process.alive or self._closing.is_set() else _Process(self._role))
            if isinstance(result, RuntimeError):
                raise result
            results.append(result)
        return results

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown(cancel_futures=True)
        while not self._idle.empty():
            self._idle.get().end()
