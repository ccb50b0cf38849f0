"""Independent pieces of work on a second core. It helps where they release the interpreter lock, as kernels do."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

THREADS = 2  # more gain little, because the work is bound by memory or by that lock


def side_by_side(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    with ThreadPoolExecutor(THREADS, "share") as pool:
        return list(pool.map(function, items))
