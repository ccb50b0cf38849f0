"""Saad's flexible GMRES, whose vectors are kept in single precision."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats

Map = Callable[[Floats], Floats]
_STALLED = 0.9  # of the residual, left by a whole run of vectors


class Solution(NamedTuple):
    vector: Floats
    left: float  # the share of the residual
    iterations: int


def gmres(apply: Map, precondition: Map, rhs: Floats, reduction: float, most_vectors: int, most_runs: int) -> Solution:
    """It stops when the residual has fallen by `reduction`, or stalls. Both maps should give numbers of about 1."""
    size = float(np.linalg.norm(rhs))
    solution, residual, left, iterations = np.zeros(len(rhs)), rhs / size, 1.0, 0
    for _ in range(most_runs):
        step, residual, count = _run(apply, precondition, residual, reduction, most_vectors)
        solution += step
        before, left, iterations = left, float(np.linalg.norm(residual)), iterations + count
        if not reduction < left < _STALLED * before or count < most_vectors:
            break
    return Solution(solution * size, left, iterations)


def _run(apply: Map, precondition: Map, residual: Floats, target: float, most: int) -> tuple[Floats, Floats, int]:
    """The step, the residual after it, and the count of iterations. Only the vectors in use take memory."""
    basis, directions = (np.empty((most + 1, len(residual)), dtype=np.float32) for _ in range(2))
    hessenberg, start = np.zeros((most + 1, most)), np.zeros(most + 1)
    start[0] = np.linalg.norm(residual)
    basis[0] = residual / start[0]
    for count in range(1, most + 1):
        directions[count - 1] = precondition(basis[count - 1])
        image = apply(directions[count - 1]).astype(np.float32)
        column = hessenberg[:, count - 1]
        column[count] = _orthogonalise(image, basis[:count], column[:count])
        if not np.isfinite(column[count]):
            return np.full(len(residual), np.nan), residual * np.nan, count
        basis[count] = image / np.float32(max(column[count], 1e-30))
        weights = np.linalg.lstsq(hessenberg[: count + 1, :count], start[: count + 1])[0]
        left = start[: count + 1] - hessenberg[: count + 1, :count] @ weights
        if np.linalg.norm(left) <= target:
            break
    step = np.zeros(len(residual))
    for weight, direction in zip(weights, directions, strict=False):  # in double precision, as the maps saw them
        step += weight * direction
    return step, left.astype(np.float32) @ basis[: count + 1], count


def _orthogonalise(vector: Floats, basis: Floats, coefficients: Floats) -> float:
    """By Gram and Schmidt, and once more if most of it has cancelled. Gives the length of what is left."""
    for _ in range(2):
        parts = basis @ vector
        vector -= parts @ basis
        coefficients += parts
        if (length := float(np.linalg.norm(vector))) > 0.05 * np.linalg.norm(parts):
            break
    return length
