"""The compiled online work of a steady model: a first guess, the least-squares solve, and the error estimate."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled, interpretable
from rocflow.solver.roc.collocation import Collocation, Load, gauss_newton, residual_of_pieces, steady_load, workspace
from rocflow.solver.roc.fits import chebyshev_terms, positive_values
from rocflow.solver.vectors import assign, subtract

SMOOTH_TOLERANCE = 1e-11
USUAL_CONTRACTION = 0.3  # where training has not measured it
ESTIMATE_FLOOR = 1e-10  # the full solver's own accuracy


class Start(NamedTuple):
    """What makes a solve short: a polynomial through training solutions, and pseudo-inverses at nearby *anchors*."""

    degrees: Ints  # (terms, parameters), of Chebyshev polynomials
    polynomial: Floats  # (terms, n), single precision
    anchors: Floats  # (anchors, parameters + 1), from `anchor_position`
    inverses: Floats  # (anchors or 0, m, n), single precision
    tolerance: float
    light: Floats  # from `light_terms`
    contraction: float  # the share of its error that a step with an anchor leaves, nine times in ten at most


class Checker(NamedTuple):
    """One Gauss-Newton step of a richer model with `N` vectors, on the solve's `m` rows and `k` more."""

    rows: Collocation  # the model's n vectors at the k further rows
    inverses: Floats  # (anchors, m + k, N), single precision
    errors: Floats  # (N, fields·e): each field in turn, where its errors peak; single precision
    peaks: Floats  # (n, fields·s): the same where the fields peak
    safety: Floats  # (fields,): calibrated, for the estimate to be multiplied by
    least: Floats  # (fields,): from the norm, like `mobility`
    mobility: float
    light: Floats
    degrees: Ints  # with `logarithms`, the fit of `GridSizes.packed`; it may have no columns
    logarithms: Floats


class Sets(NamedTuple):
    """What `solve` is given, with a row for each parameter set."""

    units: Floats
    diffusions: Floats
    inputs: Floats
    metrics: Floats  # one row serves all, if the grid does not move


class Found(NamedTuple):
    """What it gives, likewise."""

    c: Floats
    errors: Floats
    sizes: Floats


def light_terms(terms: Floats, heavy: int) -> Floats:
    """The later vectors' terms in single precision, because a solve is bound by memory."""
    return terms[heavy if 1e-20 < np.abs(terms).max(initial=0) < 1e20 else len(terms) :].astype(np.float32)


@interpretable
def _residual(rows: Collocation, light: Floats, load: Load, c: Floats, out: Floats) -> None:
    heavy = len(c) - len(light)
    pieces = np.zeros(rows.terms.shape[1])
    if heavy:
        np.dot(c[:heavy], rows.terms[:heavy], pieces)
    if len(light):
        rest = np.dot(c[heavy:].astype(np.float32), light)
        for k in range(len(pieces)):
            pieces[k] += rest[k]
    residual_of_pieces(rows, load, pieces, out)


@interpretable
def anchor_position(unit: Floats, viscosity: float) -> Floats:
    """Coordinates in which distance stands for the change of the Jacobian."""
    position = np.full(len(unit) + 1, np.log(viscosity))
    assign(position, unit)
    return position


@interpretable
def nearest_anchor(anchors: Floats, position: Floats) -> int:
    best, least = 0, np.inf
    for k in range(len(anchors)):
        distance = 0.0
        for axis in range(len(position)):
            distance += (anchors[k, axis] - position[axis]) ** 2
        if distance < least:
            best, least = k, distance
    return best


@interpretable
def _single_product(vector: Floats, matrix: Floats) -> Floats:
    """`vector @ matrix` for a single-precision matrix, scaled to stay within that range."""
    scale, single = np.sqrt(np.dot(vector, vector)) + 1e-300, np.empty(len(vector), np.float32)
    for k in range(len(vector)):
        single[k] = vector[k] * (1 / scale)
    return np.dot(single, matrix) * np.float64(scale)


