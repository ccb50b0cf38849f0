"""Saad's flexible GMRES, whose vectors are kept in single precision."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.kernels import compiled
from rocflow.solver.linalg.halves import in_halves

Map = Callable[[Floats], Floats]
_STALLED = 0.9  # of the residual, left by a whole run of vectors


class Solution(NamedTuple):
    vector: Floats
    left: float  # the share of the residual
    iterations: int


def gmres(apply: Map, precondition: Map, rhs: Floats, reduction: float, most_vectors: int, most_runs: int) -> Solution:
    """It stops when the residual has fallen by `reduction`, or stalls. `apply` should give numbers of about 1."""
    size = float(np.linalg.norm(rhs))
    solution: Floats = np.zeros(0)
    residual, left, iterations = rhs / size, 1.0, 0
    for _ in range(most_runs):
        step, residual, count = _run(apply, precondition, residual, reduction, most_vectors)
        solution = solution + step if iterations else step
        before, left, iterations = left, float(np.linalg.norm(residual)), iterations + count
        if not reduction < left < _STALLED * before or count < most_vectors:
            break
    return Solution(solution * size, left, iterations)


def _run(apply: Map, precondition: Map, residual: Floats, target: float, most: int) -> tuple[Floats, Floats, int]:
    """The step; the residual after it, or if no run will follow only its coefficients; and the count of iterations."""
    basis, directions = list[Floats](), list[Floats]()
    hessenberg, start = np.zeros((most + 1, most)), np.zeros(most + 1)
    start[0] = np.linalg.norm(residual)
    basis.append((residual / start[0]).astype(np.float32))
    for count in range(1, most + 1):
        directions.append(precondition(basis[-1]).astype(np.float32, copy=False))
        image = apply(directions[-1]).astype(np.float32, copy=False)
        column = hessenberg[:, count - 1]
        column[count] = _orthogonalise(image, basis, column[:count])
        if not np.isfinite(column[count]):
            return np.full(len(residual), np.nan), residual * np.nan, count
        basis.append(image)
        weights = np.linalg.lstsq(hessenberg[: count + 1, :count], start[: count + 1])[0]
        left = start[: count + 1] - hessenberg[: count + 1, :count] @ weights
        if np.linalg.norm(left) <= target:
            break
    return _combined(weights, directions), _combined(left, basis) if count == most else left, count


def _combined(weights: Floats, vectors: list[Floats]) -> Floats:
    """In double precision, as the maps saw them."""
    total = np.zeros(len(vectors[0]))

    def add(start: int, stop: int) -> None:
        for weight, vector in zip(weights, vectors, strict=True):
            _add(total[start:stop], weight, vector[start:stop])

    in_halves(len(total), add)
    return total


def _orthogonalise(vector: Floats, basis: list[Floats], coefficients: Floats) -> float:
    """To length 1, by Gram and Schmidt; twice if most of it cancels. Gives the length that was left."""

    def projections(start: int, stop: int) -> Floats:
        return np.array([np.dot(each[start:stop], vector[start:stop]) for each in basis], dtype=float)

    def remove(start: int, stop: int) -> float:
        own = vector[start:stop]
        for part, each in zip(parts.astype(np.float32), basis, strict=True):
            _add(own, -part, each[start:stop])
        return float(np.dot(own, own))

    for _ in range(2):
        parts = np.sum(in_halves(len(vector), projections), axis=0)
        coefficients += parts
        if (length := sum(in_halves(len(vector), remove)) ** 0.5) > 0.01 * np.linalg.norm(parts):
            break
    vector *= np.float32(1 / max(length, 1e-30))
    return float(length)


@compiled
def _add(total: Floats, weight: float, vector: Floats) -> None:
    for k in range(len(total)):
        total[k] += weight * vector[k]
