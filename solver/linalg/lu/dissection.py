"""Nested dissection: an order of a lattice's points that keeps the fill of their elimination small."""

from collections.abc import Sequence

import numpy as np

from rocflow.solver.arrays import Ints

_LEAF = 20  # points in a part that is split no further
_BEFORE, _AFTER, _SEPARATOR = range(3)


def dissection(rows: int, columns: int, periodic: Sequence[bool], *, reach: int, diagonal: bool) -> Ints:
    """The rank of each point, for a stencil that reaches `reach` lines along each axis.

    If it reaches only that many steps in all, `diagonal` lines separate it too. They have fewer points for their
    length, which saves a third of the fill. The lines beside a seam come last, since they separate its two sides.
    """
    ranks = rows * columns + np.arange(rows * columns).reshape(rows, columns)
    inner = ranks[reach * periodic[1] : rows - periodic[1], reach * periodic[0] : columns - periodic[0]]
    inner[:] = _of_rectangle(len(inner), inner.shape[1], reach, diagonal).reshape(inner.shape)
    return np.unique(ranks.ravel(), return_inverse=True)[1]


def _of_rectangle(rows: int, columns: int, reach: int, diagonal: bool) -> Ints:
    j, i = np.divmod(np.arange(rows * columns), columns)
    lines = np.array([i + j, i - j] if diagonal else [i, j])
    path = np.zeros(len(i), np.int64)  # a digit for each split: the side that the point is on
    waiting, parts = np.arange(len(i)), np.zeros(len(i), np.int64)
    while len(waiting):
        counts = np.bincount(parts)
        offsets = [each - np.floor(np.bincount(parts, each) / counts)[parts] for each in lines[:, waiting]]
        first, second = (np.bincount(parts, (each >= 0) & (each < reach)) for each in offsets)
        offset = np.where((first <= second)[parts], *offsets)
        cases = [counts[parts] <= _LEAF, offset < 0, offset >= reach]
        sides = np.select(cases, [_SEPARATOR, _BEFORE, _AFTER], _SEPARATOR)
        path *= 3
        path[waiting] += sides
        goes_on = sides != _SEPARATOR
        waiting, halves = waiting[goes_on], (2 * parts + sides)[goes_on]
        parts = (np.cumsum(np.bincount(halves) > 0) - 1)[halves]
    ranks = np.empty_like(path)
    ranks[np.argsort(path, kind="stable")] = np.arange(len(path))
    return ranks
