"""Constrained minima over a region, by SLSQP from several starts."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize

from rocflow.app.python.studies.formulas import Constraint, Objective
from rocflow.app.python.studies.region import Region, starting_points
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, describe

# The objective and the constraints are measured in their own spreads over the region.
_TOLERANCE = 1e-9  # a smooth model reaches it; on a noisy one, the search ends when its steps stall
_STALLED, _STALLED_QUERIES = 1e-4, 6  # so many in a row within this distance, in the unit cube
_MOST_QUERIES = 40  # from one start, for each free parameter and one more
_CLEARANCE = 1e-7  # kept from an inequality's edge, so that rounding leaves it true
_FEASIBLE = 1e-5  # a shortfall within the models' noise
_PENALTY = 100  # on such a shortfall, so that a point with none is preferred


class _Stop(Exception):
    """Ends one start."""


@dataclass(frozen=True)
class Aim:
    """What is minimised: the largest of some weighted sums of the objectives, each less its offset."""

    weights: Floats  # (sums, objectives)
    offsets: Floats  # (sums,)

    @classmethod
    def weighted(cls, weights: Sequence[float] | Floats) -> "Aim":
        return cls(np.array([weights], dtype=float), np.zeros(1))

    def sums(self, objectives: Floats) -> Floats:
        return objectives @ self.weights.T - self.offsets

    def __call__(self, objectives: Floats) -> Floats:
        return np.asarray(self.sums(objectives).max(axis=-1))


@dataclass(frozen=True)
class Visit:
    """A point, with the objectives and each constraint's margin there. Less of an objective is better."""

    point: Floats
    objectives: Floats
    objective_slopes: Floats  # (objectives, free)
    margins: Floats
    margin_slopes: Floats  # (constraints, free)
    shortfalls: Floats  # (constraints,)
    worst: float  # of the shortfalls

    @property
    def is_feasible(self) -> bool:
        return self.worst <= _FEASIBLE


