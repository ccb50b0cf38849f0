"""How training gets full-order solutions and reports progress, without doing any I/O itself."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import ConvergenceError, InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.full import coarse_state, growth_rate, solve_full
from rocflow.solver.mac.newton.iteration import Tick, no_tick
from rocflow.solver.mac.steady.solver import SteadySolver
from rocflow.solver.mac.unsteady.states import trajectory
from rocflow.solver.post.accuracy.trust import companion_of


@dataclass(frozen=True)
class Request:
    """One full solve: a steady one with an optional first `guess`, or a trajectory kept at `steps`.

    A "companion" is the same on the coarser grid, and is NaN if that has no solution. For a steady companion, and for
    the "growth" rate of disturbances, `guess` is the solution on the flow's own grid. A "sample" is a fitted
    model's, which `training.carry_out` solves.
    """

    values: Values
    steps: Ints | None = None
    guess: Floats | None = None
    kind: Literal["solve", "companion", "growth", "sample"] = "solve"

    def solve(self, flow: Flow, tick: Tick = no_tick) -> Floats:
        """The states, `(steps or 1, state size)`; or the rate, `(1, 1)`."""
        if self.kind == "solve":
            if self.steps is None:
                return SteadySolver(flow, tick).solve(self.values, self.guess)[None]
            return trajectory(flow, self.values, self.steps.tolist(), tick)
        states = self._companion(flow, tick)
        if self.kind == "companion":
            return np.full((1, 1), np.nan) if states is None else states
        assert self.guess is not None
        return np.array([growth_rate(flow, self.values, self.guess, None if states is None else states[0], tick)[:1]])

    def _companion(self, flow: Flow, tick: Tick) -> Floats | None:
        with suppress(ConvergenceError, InvalidInputError):
            if self.steps is not None and flow.time is not None:
                return solve_full(companion_of(flow), self.values, self.steps * flow.time.step, tick=tick).states()
            assert self.guess is not None
            return coarse_state(flow, self.values, self.guess, tick)[None]
        return None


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
    requests = [Request(values, guess=None if guesses is None else guesses[k]) for k, values in enumerate(sets)]
    return np.concatenate([states[:] for states in source.fetch(requests, done)])
