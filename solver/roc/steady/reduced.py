"""The reduced steady problem at many parameter sets, as training solves it."""

from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.flow.parameters import ParameterSpace, Values, columns
from rocflow.solver.flow.spec import Spec
from rocflow.solver.roc import collocation
from rocflow.solver.roc.basis import GrowingBasis
from rocflow.solver.roc.points import jacobian_on, leverage, sample_rows
from rocflow.solver.roc.rows import Rows, collocate
from rocflow.solver.threads import side_by_side

# On cut or stretched cells the paper's 2n−1 points are too few. This many more for each vector are drawn by leverage.
_EXTRA_POINTS = 2
_LEAST_EXTRA = 16
_SETS_AT_ONCE = 12
_STALE = 1.15  # growth of the basis after which the rows' leverage is measured again


@dataclass(frozen=True)
class Known:
    """Full solutions at some parameters."""

    sets: list[Values]
    states: Floats


def loads(solver: Collocable, rows: Rows, sets: list[Values]) -> tuple[Floats, Floats, Floats]:
    """The diffusion, the inputs and the metric of each set."""
    scope, count = columns(sets), len(sets)
    metric = solver.poses(scope, count).metric
    inputs = solver.forcing(rows.inputs).of_sets(scope, metric, count)
    metrics = np.broadcast_to(metric, (count, metric.shape[-1])).copy()
    return np.array([solver.flow.diffusion(values) for values in sets]), inputs, metrics


def solve_sets(solver: Collocable, rows: Rows, sets: list[Values], c: Floats, tolerance: float) -> Floats:
    """Solve the reduced problem at each parameter set, updating `c` in place. Gives the indicators."""
    given = loads(solver, rows, sets)

    def solve(first: int) -> Floats:
        diffusions, inputs, metrics, coefficients = (each[first : first + _SETS_AT_ONCE] for each in (*given, c))
        return collocation.solve_many(rows.system, diffusions, inputs, metrics, coefficients, tolerance)

    return np.vstack(side_by_side(solve, range(0, len(sets), _SETS_AT_ONCE)))[:, 0 if solver.is_plain else 1]


def nearest(space: ParameterSpace, sets: list[Values], known: list[Values]) -> Ints:
    """For each of `sets`, the index of the closest of `known`."""
    points, others = (np.array([space.to_unit(values) for values in group]) for group in (sets, known))
    return np.array([np.argmin(((others - point) ** 2).sum(axis=1)) for point in points])


def row_shares(basis: GrowingBasis, known: Known) -> Floats:
    """Each row's leverage on `basis`, around a few known solutions."""
    weights, vectors = basis.norm.row_weights(basis.scales), np.ascontiguousarray(basis.vectors)
    pairs = zip(known.sets[:8], known.states, strict=False)
    return leverage(lambda pair: jacobian_on(basis.norm.solver, vectors, weights, *pair), pairs)


class Sampler:
    """Joins the greedy's points by those that the flow needs besides."""

    def __init__(self, spec: Spec, solver: Collocable) -> None:
        self._scheme, self._seed = solver.scheme, spec.training.seed
        self.per_vector = 0 if solver.is_plain else max(_EXTRA_POINTS, spec.training.extra_points)
        self._shares: Floats = np.zeros(0)
        self._measured_at = 0

    def measure(self, basis: GrowingBasis, known: Known) -> None:
        if self.per_vector and basis.size > _STALE * self._measured_at:
            self._shares, self._measured_at = row_shares(basis, known), basis.size

    def choose(self, basis: GrowingBasis, size: int, points: Ints) -> tuple[Ints, Floats]:
        weights = basis.norm.row_weights(basis.scales)
        if not self.per_vector:
            return points, weights[points]
        count = len(points) + self.per_vector * size + _LEAST_EXTRA
        rows, sampled = sample_rows(self._shares, count, np.random.default_rng(self._seed), points)
        return rows, weights[rows] * sampled

    def rows(self, basis: GrowingBasis, size: int, points: Ints) -> Rows:
        return collocate(self._scheme, basis.vectors[:, :size], *self.choose(basis, size, points))
