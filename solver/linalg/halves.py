"""Work on a long array as two halves, on two cores if there are two. The result does not depend on that."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np

from rocflow.solver.arrays import Ints

Result = TypeVar("Result")
Other = TypeVar("Other")

_WORTH_SHARING = 30_000  # items. Waking a thread takes as long as a few thousand


@cache
def _second_thread(process: int) -> ThreadPoolExecutor:
    """A process that is forked has none of its parent's threads."""
    return ThreadPoolExecutor(1, "half")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def together(first: Callable[[], Result], second: Callable[[], Other]) -> tuple[Result, Other]:
    """If the other thread is busy until the first is done, this one does the second too."""
    if _cores() < 2:
        return first(), second()
    pending: Future[Other] = _second_thread(os.getpid()).submit(copy_context().run, second)
    try:
        found = first()
    finally:
        is_cancelled = pending.cancel()
    return found, second() if is_cancelled else pending.result()


def in_halves(count: int, work: Callable[[int, int], Result]) -> list[Result]:
    """`work` takes the start and the end of its part."""
    if count < _WORTH_SHARING:
        return [work(0, count)]
    return [*together(lambda: work(0, count // 2), lambda: work(count // 2, count))]


class Sweep(NamedTuple):
    """An order for a sweep that changes what it reads: two parts that do not touch, and the border between them.

    Each is some runs of items, `(runs, 2)`.
    """

    first: Ints
    second: Ints
    border: Ints

    @classmethod
    def of(cls, count: int, touching: Callable[[int], Ints]) -> "Sweep":
        """`touching` gives the items from some number on that read an earlier one, or that an earlier one reads."""
        if count < _WORTH_SHARING:
            return cls(np.array([[0, count]]), np.zeros((0, 2), dtype=np.int64), np.zeros((0, 2), dtype=np.int64))
        is_border = np.zeros(count, dtype=bool)
        is_border[touching(count // 2)] = True
        return cls(np.array([[0, count // 2]]), _runs(~is_border & (np.arange(count) >= count // 2)), _runs(is_border))

    def run(self, work: Callable[[Ints], None], way: int) -> None:
        if way < 0 and len(self.border):
            work(self.border)
        if len(self.second):
            together(lambda: work(self.first), lambda: work(self.second))
        else:
            work(self.first)
        if way > 0 and len(self.border):
            work(self.border)


def _runs(is_chosen: np.ndarray) -> Ints:
    return np.flatnonzero(np.diff(is_chosen, prepend=False, append=False)).reshape(-1, 2)
