"""SuperLU's factors, made so that their memory is returned, and so that a lack of it is told from a singular matrix.

SciPy lists SuperLU's allocations by thread, and skips any that another thread frees. Kept factors are dropped by
whichever thread comes last, so each is made and freed on a *keeper*: a thread that does nothing else, and never ends.
"""

import ctypes
import os
import threading
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import OutOfMemoryError

_Keeper = SimpleQueue[Callable[[], None]]  # a keeper's work, which a finalizer may safely add to

_idle: list[_Keeper] = []  # as many as have ever factorised at once
os.register_at_fork(after_in_child=_idle.clear)  # threads do not survive a fork


def _pin_thread_state() -> None:
    """Python clears this thread's state at exit or at a fork. If factors are alive then, SciPy's list of them raises a
    stray TypeError as it goes, which becomes the exit status 120. With one more reference, the list never goes."""
    state = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThreadState_GetDict", ctypes.pythonapi))()
    ctypes.PYFUNCTYPE(None, ctypes.c_void_p)(("Py_IncRef", ctypes.pythonapi))(state)


def _keep(work: _Keeper) -> None:
    _pin_thread_state()
    while True:
        work.get()()


def _take_keeper() -> _Keeper:
    try:
        return _idle.pop()
    except IndexError:
        work = _Keeper()
        threading.Thread(target=_keep, args=(work,), name="superlu", daemon=True).start()
        return work


@contextmanager
def _naming_lack_of_memory() -> Iterator[None]:
    """Some of SuperLU's failed allocations come as a RuntimeError, as a singular matrix does."""
    try:
        yield
    except MemoryError:
        raise OutOfMemoryError from None
    except RuntimeError as error:
        if any(sign in str(error).lower() for sign in ("alloc", "memory", "start new thread")):
            raise OutOfMemoryError from None
        raise


class Factors:
    """`splu(matrix, **options)`. Raises RuntimeError if the matrix is singular.

    It gives out no reference to SciPy's object, so that the keeper's is always the last.
    """

    def __init__(self, matrix: csc_array, **options: Any) -> None:
        self.shape = matrix.shape
        held: list[Any] = []
        made: Future[None] = Future()

        def factorise() -> None:
            try:
                held.append(splu(matrix, **options))
                made.set_result(None)
            except Exception as error:
                made.set_exception(error)

        with _naming_lack_of_memory():
            keeper = _take_keeper()
            weakref.finalize(self, keeper.put, held.clear)
            keeper.put(factorise)
            try:
                made.result()
            finally:
                _idle.append(keeper)
        self._held = held

    def solve(self, source: Floats) -> Floats:
        """`(n,)` or `(n, sources)`."""
        solution: Floats = self._held[0].solve(source)
        return solution

    @property
    def L(self) -> csc_array:
        return self._held[0].L

    @property
    def U(self) -> csc_array:
        return self._held[0].U

    @property
    def perm_r(self) -> Ints:
        return np.array(self._held[0].perm_r)  # SciPy's own is a view, which refers to its object

    @property
    def perm_c(self) -> Ints:
        return np.array(self._held[0].perm_c)
