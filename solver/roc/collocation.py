"""The scheme's rows at the collocation points, applied to a reduced basis, and the least-squares solve on them.

Steady and unsteady models share this code. Nothing in it depends on the size of the grid.
"""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.residual import (
    DIFFUSIVE,
    LEAST_OPERANDS,
    LINEAR,
    VALUE,
    Coefficients,
    Form,
    fill_residual,
    fill_slopes,
)
from rocflow.solver.grid.metric import products
from rocflow.solver.kernels import compiled, interpretable
from rocflow.solver.roc.blas import cholesky_of_gram, cholesky_solve
from rocflow.solver.vectors import assign, subtract

_MAX_ITERATIONS = 30
# A limiter's kinks make the iteration circle round the least residual. It is there once steps stop shrinking, and
_FUTILE = 0.25  # either promise to remove only this share of the squared residual,
_SLIGHT = 1e-4  # or are this small beside the coefficients.


class Collocation(NamedTuple):
    """`n` basis vectors at `m` weighted rows of `K` operands each, numbered `operand · m + row`.

    On a moving grid, an operand is a sum of pieces, each times a product of the metric's factors. Every operand has one
    piece, in order, and the `extra` pieces follow.
    """

    terms: Floats  # (n, K·m + extra), in double or single precision
    extra: Ints  # the operand of each further piece
    masses: Floats  # (2, m): the factor of the time derivative; and which diffusion the row takes
    input_places: Ints  # (2, entries): the operand that each input adds to, and which input that is
    input_weights: Floats  # (entries,)
    factors: Ints  # (pieces + entries, depth), with no depth on a grid that does not move
    form: Form
    is_limited: bool  # as the scheme is


class Load(NamedTuple):
    """What one solve adds to a collocation."""

    coefficients: Coefficients
    scales: Floats  # (pieces + entries,) on a moving grid, and else empty
    inputs: Floats


@interpretable
def steady_load(rows: Collocation, diffusion: tuple[float, float], inputs: Floats, metric: Floats) -> Load:
    m = rows.masses.shape[1]
    by_row = np.empty(m)
    for i in range(m):
        by_row[i] = diffusion[1] if rows.masses[1, i] else diffusion[0]
    scales = products(rows.factors, metric) if rows.factors.shape[1] else np.empty(0)
    return Load(Coefficients(by_row, rows.masses[0], 0.0, np.zeros(m)), scales, inputs)


@compiled
def residual(rows: Collocation, load: Load, coefficients: Floats, pieces: Floats, out: Floats) -> None:
    """Fill `out` `(m,)` with the weighted residual, and the first `K·m` of `pieces` with the operands behind it."""
    np.dot(coefficients.astype(pieces.dtype), rows.terms, pieces)
    residual_of_pieces(rows, load, pieces, out)


@interpretable
def residual_of_pieces(rows: Collocation, load: Load, pieces: Floats, out: Floats) -> None:
    """The same, once `pieces` holds the coefficients times `rows.terms`."""
    count, places, scales = len(pieces) - len(rows.extra), rows.input_places, load.scales
    if len(scales):
        for k in range(len(pieces)):
            pieces[k] *= scales[k]
        for k in range(len(rows.extra)):
            pieces[rows.extra[k]] += pieces[count + k]
    for k in range(places.shape[1]):
        weight = rows.input_weights[k] * (scales[len(pieces) + k] if len(scales) else 1.0)
        pieces[places[0, k]] += weight * load.inputs[places[1, k]]
    fill_residual(rows.form, load.coefficients, pieces[:count].reshape(-1, len(out)), out)


@compiled
def jacobian(rows: Collocation, load: Load, pieces: Floats, out: Floats) -> None:
    """Fill `out` `(n, m)` with the residual's derivative by each coefficient."""
    n, m = out.shape
    count = len(pieces) - len(rows.extra)
    by_piece = np.empty_like(pieces)
    by = by_piece[:count].reshape(-1, m)
    fill_slopes(rows.form, load.coefficients, pieces[:count].reshape(-1, m), 1.0, by)
    extra_rows = rows.extra % m
    for k in range(len(rows.extra)):
        by_piece[count + k] = by_piece[rows.extra[k]]
    for k in range(len(pieces) if len(load.scales) else 0):
        by_piece[k] *= load.scales[k]
    for j in range(n):
        vector_pieces, row = rows.terms[j], out[j]
        vector = vector_pieces[:count].reshape(-1, m)
        for i in range(m):  # the operands that every flow has, in one pass
            total = by[0, i] * vector[0, i]
            for k in range(1, LEAST_OPERANDS):
                total += by[k, i] * vector[k, i]
            row[i] = total
        for k in range(LEAST_OPERANDS, len(by), 2):  # their count is even
            for i in range(m):
                row[i] += by[k, i] * vector[k, i] + by[k + 1, i] * vector[k + 1, i]
        for k in range(len(extra_rows)):
            row[extra_rows[k]] += by_piece[count + k] * vector_pieces[count + k]


