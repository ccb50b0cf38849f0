"""Turns a greedy's basis into the arrays of a steady model: its first guess, anchors and error checker."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, Ints
from solver.flow.parameters import ParameterSpace, Values, columns
from solver.flow.spec import Flow, Spec
from solver.geometry.grid import Grid
from solver.mac.forcing import Forcing
from solver.mac.operators import Scheme
from solver.roc import collocation
from solver.roc.arrays import Arrays, collocation_arrays
from solver.roc.basis import GrowingBasis, principal_modes, relative_errors
from solver.roc.collocation import Collocation, Load, collocate
from solver.roc.points import leverage, sample_rows
from solver.roc.steady.online import anchor_position, chebyshev_terms

_POLYNOMIAL_TERMS = 240
_TRIED_TERMS = 720
_CHECKER_VECTORS = 32
_ANCHOR_BYTES = 24e6
_ANCHORED_SIZE = 40  # below this, a fresh Jacobian costs little more than a stored one


@dataclass(frozen=True)
class Known:
    """Full solutions at some parameters."""

    sets: list[Values]
    states: Floats


def solve_sets(flow: Flow, rows: Ints, system: Collocation, sets: list[Values], c: Floats, tolerance: float) -> Floats:
    """Solve the reduced problem at each parameter set, updating `c` in place. Gives the indicators."""
    forcing, scope, lead = Forcing(flow, rows), columns(sets), (len(sets),)
    wall, force = forcing.wall(scope, lead), forcing.force(scope, lead)
    return collocation.solve_many(system, 1 / scope["Re"][:, 0], wall, force, c, tolerance)


def nearest(space: ParameterSpace, sets: list[Values], known: list[Values]) -> Ints:
    """For each of `sets`, the index of the closest of `known`."""
    points, others = (np.array([space.to_unit(values) for values in group]) for group in (sets, known))
    return np.array([np.argmin(((others - point) ** 2).sum(axis=1)) for point in points])


def row_shares(flow: Flow, basis: Floats, known: Known) -> Floats:
    """Each row's leverage on `basis`, around a few known solutions."""
    scheme, forcing = Scheme.of(flow), Forcing(flow)
    return leverage(
        scheme.linearise(scheme.factors(scheme.evaluate(state, forcing.wall(values)), 1 / values["Re"])) @ basis
        for values, state in zip(known.sets[:8], known.states, strict=False)
    )


