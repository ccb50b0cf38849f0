"""A model is a set of named arrays. Compiled code trusts their shapes, so they are checked when a model opens."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solver.arrays import Ints
from solver.errors import InvalidInputError
from solver.flow.spec import Spec
from solver.geometry.grid import Grid
from solver.roc.collocation import Collocation
from solver.roc.report import History, Summary

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Trained:
    """Everything that training gives, ready to be stored."""

    spec: Spec
    arrays: Arrays
    summary: Summary
    history: History


def collocation_arrays(prefix: str, collocation: Collocation, rows: Ints) -> Arrays:
    return {f"{prefix}terms": collocation.terms, f"{prefix}scales": collocation.scales, f"{prefix}rows": rows}


class Reader:
    """Hands out arrays of a given type and shape. A size of None is free."""

    def __init__(self, arrays: Mapping[str, np.ndarray], grid: Grid) -> None:
        self._arrays, self._grid = arrays, grid

    def take(self, name: str, *shape: int | None, dtype: type = np.float64) -> np.ndarray:
        array = self._arrays.get(name)
        self.require(array is not None and array.dtype == dtype and array.ndim == len(shape), name)
        assert array is not None
        self.require(all(size in (None, actual) for size, actual in zip(shape, array.shape, strict=True)), name)
        return np.require(array, requirements=["C", "W"])

    def require(self, holds: object, name: str) -> None:
        if not holds:
            raise InvalidInputError(f"the array '{name}' is missing, or does not fit the model's spec")

    def basis(self, name: str) -> np.ndarray:
        basis = self.take(name, self._grid.nodes + self._grid.cells, None)
        self.require(basis.size, name)
        return basis

    def collocation(self, prefix: str, size: int) -> tuple[Collocation, Ints]:
        rows = self.take(f"{prefix}rows", None, dtype=np.int64)
        self.require(len(rows) and rows.min() >= 0 and rows.max() < self._grid.faces, f"{prefix}rows")
        terms = self.take(f"{prefix}terms", size, 6 * len(rows))
        return Collocation(terms, self.take(f"{prefix}scales", 5, len(rows))), rows
