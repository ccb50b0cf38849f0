"""What either backend gives for a query, and for many."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rocflow.app.answer import Answer
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, RocflowError
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.spec import Spec

Body = dict[str, Any]  # a query, as HTTP takes it
Asker = Callable[[Values], tuple[Values, list[str]]]  # from parameters to scalars and warnings

_SCALAR_OUTPUTS = ("quantities", "statistics")  # each is a table of the spec, and an output of named numbers


class TooMuchError(InvalidInputError):
    """A request over a limit, which may pass in smaller parts."""


@dataclass(frozen=True)
class Reply:
    warnings: list[str]
    content: bytes  # the file; empty for a series, which is written from the answer
    answer: Answer  # where a server sent a file, only its errors and `stable`


def scalar_outputs(spec: Spec) -> list[str]:
    return [output for output in _SCALAR_OUTPUTS if getattr(spec, output, None)]


def scalar_names(spec: Spec) -> list[str]:
    return [name for output in scalar_outputs(spec) for name in getattr(spec, output)]


def scalars(answer: Answer, *path: str) -> dict[str, float]:
    """The last frame's quantities and the answer's statistics, under a `path` such as `"gradient", "Re"`."""
    found = {}
    for part, output in zip((answer["frames"][-1], answer), _SCALAR_OUTPUTS, strict=True):
        for key in (*path, output):
            part = part.get(key) or {}
        for name, value in part.items():
            found[name] = math.nan if value is None else value
    return found


def scalars_and_warnings(answer: Answer) -> tuple[Values, list[str]]:
    return scalars(answer), answer["warnings"]


@dataclass(frozen=True)
class Evaluated:
    """The scalars of many parameter sets, with a row for each."""

    values: dict[str, Floats]
    warnings: list[str]  # each row's, joined, without those that every answer of the model carries
    errors: dict[int, RocflowError] = field(default_factory=dict)

    @classmethod
    def blank(cls, names: list[str], count: int) -> "Evaluated":
        return cls({name: np.full(count, np.nan) for name in names}, [""] * count)

    def put(self, row: int, result: Answer | RocflowError, shared_warnings: list[str]) -> None:
        if isinstance(result, RocflowError):
            self.errors[row] = result
            return
        for name, value in scalars(result).items():
            self.values[name][row] = value
        self.warnings[row] = " ".join(each for each in result["warnings"] if each not in shared_warnings)


def rows_of(columns: dict[str, Floats]) -> list[dict[str, float]]:
    rows = zip(*(each.tolist() for each in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
