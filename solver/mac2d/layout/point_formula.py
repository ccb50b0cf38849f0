"""One expression, evaluated at points that follow the grid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.solution import STILL
from rocflow.solver.errors import InvalidInputError, at_values
from rocflow.solver.flow.expressions import COORDINATES, Expression
from rocflow.solver.flow.sides import AXES
from rocflow.solver.flow.switches import Extent, Pieces, Switch, crossed, pieces, switches_of
from rocflow.solver.grid.motion import OFFSET, SCALE, Motion
from rocflow.solver.mac2d.given import Given
from rocflow.solver.mac2d.layout.layout import Layout

# Parameter values, and `t` for an unsteady flow. Each is a number, or a column `(cases, 1)`.
Scope = Mapping[str, Any]

AVERAGING_EDITION = 3  # before it, every input was its value at one point
_ROUND_OFF = 1e-12  # of what an expression gives nearby


@dataclass(frozen=True)
class PointFormula:
    """One expression at some points. `positions` says where its values go."""

    place: str
    expression: Expression
    x: Floats | float
    y: Floats | float
    positions: Any = None
    factors: Ints | None = None  # on a moving grid: the offset and scale of x, and of y
    is_signed: bool = True
    switches: tuple[Switch, ...] = ()  # those that may turn within `extents`
    extents: tuple[Extent, ...] = ()  # of the points, on the reference grid and in time
    profile: Callable[[Floats], Floats] | None = None  # as in `Given`

    @classmethod
    def of(cls, motion: Motion, place: str, expression: Expression, points: Floats, positions: Any) -> "PointFormula":
        factors = None
        if motion.moves and expression.names & {"x", "y"}:
            factors = np.array([motion.factors(kind, axis, points) for axis in range(2) for kind in (OFFSET, SCALE)])
        return cls(place, expression, points[:, 0].copy(), points[:, 1].copy(), positions, factors)

    @classmethod
    def averaging(
        cls, layout: Layout, given: Given, chosen: Ints | slice, positions: Any, timed: bool = True
    ) -> "PointFormula":
        """At some of an input's points, each with the mean over its reach, and if `timed` over the step before."""
        formula = cls.of(layout.motion, given.place, given.expression, given.points[chosen], positions)
        if profile := given.profile:
            formula = replace(formula, profile=lambda metric: profile(metric)[..., chosen])
        switches, time = switches_of(given.expression.tree), layout.flow.time
        if not switches or layout.flow.placement.edition < AVERAGING_EDITION:
            return replace(formula, is_signed=given.is_signed)
        extents = [Extent({"t": time.step}, before=1.0)] if time and timed else []
        for vectors, before in given.reaches:
            runs = {name: run for name, run in zip(AXES, vectors[chosen].T, strict=True) if run.any()}
            extents.append(Extent(runs, before[chosen]))
        turning, extents = crossed(switches, extents)
        return replace(formula, is_signed=given.is_signed, switches=tuple(turning), extents=tuple(extents))

    def known(self, scope: Scope, metric: Floats) -> Scope:
        if self.factors is None:
            return {**scope, "x": self.x, "y": self.y}
        moved = metric[self.factors] if metric.ndim == 1 else metric[:, self.factors].swapaxes(0, 1)
        return {**scope, "x": moved[0] + moved[1] * self.x, "y": moved[2] + moved[3] * self.y}

    def unchecked(self, scope: Scope, metric: Floats) -> Any:
        return self._means(scope, metric) * self.profile(metric) if self.profile else self._means(scope, metric)

    def has_moving_jumps(self, metric: Floats) -> bool:
        """Whether the grid carries its points past a switch. It may move along an axis that the expression ignores."""
        if not self.switches or self.factors is None:
            return False
        factors, at_rest = self._factors_read
        return bool((np.abs(metric.take(factors, axis=-1) - at_rest) > _ROUND_OFF).any())  # a failed pose is NaN

    @cached_property
    def _factors_read(self) -> tuple[Ints, Floats]:
        """With their values on the reference grid: 0 for an offset, and 1 for a scale."""
        assert self.factors is not None
        rows = [2 * axis + kind for axis, name in enumerate(AXES) if name in self.expression.names for kind in (0, 1)]
        factors, firsts = np.unique(self.factors[rows], return_index=True)
        return factors, firsts // self.factors.shape[1] % 2 * 1.0

    @cached_property
    def _unmoved(self) -> "PointFormula":
        return replace(self, factors=None)

    def _means(self, scope: Scope, metric: Floats) -> Any:
        if self.switches and self.factors is not None and not self.has_moving_jumps(metric):
            return self._unmoved._means(scope, metric)
        known = self.known(scope, metric)
        values = self.expression.evaluate(known)
        if not self.switches:
            return values
        if self._still_pieces is not None and np.ndim(values) == 1:  # not for columns of cases
            return self._still_pieces.mean(self.expression, values, scope)
        read = {name: known[name] for name in known if name in self.expression.tree.names or name in COORDINATES}
        return pieces(self.switches, self._extents_at(scope, metric), read).mean(self.expression, values, {})

    @cached_property
    def _still_pieces(self) -> Pieces | None:
        """If no parameter and no time moves a jump, a query need not look for it."""
        if self.factors is not None or any(each.level.tree.names - {*AXES} for each in self.switches):
            return None
        return pieces(self.switches, self.extents, {"x": self.x, "y": self.y})

    def _extents_at(self, scope: Scope, metric: Floats) -> list[Extent]:
        """They stretch with the grid. The initial state has no step before it."""
        growth: dict[str, Any] = {"x": 1.0, "y": 1.0, "t": np.greater(scope.get("t", 0), 0)}
        if self.factors is not None:
            growth |= {"x": metric[self.factors[1]], "y": metric[self.factors[3]]}
        return [
            each._replace(run={name: run * growth[name] for name, run in each.run.items()}) for each in self.extents
        ]

    def evaluate(self, scope: Scope, metric: Floats = STILL) -> Any:
        with np.errstate(all="ignore"):
            values = self.unchecked(scope, metric)
        if not np.isfinite(values).all():
            at = self._first_place(~np.isfinite(values), self.known(scope, metric))
            raise InvalidInputError(f"flow.{self.place} is not finite{at}; change the expression.")
        if not self.is_signed and np.min(values) < 0 and np.min(values) < -_ROUND_OFF * np.max(values):
            at = self._first_place(np.asarray(values == np.min(values)), self.known(scope, metric))
            raise InvalidInputError(f"flow.{self.place} is {np.min(values):g}{at}; it cannot be negative.")
        return values

    def _first_place(self, faulty: np.ndarray, known: Scope) -> str:
        """` at x=1, Re=20`: what the expression reads where it is first at fault."""
        first, names = np.flatnonzero(faulty)[0], dict.fromkeys(["x", "y", *known])
        used = {name: known[name] for name in names if name in self.expression.names}
        return at_values({name: np.broadcast_to(item, faulty.shape).flat[first] for name, item in used.items()})


def is_significant(layout: Layout, expression: Expression, size: float, scope: Scope) -> bool:
    """Whether a value of this size is more than a zero with rounding, as `sin(pi * y)` is at y = 1."""
    shares = np.linspace(0.03, 0.97, 16)
    nearby = {name: value * 1.01 for name, value in scope.items()}
    nearby |= {"x": layout.grid.width * shares, "y": layout.grid.height * shares[:, None]}
    with np.errstate(all="ignore"):
        return bool(size > _ROUND_OFF * np.nan_to_num(np.abs(expression.evaluate(nearby)), posinf=0).max())
