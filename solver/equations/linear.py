"""Sparse linear maps whose entries follow a moving grid.

Each entry is a number times a product of factors from the grid's metric, a *monomial*. The monomial's number is folded
into the entry's column, so SciPy adds, slices and stacks these maps like any other matrix. On a grid that does not move
there is one monomial, 1, and a map is a plain sparse matrix.
"""

import threading
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.grid.metric import products
from rocflow.solver.grid.motion import Motion

RISE = np.array([[-1.0], [1.0]])  # the weights of a low and a high neighbour in a difference
_MOST_MONOMIALS = 2**24


def matrix(rows: Ints, columns: Ints, values: np.ndarray | float, shape: tuple[int, int]) -> csr_array:
    """Repeated entries add up."""
    rows, columns, values = (np.ravel(each) for each in np.broadcast_arrays(rows, columns, np.asarray(values, float)))
    kept = values != 0
    index = np.int32 if max(shape) < 2**31 else np.int64  # SciPy keeps the type, and products are bound by memory
    return csr_array((values[kept], (rows[kept].astype(index), columns[kept].astype(index))), shape=shape)


def components(count: int, *edges: Ints) -> Ints:
    """For each of `count` points, the number of its connected part. `edges` are `(2, any)`."""
    first, second = np.hstack(edges)
    return np.asarray(csgraph.connected_components(matrix(first, second, 1.0, (count, count)), directed=False)[1])


def _distinct(numbers: Ints) -> tuple[Ints, Ints]:
    """`np.unique` with its inverse, by counting where the numbers are small enough for that to be quicker."""
    if numbers.max(initial=0) > 8 * len(numbers):
        return np.unique(numbers, return_inverse=True)
    is_present = np.bincount(numbers) > 0
    return np.flatnonzero(is_present), (np.cumsum(is_present) - 1)[numbers]


class Algebra:
    """The columns and the monomials that the maps of one flow share."""

    def __init__(self, width: int, motion: Motion) -> None:
        self.width, self.motion = width, motion
        self.columns = width * _MOST_MONOMIALS if motion.moves else width
        self._monomials: list[tuple[int, ...]] = [()]
        self._numbers: dict[tuple[int, ...], int] = {(): 0}
        self._table: Ints = np.zeros((0, 0), dtype=np.int64)  # the factors of them all
        self._lock = threading.Lock()

    def of(self, rows: Ints, columns: Ints, values: np.ndarray | float, count: int) -> "Linear":
        return Linear(self, matrix(rows, columns, values, (count, self.columns)))

    def zero(self, count: int) -> "Linear":
        return Linear(self, csr_array((count, self.columns)))

    def stack(self, parts: Iterable["Linear"]) -> "Linear":
        return Linear(self, csr_array(sparse.vstack([part.entries for part in parts], format="csr")))

    def times(self, monomial: int, factor: int) -> int:
        factors, opposite = list(self._monomials[monomial]), self.motion.inverse_of(factor)
        factors.remove(opposite) if opposite in factors else factors.append(factor)
        with self._lock:
            if (key := tuple(sorted(factors))) not in self._numbers:
                self._numbers[key] = len(self._monomials)
                self._monomials.append(key)
            return self._numbers[key]

    def factors(self, monomials: Ints) -> Ints:
        """`(monomials, depth)`, padded with the factor 1."""
        used, index = np.unique(monomials, return_inverse=True)
        rows = [self._monomials[each] for each in used]
        table = np.zeros((len(rows), max(map(len, rows), default=0)), dtype=np.int64)
        for row, factors in zip(table, rows, strict=True):
            row[: len(factors)] = factors
        return table[index]

    def values(self, metric: Floats) -> Floats:
        """Of every monomial."""
        table = self._table
        if len(table) < len(self._monomials):
            table = self._table = self.factors(np.arange(len(self._monomials)))
        return products(table, metric)


class Pieces(NamedTuple):
    """A map as rows of plain numbers: piece k, times the product of `factors[k]`, adds to the row `rows[k]`."""

    rows: Ints
    factors: Ints
    entries: csr_array