class Search:
    """A result is the best of all the points visited, for any aim, so it does not rest on SLSQP's own verdict."""

    def __init__(self, region: Region, objectives: list[Objective], constraints: list[Constraint]) -> None:
        self._region, self._constraints, self._count = region, constraints, len(objectives)
        self._formulas = [*(each.formula for each in objectives), *(each.margin for each in constraints)]
        self._is_equality = np.array([each.is_equality for each in constraints], dtype=bool)
        self._visits: dict[bytes, Visit] = {}
        self._path: list[Floats] = []  # of the present start
        self._bounds = [(0.0, 1.0)] * len(region.names)

        points, quantities = region.scan()
        scope = region.columns(points) | quantities
        values = np.array([np.broadcast_to(formula(scope), len(points)) for formula in self._formulas], dtype=float)
        usable = np.isfinite(values).all(axis=0)
        if not usable.any():
            raise InvalidInputError("The objective or a constraint has no finite value over these ranges.")
        self._scales = np.array([_spread(row) for row in values[:, usable]])
        self._scales[: self._count] *= [each.sign for each in objectives]
        self._scanned = points[usable]
        self._scanned_objectives, margins = np.hsplit(values[:, usable].T / self._scales, [self._count])
        self._scanned_shortfalls = self._shortfalls(margins).sum(axis=1)

    def run(self, aim: Aim, count: int) -> Visit:
        """From the best `count` points of the scan."""
        ranked = self._scanned[np.lexsort([aim(self._scanned_objectives), self._scanned_shortfalls])]
        starts = starting_points(ranked, count)
        for start in starts:
            self._from(start, partial(self._descend, aim, _TOLERANCE))
        if self._visits and not self.best(aim).is_feasible:
            for start in [self.best(aim).point, *starts]:
                self._from(start, self._approach)
            self.improve(aim)
        if not self._visits:
            raise InvalidInputError("The objective or a constraint has no finite gradient over these ranges.")
        if not (best := self.best(aim)).is_feasible:
            raise InvalidInputError(self._why_infeasible(best))
        return best

    def improve(self, aim: Aim, guess: Floats | None = None, tolerance: float = _TOLERANCE) -> Visit:
        """From a `guess`; and from the best point that was scanned or visited, unless the guess led to a better one."""
        descend, before = partial(self._descend, aim, tolerance), set(self._visits)
        if guess is not None:
            self._from(guess, descend)
        found = self._visits.keys() - before
        scanned = np.where(self._scanned_shortfalls == 0, aim(self._scanned_objectives), np.inf)
        if scanned.min() < aim(self.best(aim).objectives):
            self._from(self._scanned[scanned.argmin()], self._visit)
        if (start := self.best(aim).point).tobytes() not in found:
            self._from(start, descend)
        return self.best(aim)

    def best(self, aim: Aim) -> Visit:
        visits = list(self._visits.values())
        worst = np.array([visit.worst for visit in visits])
        values = aim(np.array([visit.objectives for visit in visits])) + _PENALTY * worst
        return visits[np.lexsort([values, np.where(worst > _FEASIBLE, worst, 0)])[0]]

    def _shortfalls(self, margins: Floats) -> Floats:
        return np.where(self._is_equality, np.abs(margins), np.maximum(-margins, 0))

    def _visit(self, point: Floats) -> Visit:
        region = self._region
        point = region.snapped(point)
        if visit := self._visits.get(point.tobytes()):
            return visit
        if self._is_spent() or not np.isfinite(point).all():
            raise _Stop
        self._path.append(point)
        quantities, slopes = region.with_slopes(point)
        scope = region.values(point) | quantities
        held = {name: np.zeros(len(point)) for name in region.fixed}
        slopes = held | dict(zip(region.names, np.diag(region.stretch(point)), strict=True)) | slopes
        values = np.array([formula(scope) for formula in self._formulas]) / self._scales
        rows = np.array([np.broadcast_to(formula.slopes(scope, slopes), len(point)) for formula in self._formulas])
        rows = np.nan_to_num(rows, posinf=0, neginf=0) / self._scales[:, None]
        objectives, margins = np.split(values, [self._count])
        objective_slopes, margin_slopes = np.split(rows, [self._count])
        shortfalls = self._shortfalls(margins)
        visit = Visit(
            point, objectives, objective_slopes, margins, margin_slopes, shortfalls, shortfalls.max(initial=0)
        )
        is_refused = np.isnan([*quantities.values()]).all()  # the formulas may read only parameters
        if is_refused or not np.isfinite(values).all():  # SLSQP steps back from a large value
            return replace(visit, objectives=np.full_like(objectives, 1e6), margins=np.full_like(margins, -1e6))
        self._visits[point.tobytes()] = visit
        return visit

    def _is_spent(self) -> bool:
        last = self._path[-_STALLED_QUERIES:]
        is_stalled = len(last) == _STALLED_QUERIES and np.ptp(last, axis=0).max() < _STALLED
        return is_stalled or len(self._path) >= _MOST_QUERIES * (len(self._bounds) + 1)

    def _from(self, start: Floats, method: Callable[[Floats], object]) -> None:
        self._path = []
        with suppress(_Stop):
            method(start)

    def _descend(self, aim: Aim, tolerance: float, start: Floats) -> None:
        """The largest of several sums has corners. So a last unknown is minimised, which none of them may pass."""
        free, has_level = len(start), len(aim.offsets) > 1
        last = np.eye(free + has_level)[-1]

        def at(unknowns: Floats) -> Visit:
            return self._visit(unknowns[:free])

        def widened(slopes: Floats) -> Floats:
            return np.hstack([slopes, np.zeros((len(slopes), int(has_level)))])

        def constraint(k: int) -> dict[str, object]:
            is_equality = self._is_equality[k]
            return {
                "type": "eq" if is_equality else "ineq",
                "fun": lambda x: at(x).margins[k] - (0 if is_equality else _CLEARANCE),
                "jac": lambda x: widened(at(x).margin_slopes)[k],
            }

        below_level = {
            "type": "ineq",
            "fun": lambda x: x[-1] - aim.sums(at(x).objectives),
            "jac": lambda x: last - widened(aim.weights @ at(x).objective_slopes),
        }
        optimize.minimize(
            lambda x: x[-1] if has_level else aim(at(x).objectives),
            np.append(start, [aim(at(start).objectives)] * has_level),
            jac=lambda x: last.copy() if has_level else aim.weights[0] @ at(x).objective_slopes,
            method="SLSQP",
            bounds=[*self._bounds, *[(None, None)] * has_level],
            constraints=[*map(constraint, range(len(self._constraints))), *[below_level] * has_level],
            tol=tolerance,
        )

    def _approach(self, start: Floats) -> None:
        """Toward the constraints, whatever the objective."""

        def squares(point: Floats) -> tuple[float, Floats]:
            visit = self._visit(point)
            missed = np.where(self._is_equality, visit.margins, np.minimum(visit.margins, 0))
            return float(missed @ missed), 2 * missed @ visit.margin_slopes

        optimize.minimize(squares, start, jac=True, method="L-BFGS-B", bounds=self._bounds, tol=1e-14)

    def _why_infeasible(self, best: Visit) -> str:
        missed = zip(self._constraints, best.shortfalls, self._scales[self._count :], strict=True)
        misses = [f"'{each.text}' by {share * scale:.4g}" for each, share, scale in missed if share > _FEASIBLE]
        return (
            f"The problem is infeasible: the nearest point, {describe(self._region.values(best.point))}, misses the "
            f"constraint {' and '.join(misses)}; relax the constraints, or widen the ranges."
        )


def _spread(values: Floats) -> float:
    """Between the quartiles, which a pole does not swamp. Never zero."""
    low, high = np.quantile(values, [0.25, 0.75])
    size = np.median(np.abs(values))
    return float(max(high - low, 1e-6 * size) or np.ptp(values) or 1.0)
