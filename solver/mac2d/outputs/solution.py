"""Frames of a flow, with the layout of their states."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.solution import Basis, Pose, States
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.sides import Side
from rocflow.solver.grid.grid import Grid
from rocflow.solver.kernels import sparing
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.point_formula import PointFormula, Scope

_CACHE_BYTES = 8e6  # combining a larger basis is bound by memory
_MOST_HEAVY = 0.7  # of the vectors. With more in double precision, a second copy saves too little


class Basis2d(Basis):
    def __init__(self, layout: Layout, vectors: Floats) -> None:
        super().__init__(vectors)
        self.layout = layout

    def combine(self, coefficients: Floats) -> Floats:
        is_bound_by_memory = self.layout.plain and self.vectors.nbytes > _CACHE_BYTES
        if not is_bound_by_memory or self.heavy >= _MOST_HEAVY * len(coefficients) or sparing():
            return super().combine(coefficients)
        heavy, light = self.shared(_in_two_precisions)
        state: Floats = coefficients[: self.heavy] @ heavy
        state += coefficients[self.heavy :].astype(np.float32) @ light
        return state


def _in_two_precisions(basis: Basis) -> tuple[Floats, Floats]:
    heavy, light = np.split(basis.vectors.T, [basis.heavy])
    return np.ascontiguousarray(heavy), np.ascontiguousarray(light, np.float32)


class AtRest(NamedTuple):
    """A `Placed` with no state."""

    values: Values
    layout: Layout
    pose: Pose


class Placed(Protocol):
    """A flow on its grid at some parameters, whether or not it has a state."""

    @property
    def values(self) -> Values: ...
    @property
    def layout(self) -> Layout: ...
    @property
    def pose(self) -> Pose: ...


@dataclass(kw_only=True)
class Solution(States[Basis2d]):
    layout: Layout

    @property
    def grid(self) -> Grid:
        """At these parameters."""
        return self.layout.domain.grid_at(self.pose)

    def given(self, evaluate: Callable[[Scope], Any], count: int) -> Floats:
        """Values from the spec's expressions, `(frames, count)`. Like the fields, they are linear between steps."""
        values, time = np.zeros((self.frame_count, count)), self.flow.time
        if self.times is None or time is None:
            return values + evaluate(self.values)
        after, weight = time.bracket(self.times)
        first = int(self.flow.initial is None)  # a flow that starts from rest has none at step 0
        for steps, share in ((after, 1 - weight), (after - 1, weight)):
            t = np.maximum(steps, first)[:, None] * time.step
            values += (share * (steps >= first))[:, None] * evaluate({**self.values, "t": t})
        return values

    def wall(self, side: Side, along: Floats) -> Floats:
        """A wall's tangential velocity in a plain flow, `(frames, positions)`."""
        grid, given = self.layout.grid, self.layout.inputs.get(side.tangential_place)
        if given is None:
            return np.zeros((self.frame_count, len(along)))
        across = side.position((grid.width, grid.height))
        point: tuple[Any, Any] = (along, across) if side.axis else (across, along)
        return self.given(PointFormula(given.place, given.expression, *point).evaluate, len(along))