def assemble(spec: Spec, basis: GrowingBasis, rows: Ints, check: Known, done: Callable[[float], None]) -> Arrays:
    """The arrays of a model, not yet calibrated. The `check` solutions enlarge the basis into the checker's."""
    flow, scheme, space = spec.flow, Scheme.of(spec.flow), ParameterSpace(spec.parameters)
    rng, n = np.random.default_rng(spec.training.seed), basis.size
    vectors = np.ascontiguousarray(basis.vectors)
    weights: Floats = np.ones(len(rows))
    if spec.training.extra_points:
        count = len(rows) + spec.training.extra_points * n
        rows, weights = sample_rows(row_shares(flow, vectors, check), count, rng, rows)
    system = collocate(scheme, vectors, rows, weights)

    degrees = _total_degree(space.dimension)
    sets = space.sample(3 * len(degrees), rng, edges=True) + space.corners()
    coefficients = basis.project(check.states)[nearest(space, sets, check.sets)]
    solved = np.zeros(len(sets), dtype=bool)
    for k in range(0, len(sets), 100):
        done(0.25 * k / len(sets))
        for tolerance in (1e-3, 1e-11):  # the second pass starts from a fresh Jacobian at the solution
            indicators = solve_sets(flow, rows, system, sets[k : k + 100], coefficients[k : k + 100], tolerance)
        solved[k : k + 100] = np.isfinite(indicators)
    degrees, polynomial = _fit_polynomial(degrees, [space.to_unit(values) for values in sets], coefficients, solved)
    done(0.3)

    projected = basis.project(check.states)
    remainders = check.states - projected @ vectors.T
    solve_sets(flow, rows, system, check.sets, projected, 1e-11)
    errors = projected @ vectors.T - check.states
    typical_error = np.median(relative_errors(scheme.grid, check.states + errors, check.states).max(axis=1))
    modes = principal_modes(scheme.grid, remainders, basis.scales)[: max(_CHECKER_VECTORS, n // 2)]
    richer = basis.enlarged(modes, lambda share: done(0.3 + 0.3 * share))
    richer_vectors = np.ascontiguousarray(richer.vectors)
    count = max(round(1.7 * richer.size), len(rows) + max(n // 2, 16))
    all_rows, all_weights = sample_rows(row_shares(flow, richer_vectors, check), count, rng, rows)
    if len(all_rows) == len(rows):  # a grid so small that the solve has every useful row
        all_rows, all_weights = np.append(rows, rows[0]), np.append(all_weights, 1.0)
    done(0.7)

    positions = np.array([anchor_position(space.to_unit(values), 1 / values["Re"]) for values in sets])
    most = int(np.clip(_ANCHOR_BYTES / (4 * len(all_rows) * richer.size), 16, 128))
    picked = _spread(positions, min(most, 32) if space.dimension == 1 else most)
    anchors, at_anchors = [sets[k] for k in picked], coefficients[picked]
    richer_system = collocate(scheme, richer_vectors, all_rows, all_weights)
    richer_at_anchors = np.pad(at_anchors, ((0, 0), (0, richer.size - n)))
    solve_sets(flow, all_rows, richer_system, anchors, richer_at_anchors, 1e-6)
    richer_inverses = _inverses(flow, all_rows, richer_system, anchors, richer_at_anchors)
    # The solve leaves its residual with its own weights, so the change to the checker's goes into the inverses.
    richer_inverses[:, : len(rows)] *= (all_weights[: len(rows)] / weights)[:, None].astype(np.float32)
    anchored = n >= _ANCHORED_SIZE and space.dimension <= 2
    done(0.9)

    further = all_rows[len(rows) :]
    return {
        "basis": vectors,
        **collocation_arrays("", system, rows),
        "start.degrees": degrees,
        "start.polynomial": polynomial,
        "start.anchors": positions[picked],
        "start.inverses": _inverses(flow, rows, system, anchors if anchored else [], at_anchors),
        "start.tolerance": np.array([np.clip(0.2 * typical_error, 1e-12, 1e-5)]),
        **collocation_arrays("checker.", collocate(scheme, vectors, further, all_weights[len(rows) :]), further),
        "checker.inverses": richer_inverses,
        "checker.errors": _at_peaks(scheme.grid, np.vstack([errors, modes[:16]]), richer_vectors).astype(np.float32),
        "checker.peaks": _at_peaks(scheme.grid, check.states, vectors),
        "checker.factors": np.ones(2),
    }


def _total_degree(dimension: int) -> Ints:
    """The degrees of all products of polynomials, up to the highest total that keeps their number in bounds."""
    highest = max(k for k in range(41) if math.comb(k + dimension, dimension) <= _TRIED_TERMS)
    degrees = [each for each in itertools.product(range(highest + 1), repeat=dimension) if sum(each) <= highest]
    return np.array(degrees, dtype=np.int64).reshape(len(degrees), dimension)


def _fit_polynomial(degrees: Ints, points: list[Floats], values: Floats, solved: np.ndarray) -> tuple[Ints, Floats]:
    """A least-squares fit that keeps only its largest terms: their degrees, and their coefficients."""
    # Where a solve failed, its starting point still holds the polynomial in place.
    trust = np.where(solved, 1.0, 1e-3)[:, None]
    terms = trust * np.array([chebyshev_terms(degrees, point) for point in points])
    sizes = np.linalg.norm(np.linalg.lstsq(terms, trust * values, rcond=1e-10)[0], axis=1)
    kept = np.argsort(-sizes, kind="stable")[:_POLYNOMIAL_TERMS]
    return degrees[kept], np.linalg.lstsq(terms[:, kept], trust * values, rcond=1e-10)[0]


def _spread(points: Floats, count: int) -> list[int]:
    """Up to `count` of the points, each as far as possible from those before it."""
    picked, distance = [0], np.full(len(points), np.inf)
    while len(picked) < count:
        distance = np.minimum(distance, ((points - points[picked[-1]]) ** 2).sum(axis=1))
        if not distance.any():
            break
        picked.append(int(distance.argmax()))
    return picked


def _inverses(flow: Flow, rows: Ints, system: Collocation, sets: list[Values], coefficients: Floats) -> Floats:
    """The Jacobian's pseudo-inverse at each of `sets`, transposed: `(sets, m, n)`."""
    forcing, work = Forcing(flow, rows), collocation.workspace(system)
    inverses = np.empty((len(sets), len(rows), len(system.terms)), dtype=np.float32)
    for k, values in enumerate(sets):
        load = Load(1 / values["Re"], forcing.wall(values), forcing.force(values), 0.0, np.zeros(len(rows)))
        collocation.residual(system, load, coefficients[k], work.terms, work.residual)
        collocation.jacobian(system, load, work.terms, work.derivative)
        inverses[k] = np.linalg.pinv(work.derivative, rcond=1e-12)
    return inverses


def _at_peaks(grid: Grid, examples: Floats, basis: Floats) -> Floats:
    """The basis vectors at the places where the `examples` are largest: `(n, 2·e)`, velocities then pressures."""
    sizes, values = np.abs(grid.primitives(examples)), grid.primitives(basis.T)
    places = [
        np.unique(sizes[:, : grid.faces].argmax(axis=1)),
        grid.faces + np.unique(sizes[:, grid.faces :].argmax(1)),
    ]
    count = max(map(len, places))
    return np.ascontiguousarray(values[:, np.concatenate([np.resize(group, count) for group in places])])