@dataclass(frozen=True)
class Linear:
    algebra: Algebra
    entries: csr_array

    def __len__(self) -> int:
        return int(self.entries.shape[0])

    def __add__(self, other: "Linear") -> "Linear":
        return Linear(self.algebra, self.entries + other.entries)

    def __sub__(self, other: "Linear") -> "Linear":
        return Linear(self.algebra, self.entries - other.entries)

    def __getitem__(self, rows: Ints | slice) -> "Linear":
        return Linear(self.algebra, self.entries[rows])

    def __mul__(self, weights: np.ndarray | float) -> "Linear":
        """Row by row."""
        entries = self.entries
        data = entries.data * (np.repeat(weights, np.diff(entries.indptr)) if np.ndim(weights) else weights)
        return self._with(data, entries.indices, entries.indptr)

    @property
    def has_entries(self) -> np.ndarray:
        """For each row."""
        return np.asarray(np.diff(self.entries.indptr) > 0)

    def reads_below(self, column: int) -> bool:
        return bool((self.entries.indices % self.algebra.width < column).any())

    def mapped(self, by: csr_array) -> "Linear":
        """`by @ self`."""
        entries = self.entries
        if self.algebra.motion.moves:  # a product needs memory for every column
            used, index = np.unique(entries.indices, return_inverse=True)
            product = by @ csr_array((entries.data, index, entries.indptr), shape=(len(self), len(used)))
            return self._with(product.data, used[product.indices], product.indptr)
        return Linear(self.algebra, by @ entries)

    def placed(self, rows: Ints, count: int) -> "Linear":
        """As these rows of a map with `count` of them."""
        return self.mapped(matrix(rows, np.arange(len(rows)), 1.0, (count, len(rows))))

    def scaled(self, kind: int, axes: Ints | int, points: Floats) -> "Linear":
        """Each row times the grid's scale, inverse scale or offset at its point."""
        motion = self.algebra.motion
        return self.times(motion.factors(kind, axes, points)) if motion.moves else self

    def slanted(self, points: Floats, normals: Floats) -> "Linear":
        """Each row times the growth of a length with that normal."""
        motion = self.algebra.motion
        return self._times_sum(motion.slanted(points, normals)) if motion.moves else self

    def times_radius(self, points: Floats) -> "Linear":
        """In a round flow, each row times the radius of its point. That makes a length an area, for each radian."""
        return self._by_radius(points[:, 1], points[:, 1], 1) if self.algebra.motion.is_round else self

    def over_radius(self, points: Floats) -> "Linear":
        """The reverse. A row on the axis becomes zero."""
        if not self.algebra.motion.is_round:
            return self
        return self._by_radius(points[:, 1], 1 / np.where(points[:, 1] > 0, points[:, 1], np.inf), -1)

    def _by_radius(self, radii: Floats, weights: Floats, power: int) -> "Linear":
        levels = self.algebra.motion.levels
        return (self * weights)._times_sum(levels.between(radii, power)) if levels else self * weights

    def _times_sum(self, addends: list[tuple[Ints, Floats]]) -> "Linear":
        first, *others = ((self * weights).times(factors) for factors, weights in addends)
        return sum(others, first)

    def times(self, factors: Ints) -> "Linear":
        entries, width, count = self.entries, self.algebra.width, int(factors.max(initial=0)) + 1
        monomials, columns = np.divmod(entries.indices.astype(np.int64), width)
        pairs, index = _distinct(monomials * count + np.repeat(factors, np.diff(entries.indptr)))
        numbers = np.array([self.algebra.times(*divmod(pair, count)) for pair in pairs.tolist()], dtype=np.int64)
        return self._with(entries.data, numbers[index] * width + columns, entries.indptr)

    def _with(self, data: Floats, indices: Ints, indptr: Ints) -> "Linear":
        entries = csr_array((data, indices, indptr), shape=(len(indptr) - 1, self.algebra.columns), copy=True)
        entries.eliminate_zeros()
        if self.algebra.motion.moves:  # so does a sum, unless the columns are in order
            entries.sum_duplicates()
        return Linear(self.algebra, entries)

    def at(self, metric: Floats) -> csr_array:
        entries = self.entries
        if not self.algebra.motion.moves:
            return entries
        monomials, columns, starts = self._pattern
        data = entries.data * self.algebra.values(metric)[monomials]
        return csr_array((data, columns.copy(), starts.copy()), (len(self), self.algebra.width))

    @cached_property
    def _pattern(self) -> tuple[Ints, Ints, Ints]:
        """Each entry's monomial and column, and where each row starts."""
        monomials, columns = np.divmod(self.entries.indices, self.algebra.width)
        return monomials, columns.astype(np.int32), self.entries.indptr.astype(np.int32)

    def pieces(self) -> Pieces:
        """The first pieces are one for each row, in order. Rows with several monomials have further pieces."""
        entries, count = self.entries, len(self)
        if not self.algebra.motion.moves:
            return Pieces(np.arange(count), np.zeros((count, 0), dtype=np.int64), entries)
        monomials, columns = np.divmod(entries.indices, self.algebra.width)
        keys, index = np.unique(
            np.repeat(np.arange(count), np.diff(entries.indptr)) * _MOST_MONOMIALS + monomials, return_inverse=True
        )
        rows, monomials = np.divmod(keys, _MOST_MONOMIALS)
        further = np.diff(rows, prepend=-1) == 0
        places = np.where(further, count + np.cumsum(further) - 1, rows)
        numbers = np.zeros(count + further.sum(), dtype=np.int64)
        numbers[places] = monomials
        plain = matrix(places[index], columns, entries.data, (len(numbers), self.algebra.width))
        return Pieces(np.append(np.arange(count), rows[further]), self.algebra.factors(numbers), plain)
