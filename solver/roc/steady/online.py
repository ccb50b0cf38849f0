"""The compiled online work of a steady model: a first guess, the least-squares solve, and the error estimate."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Ints, compiled
from solver.roc.collocation import Collocation, Load, gauss_newton, residual, workspace

_SMOOTH_TOLERANCE = 1e-11


class Start(NamedTuple):
    """What makes a solve short: a polynomial through training solutions, and pseudo-inverses at nearby *anchors*."""

    degrees: Ints  # (terms, parameters), of Chebyshev polynomials
    polynomial: Floats  # (terms, n), single precision
    anchors: Floats  # (anchors, parameters + 1), from `anchor_position`
    inverses: Floats  # (anchors or 0, m, n), single precision
    tolerance: float


class Checker(NamedTuple):
    """One Gauss-Newton step of a richer model with `N` vectors, on the solve's `m` rows and `k` more."""

    rows: Collocation  # the model's n vectors at the k further rows
    inverses: Floats  # (anchors, m + k, N), single precision
    errors: Floats  # (N, 2·e): velocities, then pressures, where errors peak; single precision
    peaks: Floats  # (n, 2·s): the same where the fields peak
    factors: Floats  # (2,): the calibrated safety factors


@compiled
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


@compiled
def anchor_position(unit: Floats, viscosity: float) -> Floats:
    """Coordinates in which distance stands for the change of the Jacobian."""
    return np.append(unit, np.log(viscosity))


@compiled
def _nearest(anchors: Floats, position: Floats) -> int:
    best, least = 0, np.inf
    for k in range(len(anchors)):
        distance = 0.0
        for axis in range(len(position)):
            distance += (anchors[k, axis] - position[axis]) ** 2
        if distance < least:
            best, least = k, distance
    return best


@compiled
def _single_product(vector: Floats, matrix: Floats) -> Floats:
    """`vector @ matrix` for a single-precision matrix, scaled to stay within that range."""
    scale = np.sqrt(np.dot(vector, vector)) + 1e-300
    return np.dot((vector / scale).astype(np.float32), matrix).astype(np.float64) * scale


@compiled
def _chord(rows: Collocation, load: Load, inverse: Floats, tolerance: float, c: Floats, left: Floats) -> Floats:
    """Iterate with a stored pseudo-inverse. Gives the last step, taken from the residual `left`; empty if too slow."""
    terms, last = np.empty((6, len(left))), np.inf
    for iteration in range(8):
        residual(rows, load, c, terms, left)
        step = _single_product(left, inverse)
        size = np.sqrt(np.dot(step, step))
        if not size <= 0.4 * last:
            break
        c -= step
        if size * (size / last if iteration else 0.3) <= tolerance * np.sqrt(np.dot(c, c)):
            return step
        last = size
    return np.empty(0)


@compiled
def _largest_pair(values: Floats) -> Floats:
    half = len(values) // 2
    return np.array([np.abs(values[:half]).max(), np.abs(values[half:]).max()])


@compiled
def solve(
    rows: Collocation,
    start: Start,
    checker: Checker,
    unit: Floats,
    viscosity: float,
    wall: Floats,
    force: Floats,
    estimate: bool,
    smooth: bool,
) -> tuple[Floats, float, float]:
    """The coefficients `(1, n)`, empty on a failure, and the estimated errors of velocity and pressure.

    `wall` and `force` cover the solve's rows and then the checker's. A `smooth` solve uses no anchor and converges
    fully, so that it can be differenced.
    """
    m = rows.scales.shape[1]
    load = Load(viscosity, wall[:m], force[:m], 0.0, np.zeros(m))
    guess = _single_product(chebyshev_terms(start.degrees, unit), start.polynomial)
    if not (wall.any() or force.any()):
        guess[:] = 0
    anchor = _nearest(start.anchors, anchor_position(unit, viscosity))
    c, left = guess.copy(), np.empty(len(wall))
    step: Floats = np.empty(0)
    if len(start.inverses) and not smooth:
        step = _chord(rows, load, start.inverses[anchor], start.tolerance, c, left[:m])
    if not len(step):
        c, step, work = guess, np.zeros(len(c)), workspace(rows)
        if not gauss_newton(rows, load, c, work, _SMOOTH_TOLERANCE if smooth else start.tolerance, True):
            return np.empty((0, len(c))), 0.0, 0.0
        left[:m] = work.residual
    if not estimate:
        return c.reshape(1, -1), 0.0, 0.0

    # The richer model's step from the last iterate, less this model's own step, is the error.
    further = Load(viscosity, wall[m:], force[m:], 0.0, np.zeros(len(wall) - m))
    residual(checker.rows, further, c + step, np.empty((6, len(wall) - m)), left[m:])
    error = _single_product(left, checker.inverses[anchor])
    error[: len(c)] -= step
    sizes = _largest_pair(_single_product(error, checker.errors)) * checker.factors
    largest = _largest_pair(np.dot(c, checker.peaks))
    sizes += 0.5 * start.tolerance * largest  # what the iteration leaves, which both steps miss alike
    speed, pressure = largest
    return (
        c.reshape(1, -1),
        sizes[0] / max(speed, 1e-6 * np.sqrt(pressure), 1e-150),
        sizes[1] / max(pressure, 1e-6 * speed**2, 1e-150),
    )
