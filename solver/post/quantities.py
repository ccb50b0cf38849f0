"""The spec's quantities, from the surfaces' values and from probes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.quantities import surface_symbols
from rocflow.solver.post.probes.points import probe, probed
from rocflow.solver.post.solution import Solution


class Quantities:
    """A quantity is a function of *readings*: some of the surfaces' values, and then some fields at points."""

    def __init__(self, flow: Flow, texts: Mapping[str, str]) -> None:
        self._flow, self._texts, self.names = flow, dict(texts), list(texts)
        self._expressions = [parse(text, True) for text in texts.values()]
        symbols, used = surface_symbols(flow), {name for each in self._expressions for name in each.names}
        self.surface_places = np.array([k for k, symbol in enumerate(symbols) if symbol in used], dtype=np.int64)
        self._samples = [sample for each in self._expressions for sample in each.samples]
        self.sampled_fields = np.array([probed(flow).index(each.field) for each in self._samples], dtype=np.int64)
        self._order = np.arange(len(self._samples))
        self._keys = [symbols[k] for k in self.surface_places] + [each.key for each in self._samples]
        self.each_reading = np.eye(len(self._keys))[:, None, :]
        axes = [axis for each in self._samples for axis in each.point]
        self.reads_fixed_points = not any(axis.names or axis.optional_names for axis in axes)
        self._fixed_points = None
        self._fixed_points = self.points({}) if self.reads_fixed_points else None

    def __reduce__(self) -> tuple[Any, ...]:
        return Quantities, (self._flow, self._texts)

    def points(self, values: Values) -> Floats:
        if self._fixed_points is not None:
            return self._fixed_points
        with np.errstate(all="ignore"):
            return np.reshape([float(axis.evaluate(values)) for each in self._samples for axis in each.point], (-1, 2))

    def readings(self, solution: Solution, surfaces: Floats | None) -> Floats:
        """`(frames, readings)`. A point that has no fluid gives NaN."""
        readings, first = np.empty((solution.frame_count, len(self._keys))), len(self.surface_places)
        if surfaces is not None:
            readings[:, :first] = surfaces.reshape(len(surfaces), -1)[:, self.surface_places]
        if self._samples:
            points, grid = self.points(solution.values), solution.layout.grid
            if solution.layout.plain:  # its probes are not checked
                outside = np.asarray(~((points >= 0) & (points <= [grid.width, grid.height])).all(axis=1))
                values = np.where(outside, np.nan, probe(solution, np.where(outside[:, None], 0, points)))
            else:
                values = probe(solution, points)
            readings[:, first:] = values[:, self.sampled_fields, self._order]
        return readings

    def evaluate(self, values: Values, times: Floats | None, readings: Floats) -> Floats:
        """`(frames, quantities)`."""
        scope, result = {**values, "t": times}, np.empty((len(readings), len(self.names)))
        scope.update(zip(self._keys, readings.T, strict=True))
        with np.errstate(all="ignore"):
            for k, expression in enumerate(self._expressions):
                result[:, k] = expression.evaluate(scope)
        return result