@interpretable
def _chord(rows: Collocation, load: Load, start: Start, anchor: int, c: Floats, left: Floats) -> Floats:
    """Iterate with a stored pseudo-inverse. Gives the last step, taken from the residual `left`; empty if too slow."""
    inverse, tolerance, last = start.inverses[anchor], start.tolerance, np.inf
    for iteration in range(8):
        _residual(rows, start.light, load, c, left)
        step = _single_product(left, inverse)
        size = np.sqrt(np.dot(step, step))
        if not size <= 0.4 * last:
            break
        subtract(c, step)
        if size * (size / last if iteration else start.contraction) <= tolerance * np.sqrt(np.dot(c, c)):
            return step
        last = size
    return np.empty(0)


@interpretable
def _largest_of_each(values: Floats, fields: int) -> Floats:
    largest, each = np.zeros(fields), len(values) // fields
    for field in range(fields):
        for value in values[field * each : (field + 1) * each]:
            largest[field] = max(largest[field], abs(value)) if value == value else np.inf
    return largest


@interpretable
def solve(
    rows: Collocation,
    start: Start,
    checker: Checker,
    unit: Floats,
    diffusion: tuple[float, float],
    inputs: Floats,
    metric: Floats,
    estimate: bool,
    smooth: bool,
) -> tuple[Floats, Floats, Floats]:
    """The coefficients `(1, n)`, empty on a failure; the estimated error of each field; and `GridSizes.packed`.

    The solve's rows and the checker's index the same `inputs`. A `smooth` solve uses no anchor and converges fully, so
    that it can be differenced.
    """
    m, fields = rows.masses.shape[1], len(checker.safety)
    load = steady_load(rows, diffusion, inputs, metric)
    guess = _single_product(chebyshev_terms(start.degrees, unit), start.polynomial)
    if not inputs.any():
        guess[:] = 0
    anchor = nearest_anchor(start.anchors, anchor_position(unit, diffusion[0]))
    c, left = guess.copy(), np.empty(m + checker.rows.masses.shape[1])
    step: Floats = np.empty(0)
    if len(start.inverses) and not smooth:
        step = _chord(rows, load, start, anchor, c, left[:m])
    if not len(step):
        c, step, work = guess, np.zeros(len(c)), workspace(rows)
        if not gauss_newton(rows, load, c, work, SMOOTH_TOLERANCE if smooth else start.tolerance, True):
            return np.empty((0, len(c))), np.zeros(fields), np.empty(0)
        assign(left, work.residual)
    if not estimate:
        return c.reshape(1, -1), np.zeros(fields), np.empty(0)

    # The richer model's step from the last iterate, less this model's own step, is the error.
    further = steady_load(checker.rows, diffusion, inputs, metric)
    _residual(checker.rows, checker.light, further, c + step, left[m:])
    error = _single_product(left, checker.inverses[anchor])
    subtract(error, step)
    sizes = _largest_of_each(_single_product(error, checker.errors), fields) * checker.safety
    largest = _largest_of_each(np.dot(c, checker.peaks), fields)
    sizes += 0.5 * start.tolerance * largest  # what the iteration leaves, which both steps miss alike
    largest = np.maximum(largest, checker.least)
    speed, pressure = largest[0], largest[1]
    largest[0] = max(speed, 1e-6 * min(np.sqrt(pressure), checker.mobility * pressure))
    largest[1] = max(pressure, 1e-6 * max(speed**2, speed / checker.mobility))
    trust = positive_values(checker.degrees, checker.logarithms, unit)
    return c.reshape(1, -1), sizes / (largest + 1e-150) + ESTIMATE_FLOOR, trust


@compiled
def solve_each(rows: Collocation, start: Start, checker: Checker, sets: Sets, out: Found) -> None:
    """`solve` for many parameter sets. Where it fails, `out` is left. Those that share an anchor run together."""
    units, diffusions, inputs, metrics = sets
    anchors, yes = np.empty(len(units), np.int64), len(units) > 0  # a literal would have Numba compile `solve` again
    for k in range(len(units)):
        anchors[k] = nearest_anchor(start.anchors, anchor_position(units[k], diffusions[k, 0]))
    for anchor in range(len(start.anchors)):
        for k in range(len(units)):
            if anchors[k] != anchor:
                continue
            diffusion, metric = (diffusions[k, 0], diffusions[k, 1]), metrics[k % len(metrics)]
            c, errors, sizes = solve(rows, start, checker, units[k], diffusion, inputs[k], metric, yes, not yes)
            if len(c):
                assign(out.c[k], c[0])
                assign(out.errors[k], errors)
                assign(out.sizes[k], sizes)
