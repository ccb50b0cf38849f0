"""Polynomials in the parameters, for what varies smoothly with them."""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import interpretable

_LEAST_OVERSHOOT = 1e-3  # well below what is warned of, and near enough that the logarithm stays smooth


@interpretable
def chebyshev_terms(degrees: Ints, unit: Floats) -> Floats:
    terms = np.ones(len(degrees))
    if degrees.size:
        table = np.ones(degrees.max() + 2)
        for axis in range(len(unit)):
            table[1] = 2 * unit[axis] - 1
            for k in range(2, len(table)):
                table[k] = 2 * table[1] * table[k - 1] - table[k - 2]
            for k in range(len(terms)):
                terms[k] *= table[degrees[k, axis]]
    return terms


@interpretable
def positive_values(degrees: Ints, logarithms: Floats, unit: Floats) -> Floats:
    """From `fit_positive`."""
    terms, values = chebyshev_terms(degrees, unit), np.zeros(logarithms.shape[1])
    for k in range(len(terms)):
        for j in range(len(values)):
            values[j] += terms[k] * logarithms[k, j]
    return np.exp(values)


def total_degree(dimension: int, most_terms: int, most_degree: int = 40) -> Ints:
    """The degrees of all products of polynomials, up to the highest total that keeps their number in bounds."""
    highest = max(k for k in range(most_degree + 1) if math.comb(k + dimension, dimension) <= max(most_terms, 1))
    degrees: list[tuple[int, ...]] = [()]
    for _ in range(dimension):
        degrees = [(*each, degree) for each in degrees for degree in range(highest + 1 - sum(each))]
    return np.array(degrees, dtype=np.int64).reshape(len(degrees), dimension)


def design(degrees: Ints, points: list[Floats]) -> Floats:
    """`chebyshev_terms` at each point."""
    terms = np.ones((len(points), len(degrees)))
    for orders, along in zip(degrees.T, np.transpose(points), strict=False):
        terms *= chebvander(2 * along - 1, orders.max())[:, orders]
    return terms


def fit_positive(degrees: Ints, points: list[Floats], values: Floats) -> Floats:
    """The coefficients `(terms, ...)` of the logarithms of `values` `(points, ...)`.

    Values far below their column's typical one are raised, because a zero would bend the whole fit.
    """
    flat = values.reshape(len(points), -1)
    logarithms = np.log(np.maximum(flat, np.maximum(0.02 * np.quantile(flat, 0.25, axis=0), 1e-150)))
    return np.linalg.lstsq(design(degrees, points), logarithms, rcond=1e-6)[0].reshape(-1, *values.shape[1:])


def fit_trust(degrees: Ints, points: list[Floats], sizes: Floats) -> Floats:
    """`fit_positive` for `GridSizes.packed`, whose last, T's overshoot, is often zero over part of the ranges."""
    raised = sizes.copy()
    raised[..., -1] = np.maximum(sizes[..., -1], _LEAST_OVERSHOOT)
    return fit_positive(degrees, points, raised)


def linear_map(coefficients: Floats, states: Floats) -> Floats:
    """The basis `(size, n)` that best turns these coefficients `(samples, n)` into these states `(samples, size)`."""
    weights = 1 / (np.linalg.norm(coefficients, axis=1, keepdims=True) + 1e-6 * np.abs(coefficients).max() + 1e-300)
    left, values, right = np.linalg.svd(weights * coefficients, full_matrices=False)
    kept = (values > 1e-7 * values[0]) & (np.arange(len(values)) < max(1, 0.8 * len(states)))
    return np.ascontiguousarray((states.T @ (weights * left[:, kept] / values[kept])) @ right[kept])
