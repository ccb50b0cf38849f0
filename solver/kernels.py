"""Functions that Numba compiles. It is imported when the first one runs, because that takes longer than a query."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


class External:
    """A routine of SciPy's BLAS or LAPACK that takes only pointers, for compiled code to call."""

    known: ClassVar[list["External"]] = []

    def __init__(self, module: str, name: str, arguments: int) -> None:
        self._module, self._name, self._arguments = module, name, arguments
        self._numba_type_: Any = None
        self.known.append(self)

    def __call__(self, *pointers: Any) -> None:
        raise TypeError(f"{self._name} can be called from compiled code only.")

    def bind(self) -> None:
        """By name rather than by address, so that code that calls it can be cached on disk."""
        from llvmlite import binding
        from numba import types
        from numba.extending import get_cython_function_address

        if self._numba_type_ is None:
            symbol = f"rocflow_{self._name}"
            binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.{self._module}", self._name))
            self._numba_type_ = types.ExternalFunction(symbol, types.void(*[types.voidptr] * self._arguments))


class Kernel:
    spared = False  # see `sparing_the_compiler`

    def __init__(self, function: Callable[..., Any], fastmath: set[str] | bool = False) -> None:
        self._function, self._fastmath, self.__doc__ = function, fastmath, function.__doc__
        self.is_interpretable = False

    def __call__(self, *arguments: Any) -> Any:
        if (ready := self.__dict__.get("_dispatcher")) is not None:
            return ready(*arguments)
        if self.is_interpretable and sparing():
            with np.errstate(all="ignore"):
                return self._function(*arguments)
        return self.dispatcher(*arguments)

    @property
    def dispatcher(self) -> Any:
        if "_dispatcher" not in self.__dict__:
            from numba import njit

            from rocflow.solver.kernel_cache import cache_for

            for each in External.known:
                each.bind()
            made = njit(nogil=True, fastmath=self._fastmath, error_model="numpy", no_cfunc_wrapper=True)(self._function)
            made._cache = cache_for(self._function)  # what `cache=True` sets
            self.__dict__.setdefault("_dispatcher", made)  # of two threads, the first wins
        return self.__dict__["_dispatcher"]

    @property
    def _numba_type_(self) -> Any:
        """What another kernel sees when it calls this one."""
        return self.dispatcher._numba_type_


def compiled(function: Function) -> Function:
    """Compile with Numba on first use, cache the result on disk, and run without the interpreter lock.

    The arithmetic is strict. With fast math, a function that another one calls rounds one way when it is freshly
    compiled and another when it comes from the cache, so two workers would train two different models.
    """
    return cast(Function, Kernel(function))


def compiled_sums(function: Function) -> Function:
    """The same, but sums may be reordered so that they vectorise. No compiled function may call this one."""
    return cast(Function, Kernel(function, {"reassoc", "contract"}))


def sparing() -> bool:
    """Whether a caller should use NumPy in place of a compiled function, if it can."""
    return Kernel.spared and "numba" not in sys.modules


def interpretable(function: Function) -> Function:
    """The same as `compiled`, for a function that Python itself can run a few times in milliseconds."""
    kernel = Kernel(function)
    kernel.is_interpretable = True
    return cast(Function, kernel)


def with_fixed_types(function: Function) -> Function:
    """For a caller whose arguments keep the types of its first call. Looking at tuples of arrays takes microseconds."""
    kernel, entry = cast(Kernel, function), None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            if sparing():
                return kernel(*arguments)
            entry = kernel.dispatcher.compile(tuple(map(kernel.dispatcher.typeof_pyval, arguments)))
        return entry(*arguments)

    return cast(Function, call)


@contextmanager
def sparing_the_compiler() -> Iterator[None]:
    """For a process that answers one small query: `interpretable` functions run as they are, unless Numba is loaded."""
    Kernel.spared = True
    try:
        yield
    finally:
        Kernel.spared = False
