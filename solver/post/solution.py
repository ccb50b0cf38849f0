"""The one result type of the reduced and the full solvers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Ints, compiled_sums
from solver.flow.parameters import Values
from solver.flow.spec import Flow
from solver.geometry.grid import Grid
from solver.mac.forcing import wall_patch


@compiled_sums
def _combine(basis: Floats, coefficients: Floats) -> Floats:
    """`basis @ coefficients`. On such short rows, OpenBLAS takes four times as long."""
    state = np.empty(len(basis))
    for i in range(len(basis)):
        row, total = basis[i], 0.0
        for j in range(len(coefficients)):
            total += row[j] * coefficients[j]
        state[i] = total
    return state


class Part(NamedTuple):
    """Some frames of a solution, as combinations of a few states."""

    basis: Floats  # (nodes + cells, n)
    coefficients: Floats  # (frames in this part, n)
    frames: Ints | slice


@dataclass(slots=True)
class Solution:
    """Frames of one flow. No field is built until an output needs it."""

    flow: Flow
    grid: Grid
    values: Values
    times: Floats | None  # None for a steady flow, which has one frame
    parts: list[Part]
    error_estimate: tuple[float, float] | None = None  # velocity, pressure

    @property
    def frame_count(self) -> int:
        return 1 if self.times is None else len(self.times)

    def states(self) -> Floats:
        """Every frame's state, `(frames, nodes + cells)`."""
        states = np.empty((self.frame_count, self.grid.nodes + self.grid.cells))
        for basis, coefficients, frames in self.parts:
            states[frames] = _combine(basis, coefficients[0]) if len(coefficients) == 1 else coefficients @ basis.T
        return states

    def wall(self, side: str, along: Floats) -> Floats:
        """A wall's tangential velocity, `(frames, positions)`. Like the fields, it is linear between time steps."""
        patch, values = wall_patch(self.flow, side, along), np.zeros((self.frame_count, len(along)))
        if self.times is None or self.flow.time is None:
            return values + patch.evaluate(self.values)
        after, weight = self.flow.time.bracket(self.times)
        for steps, share in ((after, 1 - weight), (after - 1, weight)):
            t = np.maximum(steps, 1)[:, None] * self.flow.time.step
            values += (share * (steps > 0))[:, None] * patch.evaluate({**self.values, "t": t})
        return values
