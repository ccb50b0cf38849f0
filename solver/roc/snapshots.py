"""How training gets full-order solutions and reports progress, without doing any I/O itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solver.arrays import Floats, Ints
from solver.flow.parameters import Values
from solver.flow.spec import Flow
from solver.mac.newton import Tick, no_tick
from solver.mac.steady import SteadySolver
from solver.mac.unsteady import trajectory


@dataclass(frozen=True)
class Request:
    """One full solve: a steady one with an optional first `guess`, or a trajectory kept at `steps`."""

    values: Values
    steps: Ints | None = None
    guess: Floats | None = None

    def solve(self, flow: Flow, tick: Tick = no_tick) -> Floats:
        """The states, `(steps or 1, nodes + cells)`."""
        if self.steps is None:
            return SteadySolver(flow, tick).solve(self.values, self.guess)[None]
        return trajectory(flow, self.values, self.steps.tolist(), tick)


class States(Protocol):
    """The result of a request, which may be on disk until a slice of it is read."""

    def __getitem__(self, steps: slice, /) -> Floats: ...


class Snapshots(Protocol):
    def fetch(self, requests: list[Request], done: Callable[[float], None]) -> list[States]:
        """Solve independent requests, anywhere and in any order. Calls `done` often, with the share finished."""
        ...

    def remember(self, key: str, compute: Callable[[], Floats]) -> Floats:
        """The result of a slow step of training. A source may keep it, so that a resumed run skips the step."""
        ...


class InMemory:
    """Solves in the calling thread, and keeps nothing on disk."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow

    def fetch(self, requests: list[Request], done: Callable[[float], None]) -> list[States]:
        results: list[States] = []
        for request in requests:
            results.append(request.solve(self._flow))
            done(len(results) / len(requests))
        return results

    def remember(self, key: str, compute: Callable[[], Floats]) -> Floats:
        return compute()


@dataclass(frozen=True)
class Progress:
    """Reports to `callback(fraction, message)`, mapping 0..1 onto `start..end`. The callback may raise to cancel."""

    callback: Callable[[float, str], None]
    start: float = 0.0
    end: float = 1.0

    def __call__(self, fraction: float, message: str) -> None:
        self.callback(self.start + (self.end - self.start) * min(fraction, 1.0), message)

    def part(self, start: float, end: float) -> "Progress":
        span = self.end - self.start
        return Progress(self.callback, self.start + span * start, self.start + span * end)

    def saying(self, message: str) -> Callable[[float], None]:
        return lambda fraction: self(fraction, message)


def steady_states(
    source: Snapshots, sets: list[Values], guesses: Floats | None, done: Callable[[float], None]
) -> Floats:
    """Steady solutions, `(sets, nodes + cells)`."""
    requests = [Request(values, guess=None if guesses is None else guesses[k]) for k, values in enumerate(sets)]
    return np.concatenate([states[:] for states in source.fetch(requests, done)])
