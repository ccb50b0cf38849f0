"""The failures that a caller can act on. Each message names the cause and the way out."""

import re
from collections.abc import Iterable, Mapping

OVERFLOW = 1e100  # products of larger values leave the range of a double
_LONG_WORD = 7  # letters, from which a word with two slips is still taken for a misspelling


class RocflowError(Exception):
    """Base of every expected failure."""


class InvalidInputError(RocflowError, ValueError):
    """A spec or a query that cannot be answered as it is written."""


class OutOfRangeError(InvalidInputError):
    """A parameter or a time that the reduced model was not trained for."""


class ConvergenceError(RocflowError):
    """A full or reduced solve that found no solution."""


class OutOfMemoryError(RocflowError):
    """A solve that the machine has too little memory for."""

    def __init__(self, message: str = "Memory ran out; lower flow.grid, or use a machine with more memory.") -> None:
        super().__init__(message)


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the one that it misspells, or else what is offered in its place."""
    offered = list(dict.fromkeys(known))
    ranks = {}  # of two that are as near, the shorter wins: a letter too many is the likelier slip
    for each in offered:
        if (slips := _slips(name.casefold(), each.casefold())) is not None:
            ranks[each] = (slips, len(each))
    nearest = [each for each, rank in ranks.items() if rank == min(ranks.values())]
    if len(nearest) == 1:
        return f"did you mean '{nearest[0]}'?"
    owner = name.rpartition(".")[0]
    siblings = [each for each in offered if owner and each.rpartition(".")[0] == owner]
    return f"use one of: {', '.join(siblings or offered)}."


def _slips(typed: str, meant: str) -> int | None:
    """How many slips of the hand make one name of the other. None if they differ by a word, as max_T and mean_T do."""
    if abs(len(typed) - len(meant)) > 2:
        return None
    typed_words, meant_words = re.split(r"[-_. ]", typed), re.split(r"[-_. ]", meant)
    if len(typed_words) != len(meant_words):
        return 1 if _edits("".join(typed_words), "".join(meant_words)) <= 1 else None
    total = 0
    for first, second in zip(typed_words, meant_words, strict=True):
        length, edits = max(len(first), len(second)), _edits(first, second)
        if edits > (0 if length == 1 else 1 if length < _LONG_WORD else 2):
            return None
        total += edits
    return total


def _edits(first: str, second: str) -> int:
    """The fewest letters to add, drop, change or swap with a neighbour."""
    table = [[i + j for j in range(len(second) + 1)] for i in range(len(first) + 1)]
    for i, letter in enumerate(first, 1):
        for j, other in enumerate(second, 1):
            table[i][j] = min(table[i - 1][j] + 1, table[i][j - 1] + 1, table[i - 1][j - 1] + (letter != other))
            if i > 1 and j > 1 and letter == second[j - 2] and other == first[i - 2]:
                table[i][j] = min(table[i][j], table[i - 2][j - 2] + 1)
    return table[-1][-1]


def describe(values: Mapping[str, float]) -> str:
    """Parameter values as they appear in messages: `Re=400, nu=0.5`."""
    return ", ".join(f"{name}={value:.6g}" for name, value in values.items())


def at_values(values: Mapping[str, float]) -> str:
    """` at Re=400`, or nothing for a flow that has no parameters."""
    return f" at {describe(values)}" if values else ""


def first_clause(error: InvalidInputError) -> str:
    """The cause, without the way out."""
    return str(error).partition("; ")[0].rstrip(".")
