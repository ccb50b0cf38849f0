"""Turns a greedy's basis into the arrays of a steady model: its first guess, anchors and error checker."""

from collections.abc import Callable

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.stored import Arrays
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.accuracy.trust import LEAST_VARIATION
from rocflow.solver.roc import collocation
from rocflow.solver.roc.arrays import grid_arrays, row_arrays
from rocflow.solver.roc.basis import GrowingBasis, principal_modes
from rocflow.solver.roc.fits import design, total_degree
from rocflow.solver.roc.norm import Norm
from rocflow.solver.roc.points import sample_rows
from rocflow.solver.roc.rows import Rows, collocate
from rocflow.solver.roc.steady.online import USUAL_CONTRACTION, anchor_position, nearest_anchor
from rocflow.solver.roc.steady.reduced import Known, Sampler, loads, nearest, row_shares, solve_sets

_POLYNOMIAL_TERMS = 420  # kept for the first guess. More save iterations, and cost a query memory traffic
_TRIED_TERMS = 720
_SETS_PER_TERM = 3
_CHECKER_VECTORS = 32  # at least; more see more of the error, and slow the estimate
_CHECKER_ROWS = 1.7  # for each of its vectors
_ANCHOR_BYTES = 24e6
_ANCHORED_SIZE = 40  # below this, a fresh Jacobian costs little more than a stored one
_ITERATION_SHARE = 0.2  # of the model's typical error, that its iteration may leave
_SINGLE_ROUNDING = 3e-6  # single precision's own, with room for the solve to magnify it 50 times


