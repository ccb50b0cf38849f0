"""The decorators that compile a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, fastmath: set[str] | bool) -> Function:
    from numba import njit  # a slow import that reading a spec does not need

    from solver.kernel_cache import cache_for

    kernel = njit(nogil=True, fastmath=fastmath, error_model="numpy")(function)
    kernel._cache = cache_for(function)  # what `cache=True` sets
    return cast(Function, kernel)


def compiled(function: Function) -> Function:
    """Compile with Numba on first use, cache the result on disk, and run without the interpreter lock.

    The arithmetic is strict. With fast math, a function that another one calls rounds one way when it is freshly
    compiled and another when it comes from the cache, so two workers would train two different models.
    """
    return _compile(function, False)


def compiled_sums(function: Function) -> Function:
    """The same, but sums may be reordered so that they vectorise. No compiled function may call this one."""
    return _compile(function, {"reassoc", "contract"})
