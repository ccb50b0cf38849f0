"""Things that are built from an object once, and kept for as long as it is."""

import threading
from collections.abc import Callable
from typing import Any, Self, TypeVar

Built = TypeVar("Built")


class Memo:
    def __init__(self) -> None:
        self._built: dict[Callable[..., Any], Any] = {}
        self._building = threading.RLock()

    def shared(self, build: Callable[[Self], Built]) -> Built:
        """`build(self)`, made by the first thread that asks."""
        if build not in self._built:
            with self._building:
                if build not in self._built:
                    self._built[build] = build(self)
        built: Built = self._built[build]
        return built
