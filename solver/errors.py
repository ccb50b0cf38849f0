"""The failures that a caller can act on. Each message names the cause and the way out."""

import difflib
from collections.abc import Iterable, Mapping


class RocflowError(Exception):
    """Base of every expected failure."""


class InvalidInputError(RocflowError, ValueError):
    """A spec or a query that cannot be answered as it is written."""


class OutOfRangeError(InvalidInputError):
    """A parameter or a time that the reduced model was not trained for."""


class ConvergenceError(RocflowError):
    """A full or reduced solve that found no solution."""


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the closest known one, or all of them."""
    by_case = {word.casefold(): word for word in known}
    close = difflib.get_close_matches(name.casefold(), by_case, n=1, cutoff=0.5)
    return f"did you mean '{by_case[close[0]]}'?" if close else f"use one of: {', '.join(by_case.values())}."


def describe(values: Mapping[str, float]) -> str:
    """Parameter values as they appear in messages: `Re=400, nu=0.5`."""
    return ", ".join(f"{name}={value:.6g}" for name, value in values.items())


def at_values(values: Mapping[str, float]) -> str:
    """` at Re=400`, or nothing for a flow that has no parameters."""
    return f" at {describe(values)}" if values else ""
