"""Sparse maps from the values on a lattice to other points."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.linear import matrix
from rocflow.solver.grid.grid import padded


def bilinear(x: Floats, y: Floats, points: Floats, valid: np.ndarray, periods: Iterable[float] = (0, 0)) -> csr_array:
    """Interpolation from the `valid` points of a lattice. Beyond its edge the value stays constant, or repeats."""
    corners, weights = [], []
    for lines, along, period in zip((x, y), points.T, periods, strict=True):
        index = np.arange(len(lines))
        if period:
            along = np.where((along < 0) | (along > period), along % period, along)
            if lines[0] > 0:  # they are centres
                lines, index = np.r_[lines[-1] - period, lines, lines[0] + period], np.r_[index[-1], index, 0]
        low = np.clip(np.searchsorted(lines, along) - 1, 0, max(len(lines) - 2, 0))
        high = np.minimum(low + 1, len(lines) - 1)
        share = np.clip((along - lines[low]) / np.maximum(lines[high] - lines[low], 1e-300), 0, 1).round(9)
        corners.append(index[[low, high]])
        weights.append(np.array([1 - share, share]))
    columns = (corners[1][:, None] * len(x) + corners[0]).reshape(4, -1)
    shares = (weights[1][:, None] * weights[0]).reshape(4, -1) * valid[columns]
    shares += (shares.sum(axis=0) == 0) * valid[columns]
    return matrix(np.arange(len(points)), columns, shares / (shares.sum(axis=0) + 1e-300), (len(points), len(valid)))


def closest(among: Floats, allowed: np.ndarray, points: Floats) -> Ints:
    """For each point, the index in `among` of the nearest one that is allowed."""
    if not len(points):
        return np.zeros(0, dtype=np.int64)
    from scipy.spatial import KDTree

    return np.asarray(np.flatnonzero(allowed)[KDTree(among[allowed]).query(points)[1]])


def filling(
    valid: np.ndarray, layers: int, *, sloped: bool = True, periodic: tuple[bool, ...] = (False, False)
) -> tuple[csr_array, np.ndarray]:
    """A map that extends a lattice's `valid` values over the points beside them, and which points then have one.

    It extrapolates along each axis that has two values in a row, and otherwise copies the neighbours.
    """
    size, index = valid.size, padded(np.arange(valid.size).reshape(valid.shape), 2, periodic)
    known = np.append(valid, False)
    total = matrix(np.arange(size), np.arange(size), valid.ravel(), (size, size))
    for _ in range(layers):
        j, i = (each + 2 for each in np.nonzero(~known[:-1].reshape(valid.shape)))
        steps = ((0, 1), (0, -1), (1, 0), (-1, 0))
        near, far = (np.array([index[j + k * dj, i + k * di] for dj, di in steps]) for k in (1, 2))
        lines = known[near] & known[far] & sloped
        used = np.where(lines.any(axis=0), lines, known[near])
        shares = used / np.maximum(used.sum(axis=0), 1)
        step = matrix(
            index[j, i], np.array([near, far]), np.array([shares * (1 + lines), -shares * lines]), (size, size)
        )
        total = total + step @ total
        known[index[j, i]] = used.any(axis=0)
    return csr_array(total), known[:-1]
