"""A constrained minimum over a region, by SLSQP from several starts."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from rocflow.app.python.studies.formulas import Constraint, Formula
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
class _Visit:
    """The objective, and then each constraint's margin, at a point."""

    point: Floats
    values: Floats  # (1 + constraints,)
    slopes: Floats  # (1 + constraints, free)
    shortfalls: Floats  # (constraints,)

    @property
    def worst(self) -> float:
        return float(self.shortfalls.max(initial=0))

    @property
    def rank(self) -> tuple[float, float]:
        return (self.worst if self.worst > _FEASIBLE else 0.0), self.values[0] + _PENALTY * self.worst


class Search:
    """The result is the best of all the points visited, so it does not rest on SLSQP's own verdict."""

    def __init__(self, region: Region, objective: Formula, sign: float, constraints: list[Constraint]) -> None:
        self._region, self._constraints = region, constraints
        self._formulas = [objective, *(each.margin for each in constraints)]
        self._is_equality = np.array([each.is_equality for each in constraints], dtype=bool)
        self._visits: dict[bytes, _Visit] = {}
        self._path: list[Floats] = []  # of the present start
        self._bounds = [(0.0, 1.0)] * len(region.names)

        points, quantities = region.scan()
        scope = region.columns(points) | quantities
        values = np.array([np.broadcast_to(formula(scope), len(points)) for formula in self._formulas], dtype=float)
        usable = np.isfinite(values).all(axis=0)
        if not usable.any():
            raise InvalidInputError("The objective or a constraint has no finite value over these ranges.")
        self._scales = np.array([_spread(row) for row in values[:, usable]])
        self._scales[0] *= sign
        scaled = values[:, usable].T / self._scales
        self._ranked = points[usable][np.lexsort([scaled[:, 0], self._shortfalls(scaled).sum(axis=1)])]

    def run(self, count: int) -> Floats:
        starts = starting_points(self._ranked, count)
        for start in starts:
            self._from(start, self._descend)
        if self._visits and self._best.worst > _FEASIBLE:
            for start in [self._best.point, *starts]:
                self._from(start, self._approach)
            self._from(self._best.point, self._descend)
        if not self._visits:
            raise InvalidInputError("The objective or a constraint has no finite gradient over these ranges.")
        if self._best.worst > _FEASIBLE:
            raise InvalidInputError(self._why_infeasible())
        return self._best.point

    @property
    def _best(self) -> _Visit:
        return min(self._visits.values(), key=lambda visit: visit.rank)

    def _shortfalls(self, values: Floats) -> Floats:
        margins = values[..., 1:]
        return np.where(self._is_equality, np.abs(margins), np.maximum(-margins, 0))

    def _visit(self, point: Floats) -> _Visit:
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
        visit = _Visit(point, values, rows, self._shortfalls(values))
        is_refused = np.isnan([*quantities.values()]).all()  # the formulas may read only parameters
        if is_refused or not np.isfinite(values).all():  # SLSQP steps back from a large value
            return _Visit(point, np.append(1e6, np.full(len(values) - 1, -1e6)), visit.slopes, visit.shortfalls)
        self._visits[point.tobytes()] = visit
        return visit

    def _is_spent(self) -> bool:
        last = self._path[-_STALLED_QUERIES:]
        is_stalled = len(last) == _STALLED_QUERIES and np.ptp(last, axis=0).max() < _STALLED
        return is_stalled or len(self._path) >= _MOST_QUERIES * (len(self._bounds) + 1)

    def _from(self, start: Floats, method: Callable[[Floats], None]) -> None:
        self._path = []
        with suppress(_Stop):
            method(start)

    def _descend(self, start: Floats) -> None:
        def constraint(k: int) -> dict[str, object]:
            is_equality = self._is_equality[k - 1]
            return {
                "type": "eq" if is_equality else "ineq",
                "fun": lambda point: self._visit(point).values[k] - (0 if is_equality else _CLEARANCE),
                "jac": lambda point: self._visit(point).slopes[k].copy(),
            }

        optimize.minimize(
            lambda point: self._visit(point).values[0],
            start,
            jac=lambda point: self._visit(point).slopes[0].copy(),
            method="SLSQP",
            bounds=self._bounds,
            constraints=[constraint(k) for k in range(1, len(self._formulas))],
            tol=_TOLERANCE,
        )

    def _approach(self, start: Floats) -> None:
        """Toward the constraints, whatever the objective."""

        def squares(point: Floats) -> tuple[float, Floats]:
            visit = self._visit(point)
            missed = np.where(self._is_equality, visit.values[1:], np.minimum(visit.values[1:], 0))
            return float(missed @ missed), 2 * missed @ visit.slopes[1:]

        optimize.minimize(squares, start, jac=True, method="L-BFGS-B", bounds=self._bounds, tol=1e-14)

    def _why_infeasible(self) -> str:
        best = self._best
        missed = zip(self._constraints, best.shortfalls, self._scales[1:], strict=True)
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
