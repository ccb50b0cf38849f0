"""The scales of the Reynolds number between a fitted model's samples."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.readable import FlowScales

_AT_REST = 1e-6  # of the largest speed. A logarithm would make too much of a sample that is slower


class SampleScales:
    def __init__(self, table: Floats) -> None:
        """A row of `FlowScales` for each sample that keeps its fields."""
        sizes, self._is_through = table[:, :2], table[:, 2] > 0
        self._is_logged = bool((sizes > _AT_REST * sizes.max(axis=0)).all())
        self._values = np.log(sizes) if self._is_logged else sizes

    def at(self, weights: Floats) -> FlowScales:
        found = weights @ self._values
        speed, length = (np.exp(found) if self._is_logged else np.abs(found)).tolist()
        return FlowScales(speed, length, bool(self._is_through[weights.argmax()]))
