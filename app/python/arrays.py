"""Calling a model with arrays: broadcasting, checking every set first, and splitting the work."""

import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.app.backends.reply import Evaluated, TooMuchError
from rocflow.app.python.display import progress
from rocflow.app.query.schemas import ParameterSet
from rocflow.app.validation import validate
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, RocflowError
from rocflow.solver.flow.parameters import ParameterSpace

Columns = dict[str, Floats]  # one value for each set, by name
Refusals = dict[int, RocflowError]  # by the set's row

_FIRST_CHUNK, _LARGEST_CHUNK = 16, 10_000  # sets
_GROWTH = 8  # at most, from one chunk to the next
_CHUNK_SECONDS = 2.0  # longer chunks cost fewer requests, and hold up Ctrl-C and risk a proxy's time limit


def as_numbers(name: str, value: Any) -> Floats:
    try:
        array = np.asarray(value)
        if array.dtype.kind in "fiu" or (array.dtype.kind == "O" and not any(map(_is_not_number, array.flat))):
            numbers = array.astype(float)
            return np.where(np.ma.getmaskarray(value), np.nan, numbers) if np.ma.isMaskedArray(value) else numbers
    except (TypeError, ValueError, OverflowError):
        pass
    if value is None or isinstance(value, str | int):
        validate(ParameterSet, {"parameters": {name: value}})
    raise InvalidInputError(f"parameters.{name} must be a number or an array of numbers, not {repr(value)[:60]}.")


def _is_not_number(item: Any) -> bool:
    return item is None or isinstance(item, str | bytes | bool)


@dataclass(frozen=True)
class Sets:
    """Parameter sets that the model covers, flattened from `shape`."""

    columns: Columns
    shape: tuple[int, ...]

    @classmethod
    def of(cls, space: ParameterSpace, given: Mapping[str, Any]) -> "Sets":
        arrays = {name: as_numbers(name, value) for name, value in space.resolve(given).items()}
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
            raise InvalidInputError(f"The parameters' shapes do not broadcast together: {shapes}.") from None
        sets = cls({name: np.broadcast_to(array, shape).ravel() for name, array in arrays.items()}, shape)
        sets._require_inside(space)
        return sets

    @property
    def count(self) -> int:
        return int(np.prod(self.shape))

    def index(self, row: int) -> str:
        place = tuple(map(int, np.unravel_index(row, self.shape)))
        return f"index {place[0] if len(place) == 1 else place}"

    def fault(self, row: int, error: RocflowError) -> RocflowError:
        return type(error)(f"At {self.index(row)}: {error}") if self.shape else error

    def _require_inside(self, space: ParameterSpace) -> None:
        inside = np.ones(self.count, dtype=bool)
        for name, item in space.ranges.items():
            inside &= (item.min <= self.columns[name]) & (self.columns[name] <= item.max)
        for name, value in space.fixed.items():
            inside &= self.columns[name] == value
        if not inside.all():
            row = int(inside.argmin())
            values = {name: float(column[row]) for name, column in self.columns.items()}
            try:
                space.require_inside(validate(ParameterSet, {"parameters": values}).parameters)
            except InvalidInputError as error:
                raise self.fault(row, error) from None


def _in_chunks(evaluate: Callable[[Columns], Evaluated], sets: Sets) -> Iterator[tuple[int, Evaluated]]:
    """Each chunk's first row, and its results. Chunks grow while they are quick, and shrink to a server's limits."""
    first, size, largest = 0, _FIRST_CHUNK, _LARGEST_CHUNK
    while first < sets.count:
        size, started = min(size, sets.count - first), time.monotonic()
        try:
            found = evaluate({name: column[first : first + size] for name, column in sets.columns.items()})
        except TooMuchError:
            if size == 1:
                raise
            size = largest = size // 2
            continue
        growth = min(_CHUNK_SECONDS / max(time.monotonic() - started, 1e-6), _GROWTH)
        yield first, found
        first += size
        size = int(np.clip(growth * size, 1, largest))


def evaluate_all(
    evaluate: Callable[[Columns], Evaluated], sets: Sets, names: list[str], title: str, refusals: Refusals | None = None
) -> tuple[Columns, list[str]]:
    """Each of `names` in the shape of the sets, and one warning of each kind. A long run shows its progress.

    A set that has no answer is an error, unless there are `refusals` to add it to. Its values are then NaN.
    """
    values = {name: np.empty(sets.count) for name in names}
    rows_by_warning: dict[str, list[int]] = {}
    started, update = time.monotonic(), None
    with ExitStack() as stack:
        for first, found in _in_chunks(evaluate, sets):
            if refusals is not None:
                refusals |= {first + row: error for row, error in found.errors.items()}
            elif found.errors:
                raise sets.fault(first + min(found.errors), found.errors[min(found.errors)])
            end = first + len(found.warnings)
            for name in names:
                values[name][first:end] = found.values[name]
            for row, warning in enumerate(found.warnings, first):
                if warning:
                    rows_by_warning.setdefault(warning, []).append(row)
            if not update and end < sets.count / 2 and time.monotonic() - started > 2 * _CHUNK_SECONDS:
                update = stack.enter_context(progress(title, transient=True))
            if update:
                update(end / sets.count, f"{end:,} of {sets.count:,} sets")
    return {name: each.reshape(sets.shape) for name, each in values.items()}, _summarised(rows_by_warning, sets)


def _summarised(rows_by_text: dict[str, list[int]], sets: Sets) -> list[str]:
    """Sentences that differ only in their numbers are of one kind. Those that share all their rows stay together."""
    kinds: dict[str, tuple[str, list[int]]] = {}
    for text, rows in rows_by_text.items():
        for sentence in re.split(r"(?<=\.) ", text):
            kinds.setdefault(re.sub(r"\b\d[\d.e+-]*", "", sentence), (sentence, []))[1].extend(rows)
    sentences_by_rows: dict[tuple[int, ...], list[str]] = {}
    for sentence, rows in kinds.values():
        sentences_by_rows.setdefault(tuple(sorted(rows)), []).append(sentence)
    return [
        f"For {len(rows):,} of {sets.count:,} sets, first at {sets.index(rows[0])}: {' '.join(sentences)}"
        for rows, sentences in sentences_by_rows.items()
    ]
