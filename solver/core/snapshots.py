"""How training gets full-order solutions and reports progress, without doing any I/O itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.parameters import Values

_LONGEST_RUN = 8  # steady sets in one request


@dataclass(frozen=True)
class Request:
    """One full solve: a steady one with an optional first `guess`, or a trajectory kept at `steps`.

    A "companion" is the same on the coarser grid, and is NaN if that has no solution. For a steady companion, and for
    the "growth" rate of disturbances, `guess` is the solution on the flow's own grid. A "sample" is a fitted
    model's.

    Steady sets that are solved `then` share their LU factors where they can. `guess` has a row for every set.
    """

    values: Values
    steps: Ints | None = None
    guess: Floats | None = None
    kind: Literal["solve", "companion", "growth", "sample"] = "solve"
    then: tuple[Values, ...] = ()


class States(Protocol):
    """The result of a request, which may be on disk until a slice of it is read."""

    def __getitem__(self, steps: slice, /) -> Floats: ...


class Snapshots(Protocol):
    def fetch(self, requests: list[Request], done: Callable[[float], None]) -> list[States]:
        """Solve independent requests, anywhere and in any order. Calls `done` often, with the share finished."""
        ...

    def foresee(self, requests: list[Request]) -> None:
        """These will be fetched later. A source that has a core to spare may start on them."""
        ...

    def remember(self, key: str, compute: Callable[[], Floats]) -> Floats:
        """The result of a slow step of training. A source may keep it, so that a resumed run skips the step."""
        ...


class InMemory:
    """Solves in the calling thread, and keeps nothing on disk."""

    def __init__(self, solve: Callable[[Request], Floats]) -> None:
        self._solve = solve

    def fetch(self, requests: list[Request], done: Callable[[float], None]) -> list[States]:
        results: list[States] = []
        for request in requests:
            results.append(self._solve(request))
            done(len(results) / len(requests))
        return results

    def foresee(self, requests: list[Request]) -> None:
        pass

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
    """Steady solutions, `(sets, state size)`."""
    if guesses is None:
        return np.concatenate([states[:] for states in source.fetch([*map(Request, sets)], done)])
    is_guessed = np.isfinite(guesses).all(axis=1)
    runs = [*np.flatnonzero(~is_guessed)[:, None], *_runs_of_neighbours(sets, np.flatnonzero(is_guessed))]
    requests = [_request_for([sets[k] for k in run], guesses[run]) for run in runs]
    found = np.empty_like(guesses)
    for run, states in zip(runs, source.fetch(requests, done), strict=True):
        found[run] = states[:]
    return found


def _request_for(run: list[Values], guesses: Floats) -> Request:
    first, *others = run
    return Request(first, guess=guesses if others else guesses[0], then=tuple(others))


def _runs_of_neighbours(sets: list[Values], chosen: Ints) -> list[Ints]:
    """The `chosen` sets, halved again and again along the parameter in which they spread furthest."""
    points = np.array([list(values.values()) for values in sets], dtype=float)
    ranks = points.argsort(axis=0, kind="stable").argsort(axis=0) * (np.ptp(points, axis=0) > 0)

    def halved(run: Ints) -> list[Ints]:
        if len(run) < 2:
            return [run] if len(run) else []
        run = run[ranks[run, np.ptp(ranks[run], axis=0).argmax()].argsort()]
        return [run] if len(run) <= _LONGEST_RUN else halved(run[: len(run) // 2]) + halved(run[len(run) // 2 :])

    return halved(chosen)
