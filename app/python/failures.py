"""Errors and warnings as a Python caller meets them."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

from rocflow.app.backends.failures import cause_of
from rocflow.models_store.errors import NotFoundError
from rocflow.solver.errors import InvalidInputError, RocflowError

Error = RocflowError
InputError = InvalidInputError


class RocflowWarning(UserWarning):
    """A reason to doubt an answer or a model."""


@contextmanager
def as_rocflow_errors() -> Iterator[None]:
    """A name or a path that leads nowhere is a bad input. Failures of the disk and the database are errors too."""
    try:
        yield
    except NotFoundError as error:
        raise InvalidInputError(str(error)) from None
    except RocflowError:
        raise
    except Exception as error:
        if (cause := cause_of(error)) is None:
            raise
        is_bad_path = isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError)
        raise (InvalidInputError if is_bad_path else RocflowError)(cause) from error


def warn(messages: Iterable[str]) -> None:
    """At the caller's own line."""
    for message in messages:
        level = 1
        frame: FrameType | None = sys._getframe()
        while frame and frame.f_globals.get("__name__", "").startswith(("rocflow.", "contextlib", "functools")):
            frame = frame.f_back
            level += 1
        warnings.warn(message, RocflowWarning, stacklevel=level)
