"""Numba's cache on disk, keyed by all the source that a compiled function can depend on.

Numba itself looks only at the function's own file, although it builds in the functions and constants of others.
"""

import hashlib
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.resources import files
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache
from numba.core.sigutils import normalize_signature

# Parsing the modules would add a tenth of a second to every start. A match too many only widens the key.
_IMPORT = re.compile(r"^ *(?:from +(\S+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)


@cache
def _source(module: str) -> str | None:
    package, *path = module.split(".")
    for parts in ([*path, "__init__.py"], [*path[:-1], f"{''.join(path[-1:])}.py"]):
        if (file := files(package).joinpath(*parts)).is_file():
            return file.read_text("utf-8")
    return None


@cache
def _imports(module: str) -> set[str]:
    """The modules of its own package that `module` names. The linter keeps imports absolute."""
    named = set()
    for parent, listed in _IMPORT.findall(_source(module) or ""):
        named |= {parent, *(f"{parent}.{name}".lstrip(".") for name in re.findall(r"\w[\w.]*", listed))}
    return {name for name in named if name.partition(".")[0] == module.partition(".")[0] and _source(name) is not None}


@cache
def _source_key(module: str) -> str:
    """A digest of `module`, and of everything in its package that it imports, directly or not."""
    reached, waiting = set(), {module}
    while waiting:
        reached |= waiting
        waiting = {name for each in waiting for name in _imports(each)} - reached
    return hashlib.sha256(repr([_source(name) for name in sorted(reached)]).encode()).hexdigest()[:16]


class _KeyedFiles(CompileResultCacheImpl):
    """The key is in the files' names, so that two releases that run side by side never read each other's code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._key = _source_key(function.__module__)
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return str(super().get_filename_base(f"{fullname}-{self._key}", abiflags))


class _KeyedCache(FunctionCache):
    _impl_class = _KeyedFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        """None, so that the function is compiled again, if its files are damaged in any way."""
        try:
            code = super().load_overload(signature, context)
        except Exception:  # unpickling a part of a file can raise nearly anything
            with suppress(OSError):
                self.flush()  # saving reads the index too
            return None
        # Numba writes the index before the code, so after a race or a kill it may name the code for other types.
        return code if code and tuple(code.signature.args) == tuple(normalize_signature(signature)[0]) else None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):  # the next start compiles again
            super().save_overload(signature, code)


def cache_for(function: Callable[..., Any]) -> Any:
    """No cache at all if no folder can be written, or if there is no source to key it by."""
    with suppress(RuntimeError, TypeError, ValueError, ImportError):
        if _source(function.__module__) is not None:
            return _KeyedCache(function)
    return NullCache()
