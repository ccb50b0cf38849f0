"""One expression, evaluated at points that follow the grid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import InvalidInputError, at_values
from rocflow.solver.flow.expressions import Expression
from rocflow.solver.geometry.motion import OFFSET, SCALE, STILL, Motion
from rocflow.solver.mac.layout.layout import Layout

# Parameter values, and `t` for an unsteady flow. Each is a number, or a column `(cases, 1)`.
Scope = Mapping[str, Any]

_ROUND_OFF = 1e-12  # of what an expression gives nearby


@dataclass(frozen=True)
class Patch:
    """One expression at some points. `positions` says where its values go."""

    place: str
    expression: Expression
    x: Floats | float
    y: Floats | float
    positions: Any = None
    factors: Ints | None = None  # on a moving grid: the offset and scale of x, and of y
    is_signed: bool = True

    @classmethod
    def of(cls, motion: Motion, place: str, expression: Expression, points: Floats, positions: Any) -> "Patch":
        factors = None
        if motion.moves and expression.names & {"x", "y"}:
            factors = np.array([motion.factors(kind, axis, points) for axis in range(2) for kind in (OFFSET, SCALE)])
        return cls(place, expression, points[:, 0].copy(), points[:, 1].copy(), positions, factors)

    def known(self, scope: Scope, metric: Floats) -> Scope:
        if self.factors is None:
            return {**scope, "x": self.x, "y": self.y}
        moved = metric[self.factors]
        return {**scope, "x": moved[0] + moved[1] * self.x, "y": moved[2] + moved[3] * self.y}

    def evaluate(self, scope: Scope, metric: Floats = STILL) -> Any:
        known = self.known(scope, metric)
        with np.errstate(all="ignore"):
            values = self.expression.evaluate(known)
        if not np.isfinite(values).all():
            at = self._first_place(~np.isfinite(values), known)
            raise InvalidInputError(f"flow.{self.place} is not finite{at}; change the expression.")
        if not self.is_signed and np.min(values) < 0 and np.min(values) < -_ROUND_OFF * np.max(values):
            at = self._first_place(np.asarray(values == np.min(values)), known)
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
