"""The paper's greedy training (Algorithms 1 to 4), for steady and unsteady flows alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.report import Choice, FieldErrors, History, PointKind, Stage
from rocflow.solver.equations.residual import VALUE
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.roc.basis import GrowingBasis
from rocflow.solver.roc.norm import Norm
from rocflow.solver.roc.points import Eim, Geim, inverse_cdf

_ENRICHMENT_STEP = 10
_RETRIES = 4  # snapshots that may add nothing new before the greedy gives up


@dataclass(frozen=True)
class Worst:
    """The training case with the largest indicator, and the reduced solution there."""

    values: Values
    t: float | None
    indicator: float
    state: Floats
    rate: Floats | None = None  # the state's backward difference in time


class Sweep(Protocol):
    """The training set, as the greedy sees it."""

    def evaluate(self, basis: GrowingBasis, rows: Ints) -> Worst | None:
        """Solve the reduced problem everywhere, and give the worst case not yet chosen."""
        ...

    def snapshot(self, worst: Worst) -> Floats:
        """The full solution for a case, which is never offered again."""
        ...


class Greedy:
    """A basis and its collocation points, grown one snapshot at a time."""

    def __init__(
        self, spec: Spec, norm: Norm, sweep: Sweep, first: Worst, capacity: int, scales: Floats | None = None
    ) -> None:
        self._spec, self._sweep = spec, sweep
        self.norm, self._solver, self.scheme = norm, norm.solver, norm.solver.scheme
        self._geim, self._eim = Geim(), Eim()
        self._free = self.scheme.has_equation.copy()
        self._points: list[tuple[int, PointKind]] = []
        self.capacity = max(1, min(capacity, (int(self._free.sum()) + 1) // 2))
        self.stages: list[Stage] = []
        self.chosen: list[Choice] = []
        state = sweep.snapshot(first)
        scales = self.norm.scales(self.norm.variations(state)) if scales is None else scales
        self.basis = GrowingBasis(self.norm, scales if state.any() else np.ones(len(scales)), self.capacity)
        self._weights = norm.row_weights(self.basis.scales)
        self.worst: Worst | None = None
        self.extend(first, state if state.any() else norm.primitives.placeholder())

    @property
    def rows(self) -> Ints:
        return np.array([row for row, _ in self._points], dtype=np.int64)

    @property
    def can_grow(self) -> bool:
        return self.basis.size < self.capacity and int(self._free.sum()) >= 2

    def grow(self, finished: Callable[[Worst, Floats], bool]) -> None:
        """Add the worst case's snapshot, again and again, until `finished(worst, snapshot)` or nothing is left."""
        retries = _RETRIES
        while self.worst is not None and self.can_grow and retries:
            worst = self.worst
            state = self._sweep.snapshot(worst)
            if not self.extend(worst, state):
                retries -= 1
                self.worst = self._sweep.evaluate(self.basis, self.rows)
            if finished(worst, state):
                return

    def extend(self, case: Worst, state: Floats) -> bool:
        """Take one snapshot, with its GEIM and EIM points. False if the basis already spans it."""
        if not self.basis.extend(state):
            return False
        time, metric = self._spec.flow.time, self._solver.pose(case.values).metric
        scope = case.values if case.t is None else {**case.values, "t": case.t}
        operators, diffusion = self.scheme.at(metric), self._spec.flow.diffusion(case.values)
        inputs = self._solver.forcing().inputs(scope, metric)
        slopes = operators.slopes(operators.read(state, inputs), diffusion, 1 / time.step if time else 0, newton=False)
        picard = operators.linearise(slopes * self._weights)
        self._add(self._geim.select(self.basis.vectors[: self.scheme.fields], picard, self._free), "geim")
        if self.basis.size > 1:
            rate = None if case.rate is None else operators.read(case.rate, inputs)[VALUE]
            residual = operators.residual(operators.read(case.state, inputs), diffusion, rate)
            self._add(self._eim.select(residual * self._weights, self._free), "eim")
        self.worst = self._sweep.evaluate(self.basis, self.rows)
        if time and self._spec.training.enrichment:
            self._enrich()
        indicator = self.worst.indicator if self.worst and np.isfinite(self.worst.indicator) else None
        self.stages.append(Stage(n=self.basis.size, points=len(self._points), indicator=indicator))
        self.chosen.append(Choice(parameters=case.values, t=case.t))
        return True

    def _add(self, row: int, kind: PointKind) -> None:
        self._points.append((row, kind))
        self._free[row] = False

    def _enrich(self) -> None:
        """Algorithm 3: add points from the last residual until the indicator has grown by at most γ.

        Each try replaces the one before it. With one point the indicator is zero, so the test starts at n = 3.
        """
        options, size = self._spec.training, self.basis.size
        if size < 3 or self._eim.latest is None:
            return
        previous = self.stages[-1].indicator
        allowed = options.gamma[size >= options.gamma_switch] * (np.inf if previous is None else previous)
        most = min(options.n_adap_max, int(np.count_nonzero(self._free)))
        if options.max_points:
            most = min(most, options.max_points - len(self._points) - 2 * (self.capacity - size))
        count = 0
        added: Ints = np.zeros(0, dtype=np.int64)
        while self.worst and not self.worst.indicator < allowed and count < most:
            count = min(count + _ENRICHMENT_STEP, most)
            added = inverse_cdf(self._eim.latest, self._free, options.p_adap, count)
            self.worst = self._sweep.evaluate(self.basis, np.concatenate([self.rows, added]))
        for row in added.tolist():
            self._add(row, "enrichment")

    def rows_at(self, size: int) -> Ints:
        """The points that the basis had at an earlier size."""
        return self.rows[: self.stages[size - 1].points]

    def history(self, errors: dict[int, Floats], size: int) -> History:
        """The record of a run whose model keeps `size` vectors, with the `errors` measured at some sizes."""
        kinds: list[PointKind] = ["geim", "eim", "enrichment"]
        rows = self.rows_at(size)
        points = {kind: self.scheme.points(rows[[k == kind for _, k in self._points[: len(rows)]]]) for kind in kinds}
        for n, error in errors.items():
            if np.isfinite(error).all():
                self.stages[n - 1].error = FieldErrors.of(self.norm.groups, error)
        return History(history=self.stages, chosen=self.chosen[:size], collocation=points)