class Workspace(NamedTuple):
    """Scratch arrays of one solve or one march, in the precision of the rows. They are never shared between threads."""

    terms: Floats
    residual: Floats  # after a solve: the residual that is left
    derivative: Floats
    lower: Floats


@compiled
def workspace(rows: Collocation) -> Workspace:
    (n, pieces), m, kind = rows.terms.shape, rows.masses.shape[1], rows.terms.dtype
    return Workspace(np.empty(pieces, kind), np.empty(m, kind), np.empty((n, m), kind), np.empty((n, n), kind))


@compiled
def gauss_newton(rows: Collocation, load: Load, c: Floats, work: Workspace, tolerance: float, fresh: bool) -> bool:
    """Minimise the residual, updating `c` in place, until a step is under `tolerance` of `c`.

    The Jacobian is kept while steps shrink quickly. Without `fresh`, even the first step uses the one in `work`.
    """
    last = np.inf
    for _ in range(_MAX_ITERATIONS):
        residual(rows, load, c, work.terms, work.residual)
        if fresh:
            jacobian(rows, load, work.terms, work.derivative)
            if not cholesky_of_gram(work.derivative, work.lower):
                return False
        slope = np.dot(work.derivative, work.residual)
        step = slope.copy()
        cholesky_solve(work.lower, step)
        size, scale = np.sqrt(np.dot(step, step)), np.sqrt(np.dot(c, c))
        if not np.isfinite(size):
            return False
        if size <= tolerance * scale or (fresh and 0.5 * last < size <= 1e-9 * scale):
            subtract(c, step)
            subtract(work.residual, np.dot(step, work.derivative))
            return True
        if rows.is_limited and fresh and size > 0.5 * last:
            is_futile = np.dot(slope, step) <= _FUTILE * np.dot(work.residual, work.residual)
            if is_futile or size <= _SLIGHT * scale:
                return True
        if size < last:
            subtract(c, step)
        elif fresh:
            subtract(c, 0.5 * step)
        fresh, last = not size < 0.3 * last, size if fresh else min(size, last)
    return False


@compiled
def _balanced(rows: Collocation, load: Load, pieces: Floats) -> float:
    """The sum of squares of the linear terms. A species' diffusion is among the pairs, since it reads an input."""
    m = rows.masses.shape[1]
    operands = pieces[: rows.form.pairs_end * m].reshape(-1, m)
    diffusive, linear = load.coefficients.diffusion * operands[DIFFUSIVE], operands[LINEAR]
    total = np.dot(diffusive, diffusive) + np.dot(linear, linear) + 1e-300
    for first in range(VALUE, rows.form.pairs_end if rows.is_limited else 0, 2):
        product = operands[first] * operands[first + 1]
        total += np.dot(product, product)
    return float(total)


@compiled
def solve_many(
    rows: Collocation, diffusions: Floats, inputs: Floats, metrics: Floats, c: Floats, tolerance: float
) -> Floats:
    """Solve a steady problem for each row of `c`, in place.

    Gives two indicators for each, which are infinite on a failure: the paper's, which is the largest residual; and the
    residual's norm beside that of the terms that it balances.
    """
    work, indicators = workspace(rows), np.full((len(c), 2), np.inf)
    for k in range(len(c)):
        trial, load = c[k].copy(), steady_load(rows, (diffusions[k, 0], diffusions[k, 1]), inputs[k], metrics[k])
        if gauss_newton(rows, load, trial, work, tolerance, True):
            assign(c[k], trial)
            indicators[k, 0] = np.abs(work.residual).max()
            indicators[k, 1] = np.sqrt(np.dot(work.residual, work.residual) / _balanced(rows, load, work.terms))
    return indicators
