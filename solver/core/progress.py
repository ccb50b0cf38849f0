"""How a long solve says where it is, to a caller that listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(stage: str) -> None:
    if listener := _listener.get():
        listener(stage)


@contextmanager
def listening(callback: Listener) -> Iterator[None]:
    """The callback hears what this thread reports within the block."""
    token = _listener.set(callback)
    try:
        yield
    finally:
        _listener.reset(token)