class Assembly:
    """`check` solutions enlarge the basis into the checker's."""

    def __init__(self, spec: Spec, basis: GrowingBasis, sampler: Sampler, points: Ints, check: Known) -> None:
        self._spec, self._basis, self._check = spec, basis, check
        self._norm, self._solver, self._scheme = basis.norm, basis.norm.solver, basis.norm.solver.scheme
        self._space, self._rng = ParameterSpace(spec.parameters), np.random.default_rng(spec.training.seed)
        self._vectors = np.ascontiguousarray(basis.vectors)
        rows, self._weights = sampler.choose(basis, basis.size, points)
        if spec.training.extra_points and not sampler.per_vector:
            count = len(points) + spec.training.extra_points * basis.size
            rows, self._weights = sample_rows(row_shares(basis, check), count, self._rng, points)
        self._rows = collocate(self._scheme, self._vectors, rows, self._weights)

    def arrays(self, done: Callable[[float], None]) -> Arrays:
        """Those of a model that is not yet calibrated."""
        space, check, vectors = self._space, self._check, self._vectors
        degrees = total_degree(space.dimension, _TRIED_TERMS)
        sets = space.sample(_SETS_PER_TERM * len(degrees), self._rng, edges=True) + space.corners()
        coefficients, solved = self._solve(sets, lambda share: done(0.3 * share))
        degrees, polynomial = _fit_polynomial(degrees, [space.to_unit(values) for values in sets], coefficients, solved)

        reduced = self._basis.project(check.states)
        remainders = check.states - reduced @ vectors.T
        solve_sets(self._solver, self._rows, check.sets, reduced, 1e-11)
        errors = reduced @ vectors.T - check.states
        typical_error = np.median(self._norm.relative_errors(check.states + errors, check.states).max(axis=1))
        modes = principal_modes(self._norm, remainders, self._basis.scales)[
            : max(_CHECKER_VECTORS, self._basis.size // 2)
        ]
        richer = self._basis.enlarged(modes, lambda share: done(0.3 + 0.3 * share))
        rows, weights = self._checker_rows(richer)
        done(0.7)

        flow = self._spec.flow
        positions = np.array([anchor_position(space.to_unit(values), flow.diffusion(values)[0]) for values in sets])
        most = int(np.clip(_ANCHOR_BYTES / (4 * len(rows) * richer.size), 16, 128))
        picked = _spread(positions, min(most, 32) if space.dimension == 1 else most)
        anchors, at_anchors = [sets[k] for k in picked], coefficients[picked]
        anchored = self._basis.size >= _ANCHORED_SIZE and space.dimension <= 3
        inverses = _inverses(self._solver, self._rows, anchors if anchored else [], at_anchors)
        offset = self._norm.offset(check.states, self._norm.variations(check.states))
        contraction, tolerance = USUAL_CONTRACTION, max(min(_ITERATION_SHARE * typical_error, 5e-5) / offset, 1e-12)
        if anchored and len(others := np.setdiff1d(np.flatnonzero(solved), picked)[:300]):
            tried = [sets[k] for k in others]
            guesses = design(degrees, [space.to_unit(values) for values in tried]) @ polynomial
            near = [inverses[nearest_anchor(positions[picked], positions[k])] for k in others]
            contraction = self._contraction(tried, guesses, near)
        return {
            "basis": vectors,
            **grid_arrays(self._solver),
            **row_arrays("", self._rows),
            "start.degrees": degrees,
            "start.polynomial": polynomial,
            "start.anchors": positions[picked],
            "start.inverses": inverses,
            "start.contraction": np.array([contraction]),
            "start.tolerance": np.array([tolerance]),
            # For the solve, and for the fields, whose velocities are differences.
            "start.heavy": np.array(
                [_heavy_count(at_anchors, each) for each in (tolerance, min(tolerance / 100, 1e-9))]
            ),
            **self._checker(richer, rows, weights, anchors, at_anchors),
            "checker.errors": _at_peaks(self._norm, np.vstack([errors, modes[:16]]), richer.vectors).astype(np.float32),
            "checker.peaks": _across_spans(self._norm, check.states, vectors),
            "checker.safety": np.ones(self._norm.count),
        }

    def _solve(self, sets: list[Values], done: Callable[[float], None]) -> tuple[Floats, np.ndarray]:
        coefficients = self._basis.project(self._check.states)[nearest(self._space, sets, self._check.sets)]
        solved = np.zeros(len(sets), dtype=bool)
        for k in range(0, len(sets), 100):
            done(k / len(sets))
            for tolerance in (1e-3, 1e-11):  # the second pass starts from a fresh Jacobian at the solution
                indicators = solve_sets(
                    self._solver, self._rows, sets[k : k + 100], coefficients[k : k + 100], tolerance
                )
            solved[k : k + 100] = np.isfinite(indicators)
        return coefficients, solved

    def _contraction(self, sets: list[Values], guesses: Floats, inverses: list[Floats]) -> float:
        """Of the second step beside the first, from each of the `guesses`."""
        system, work, ratios = self._rows.system, collocation.workspace(self._rows.system), []
        for c, inverse, diffusion, *given in zip(
            guesses, inverses, *loads(self._solver, self._rows, sets), strict=True
        ):
            load, sizes = collocation.steady_load(system, tuple(diffusion), *given), []
            for _ in range(2):
                collocation.residual(system, load, c, work.terms, work.residual)
                c -= (step := work.residual @ inverse)
                sizes.append(np.linalg.norm(step) + 1e-300)
            ratios.append(sizes[1] / sizes[0])
        return float(np.fmin(max(np.quantile(ratios, 0.9), 0.05), USUAL_CONTRACTION))

    def _checker_rows(self, richer: GrowingBasis) -> tuple[Ints, Floats]:
        """The solve's rows, and then further ones."""
        solved = self._rows.rows
        count = max(round(_CHECKER_ROWS * richer.size), len(solved) + max(self._basis.size // 2, 16))
        rows, weights = sample_rows(row_shares(richer, self._check), count, self._rng, solved)
        if len(rows) == len(solved):  # a grid so small that the solve has every useful row
            rows, weights = np.append(solved, solved[0]), np.append(weights, 1.0)
        return rows, weights * self._norm.row_weights(richer.scales)[rows]

    def _checker(self, richer: GrowingBasis, rows: Ints, weights: Floats, anchors: list[Values], c: Floats) -> Arrays:
        count, whole = len(self._rows.rows), collocate(self._scheme, richer.vectors, rows, weights)
        c = np.pad(c, ((0, 0), (0, richer.size - self._basis.size)))
        solve_sets(self._solver, whole, anchors, c, 1e-6)
        inverses = _inverses(self._solver, whole, anchors, c)
        # The solve leaves its residual with its own weights, so the change to the checker's goes into the inverses.
        inverses[:, :count] *= (weights[:count] / self._weights)[:, None].astype(np.float32)
        further = collocate(self._scheme, self._vectors, rows[count:], weights[count:])
        return {**row_arrays("checker.", further), "checker.inverses": inverses}


def _fit_polynomial(degrees: Ints, points: list[Floats], values: Floats, solved: np.ndarray) -> tuple[Ints, Floats]:
    """A least-squares fit that keeps only its largest terms: their degrees, and their coefficients."""
    # Where a solve failed, its starting point still holds the polynomial in place.
    trust = np.where(solved, 1.0, 1e-3)[:, None]
    terms = trust * design(degrees, points)
    sizes = np.linalg.norm(np.linalg.lstsq(terms, trust * values, rcond=1e-10)[0], axis=1)
    kept = np.argsort(-sizes, kind="stable")[:_POLYNOMIAL_TERMS]
    return degrees[kept], np.linalg.lstsq(terms[:, kept], trust * values, rcond=1e-10)[0]


def _heavy_count(examples: Floats, tolerance: float) -> int:
    """The vectors after this many have coefficients in the `examples` too small for single precision to matter."""
    tails = np.sqrt(np.cumsum(examples[:, ::-1] ** 2, axis=1)[:, ::-1])
    safe = (_SINGLE_ROUNDING * tails <= tolerance * tails[:, :1]).all(axis=0)
    return int(safe.argmax()) if safe.any() and 1e-10 < tails.max() < 1e10 else tails.shape[1]


def _spread(points: Floats, count: int) -> list[int]:
    """Up to `count` of the points, each as far as possible from those before it."""
    picked, distance = [0], np.full(len(points), np.inf)
    while len(picked) < count:
        distance = np.minimum(distance, ((points - points[picked[-1]]) ** 2).sum(axis=1))
        if not distance.any():
            break
        picked.append(int(distance.argmax()))
    return picked


def _inverses(solver: Collocable, rows: Rows, sets: list[Values], coefficients: Floats) -> Floats:
    """The Jacobian's pseudo-inverse at each of `sets`, transposed: `(sets, m, n)`."""
    system, work = rows.system, collocation.workspace(rows.system)
    inverses = np.empty((len(sets), len(rows.rows), len(system.terms)), dtype=np.float32)
    for k, (diffusion, inputs, metric) in enumerate(zip(*loads(solver, rows, sets), strict=True) if sets else ()):
        load = collocation.steady_load(system, tuple(diffusion), inputs, metric)
        collocation.residual(system, load, coefficients[k], work.terms, work.residual)
        collocation.jacobian(system, load, work.terms, work.derivative)
        inverses[k] = np.linalg.pinv(work.derivative, rcond=1e-12)
    return inverses


def _at_peaks(norm: Norm, examples: Floats, basis: Floats) -> Floats:
    """The basis vectors at the places where the `examples` are largest, field after field: `(n, fields·e)`."""
    sizes, values = np.abs(norm.primitives.of(examples)), norm.primitives.of(basis.T)
    places = [field.start + np.unique(sizes[:, field].argmax(axis=1)) for field in norm.primitives.groups]
    count = max(map(len, places))
    return np.ascontiguousarray(values[:, np.concatenate([np.resize(group, count) for group in places])])


def _across_spans(norm: Norm, examples: Floats, basis: Floats) -> Floats:
    """The same; but for a field that may have any level, from where each example is least to where it is most."""
    fields = np.split(_at_peaks(norm, examples, basis), norm.count, axis=1)
    for group, places in norm.primitives.levelled.items():
        ends = np.unique([examples[:, places].argmin(axis=1), examples[:, places].argmax(axis=1)], axis=1)
        low, high = basis[places[ends]]
        fields[group] = np.vstack([high - low, LEAST_VARIATION * high[:1]]).T
    count = max(each.shape[1] for each in fields)
    return np.hstack([each[:, np.arange(count) % each.shape[1]] for each in fields]).copy()
