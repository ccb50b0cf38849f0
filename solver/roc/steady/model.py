"""A trained steady model."""

import math

import numpy as np

from solver.arrays import Floats
from solver.errors import ConvergenceError, describe
from solver.flow.parameters import ParameterSpace, Values
from solver.flow.spec import Spec
from solver.geometry.grid import Grid
from solver.mac.forcing import Forcing
from solver.post.solution import Part, Solution
from solver.roc.arrays import Arrays, Reader
from solver.roc.steady import online as steady_online
from solver.roc.steady.online import Checker, Start

ESTIMATE_FLOOR = 1e-10  # the full solver's own accuracy
_EVERY_FRAME = slice(None)


class SteadyModel:
    """Immutable, and safe to share between threads."""

    def __init__(self, spec: Spec, arrays: Arrays) -> None:
        self.spec, self.space, self.grid = spec, ParameterSpace(spec.parameters), Grid.of(spec.flow)
        read, dimension = Reader(arrays, self.grid), self.space.dimension
        self.basis = read.basis("basis")
        n = self.basis.shape[1]
        self._rows, rows = read.collocation("", n)
        further, further_rows = read.collocation("checker.", n)
        self._forcing = Forcing(spec.flow, np.concatenate([rows, further_rows]))

        degrees = read.take("start.degrees", None, dimension, dtype=np.int64)
        read.require(len(degrees) and ((degrees >= 0) & (degrees < 1000)).all(), "start.degrees")
        anchors = read.take("start.anchors", None, dimension + 1)
        inverses = read.take("start.inverses", None, len(rows), n, dtype=np.float32)
        read.require(len(anchors) and len(inverses) in (0, len(anchors)), "start.inverses")
        polynomial = read.take("start.polynomial", len(degrees), n).astype(np.float32)
        self._start = Start(degrees, polynomial, anchors, inverses, read.take("start.tolerance", 1).item())

        richer = read.take("checker.inverses", len(anchors), len(rows) + len(further_rows), None, dtype=np.float32)
        errors = read.take("checker.errors", richer.shape[2], None, dtype=np.float32)
        peaks = read.take("checker.peaks", n, None)
        read.require(len(errors) >= n and min(errors.shape[1], peaks.shape[1]) >= 2, "checker.errors")
        self._checker = Checker(further, richer, errors, peaks, read.take("checker.factors", 2))

    def solve(
        self, values: Values, times: Floats | None = None, *, estimate: bool = True, smooth: bool = False
    ) -> Solution:
        """The reduced solution. A `smooth` one is slower, and is fit for finite differences in the parameters."""
        self.space.require_inside(values)
        wall, force = self._forcing.wall(values), self._forcing.force(values)
        coefficients, velocity, pressure = steady_online.solve(
            self._rows, self._start, self._checker, self.space.to_unit(values), 1 / values["Re"], wall, force,
            estimate, smooth,
        )  # fmt: skip
        if not len(coefficients) or not math.isfinite(velocity + pressure):
            raise ConvergenceError(
                f"The reduced solve did not converge at {describe(values)}; "
                "use solver 'fom' or 'auto', or train a larger model."
            )
        errors = (velocity + ESTIMATE_FLOOR, pressure + ESTIMATE_FLOOR) if estimate else None
        return Solution(self.spec.flow, self.grid, values, None, [Part(self.basis, coefficients, _EVERY_FRAME)], errors)
