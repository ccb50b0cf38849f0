"""The scheme's rows at the collocation points, applied to a reduced basis, and the least-squares solve on them.

Steady and unsteady models share this code. Nothing in it depends on the size of the grid.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Ints, compiled
from solver.mac.operators import ACROSS, ALONG, CROSS, GRADIENT, OWN, VISCOUS, Scheme
from solver.roc.blas import cholesky_of_gram, cholesky_solve

_MAX_ITERATIONS = 30


class Collocation(NamedTuple):
    """`n` basis vectors at `m` weighted rows."""

    terms: Floats  # (n, 6·m): the six terms of each vector, in double or single precision
    scales: Floats  # (5, m): the factors of the time derivative, the wall in three terms, and the force


class Load(NamedTuple):
    """What one solve adds to a collocation. The time derivative at the rows is `inertia · own + past`."""

    viscosity: float
    wall: Floats  # (m,)
    force: Floats  # (m,)
    inertia: float
    past: Floats  # (m,)


def collocate(scheme: Scheme, basis: Floats, rows: Ints, weights: Floats | None = None) -> Collocation:
    """Restrict the scheme to `rows`, for the states in the columns of `basis`."""
    weights = np.ones(len(rows)) if weights is None else weights
    operator = scheme.terms[(np.arange(6)[:, None] * scheme.grid.faces + rows).ravel()]
    touched = np.unique(operator.indices)
    terms = (operator[:, touched] @ basis[touched]).reshape(6, len(rows), -1)
    terms[[ALONG, ACROSS, VISCOUS, GRADIENT]] *= weights[:, None]
    wall = scheme.wall_terms[[ACROSS, VISCOUS, GRADIENT]][:, rows]
    scales = np.vstack([scheme.mass[rows], wall, np.ones(len(rows))]) * weights
    return Collocation(np.ascontiguousarray(terms.reshape(6 * len(rows), -1).T), np.ascontiguousarray(scales))


@compiled
def residual(rows: Collocation, load: Load, coefficients: Floats, terms: Floats, out: Floats) -> None:
    """Fill `out` `(m,)` with the weighted residual, and `terms` `(6, m)` with the terms behind it."""
    np.dot(coefficients.astype(terms.dtype), rows.terms, terms.reshape(-1))
    scales, wall = rows.scales, load.wall
    for i in range(out.size):
        terms[ACROSS, i] += scales[1, i] * wall[i]
    for i in range(out.size):
        out[i] = (
            scales[0, i] * (load.inertia * terms[OWN, i] + load.past[i])
            + load.viscosity * (terms[VISCOUS, i] + scales[2, i] * wall[i])
            + terms[GRADIENT, i]
            + scales[3, i] * wall[i]
            + terms[OWN, i] * terms[ALONG, i]
            + terms[CROSS, i] * terms[ACROSS, i]
            - scales[4, i] * load.force[i]
        )


@compiled
def jacobian(rows: Collocation, load: Load, terms: Floats, out: Floats) -> None:
    """Fill `out` `(n, m)` with the residual's derivative by each coefficient."""
    n, m = out.shape
    basis = rows.terms.reshape(n, 6, m)
    by_own = terms[ALONG] + load.inertia * rows.scales[0]
    own, cross, across, viscosity = terms[OWN], terms[CROSS], terms[ACROSS], load.viscosity
    for j in range(n):
        vector, row = basis[j], out[j]
        for i in range(m):
            row[i] = (
                by_own[i] * vector[OWN, i]
                + across[i] * vector[CROSS, i]
                + own[i] * vector[ALONG, i]
                + cross[i] * vector[ACROSS, i]
                + viscosity * vector[VISCOUS, i]
                + vector[GRADIENT, i]
            )


class Workspace(NamedTuple):
    """Scratch arrays of one solve, or of one march. They are never shared between threads."""

    terms: Floats
    residual: Floats  # after a solve: the residual that is left
    derivative: Floats
    lower: Floats


@compiled
def workspace(rows: Collocation) -> Workspace:
    n, m = len(rows.terms), rows.scales.shape[1]
    return Workspace(np.empty((6, m), rows.terms.dtype), np.empty(m), np.empty((n, m)), np.empty((n, n)))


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
        step = np.dot(work.derivative, work.residual)
        cholesky_solve(work.lower, step)
        size, scale = np.sqrt(np.dot(step, step)), np.sqrt(np.dot(c, c))
        if not np.isfinite(size):
            return False
        if size <= tolerance * scale or (fresh and 0.5 * last < size <= 1e-9 * scale):
            c -= step
            work.residual[:] -= np.dot(step, work.derivative)
            return True
        if size < last:
            c -= step
        elif fresh:
            c -= 0.5 * step
        fresh, last = not size < 0.3 * last, size if fresh else min(size, last)
    return False


@compiled
def solve_many(
    rows: Collocation, viscosity: Floats, wall: Floats, force: Floats, c: Floats, tolerance: float
) -> Floats:
    """Solve a steady problem for each row of `c`, in place. Gives the paper's indicator, or infinity on a failure."""
    work, indicators = workspace(rows), np.full(len(c), np.inf)
    past = np.zeros(wall.shape[1])
    for k in range(len(c)):
        trial = c[k].copy()
        if gauss_newton(rows, Load(viscosity[k], wall[k], force[k], 0.0, past), trial, work, tolerance, True):
            c[k] = trial
            indicators[k] = np.abs(work.residual).max()
    return indicators
