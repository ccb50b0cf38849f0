"""The spec's quantities, from the surfaces' values, from probes, and from the fields over places."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import probed
from rocflow.solver.core.readable import Readable
from rocflow.solver.flow.definitions import Definitions
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression, parse
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.quantities import (
    evaluation_order,
    quantities_at_places,
    readable,
    surface_keys,
    surface_symbols,
)
from rocflow.solver.post.places.reducers import Extreme, reducer_for
from rocflow.solver.post.statistics import Statistics


class _Step(NamedTuple):
    column: int
    key: str | None  # by which later steps read it
    expression: Expression


class Quantities:
    """A quantity is a function of *readings*: some surfaces' values, some fields at points, and some over places.

    The signals of the statistics are quantities too, which have no `names`.
    """

    def __init__(
        self,
        flow: Flow,
        texts: Mapping[str, str],
        parameters: Collection[str] = (),
        statistics: Mapping[str, str] | None = None,
    ) -> None:
        self._arguments, self.names = (flow, dict(texts), list(parameters), statistics), list(texts)
        self.statistics = Statistics(statistics, parameters, is_forced="t" in flow.used_names()) if statistics else None
        spelling = {name: key for key, name in readable(texts, parameters).items()}
        texts = {**texts, **(self.statistics.signals if self.statistics else {})}
        columns = {name: k for k, name in enumerate(texts)}
        order = evaluation_order(texts, parameters)
        self._steps = [_Step(columns[name], spelling.get(name), parse(texts[name], True)) for name in order]

        expressions = [parse(text, True) for text in texts.values()]
        reductions = {each.key: each for step in self._steps for each in step.expression.reductions}
        not_fields = {*parameters, *quantities_at_places(texts, flow)}
        self.reducers = [reducer_for(each, flow, not_fields) for each in reductions.values()]
        used = {name for each in expressions for name in each.names}.union(*(each.reads for each in self.reducers))
        symbols = {symbol: place for symbol, place in surface_symbols(flow).items() if symbol in used}
        self.surface_places = np.array([*symbols.values()], dtype=np.int64)
        self.reads_sections = bool((self.surface_places >= len(flow.surface_names) * len(surface_keys(flow))).any())
        self._samples = [sample for each in expressions for sample in each.samples]
        self.sampled_fields = np.array([probed(flow).index(each.field) for each in self._samples], dtype=np.int64)
        self._order = np.arange(len(self._samples))
        self._keys = [*symbols, *(each.key for each in self._samples), *reductions]
        self.first_reduction = len(self._keys) - len(reductions)
        self.each_reading = np.eye(len(self._keys))[:, None, :]

        axes = [axis for each in self._samples for axis in each.point]
        self.reads_fixed_points = not any(axis.names or axis.optional_names for axis in axes)
        self._dimension, self._fixed_points = flow.dimension, None
        self._fixed_points = self.points({}) if self.reads_fixed_points else None

    @classmethod
    def of(cls, spec: Definitions, parameters: Collection[str]) -> "Quantities | None":
        if not spec.quantities and not spec.statistics:
            return None
        return cls(spec.flow, spec.quantities, parameters, spec.statistics)

    def __reduce__(self) -> tuple[Any, ...]:
        return Quantities, self._arguments

    @property
    def may_be_unbounded(self) -> bool:
        return any(isinstance(each, Extreme) and each.may_be_unbounded for each in self.reducers)

    def readers_of(self, key: str) -> list[str]:
        """The quantities in whose own text this reduction stands."""
        steps = [step for step in self._steps if any(each.key == key for each in step.expression.reductions)]
        return [self.names[step.column] for step in steps if step.column < len(self.names)]

    def points(self, values: Mapping[str, Any]) -> Floats:
        """`(samples, axes)`. If columns of parameters move them, there is a leading axis of sets."""
        if self._fixed_points is not None:
            return self._fixed_points
        with np.errstate(all="ignore"):
            axes = [axis.evaluate(values) for each in self._samples for axis in each.point]
        if any(isinstance(each, np.ndarray) and each.ndim for each in axes):
            return np.hstack(np.broadcast_arrays(*axes)).reshape(-1, len(self._samples), self._dimension)
        return np.array(axes, dtype=float).reshape(-1, self._dimension)

    def readings(self, solution: Readable, surfaces: Floats | None, slopes: Floats | None = None) -> Floats:
        """`(frames, readings)`, NaN where there is no fluid. `slopes` `(frames, reducers, any)` are filled in."""
        readings, first = np.empty((solution.frame_count, len(self._keys))), len(self.surface_places)
        if surfaces is not None:
            readings[:, :first] = surfaces.reshape(len(surfaces), -1)[:, self.surface_places]
        if self._samples:
            values = solution.probe(self.points(solution.values), may_be_outside=True)
            readings[:, first : self.first_reduction] = values[:, self.sampled_fields, self._order]
        if self.reducers and solution.is_sweep:
            for k, one in enumerate(solution.each()):
                self._reduce(one, readings[k : k + 1], None if slopes is None else slopes[k : k + 1])
        elif self.reducers:
            self._reduce(solution, readings, slopes)
        return readings

    def _reduce(self, solution: Readable, readings: Floats, slopes: Floats | None) -> None:
        """In their order, because one may read those before it, and the quantities that those give."""
        readings[:, self.first_reduction :] = np.nan
        scope, parts = self._scope(solution.values, solution.times, readings), list(solution.frames())
        given = set(scope)
        with np.errstate(all="ignore"):
            for k, reducer in enumerate(self.reducers):
                if not given.issuperset(reducer.reads):
                    scope = self.scope(solution.values, solution.times, readings)
                stations, column = reducer.stations(solution), readings[:, self.first_reduction + k]
                for frames in parts:
                    column[frames.index] = reducer.reduce(
                        stations, frames, scope, None if slopes is None else slopes[:, k]
                    )

    def _scope(self, values: Mapping[str, Any], times: Floats | None, readings: Floats) -> dict[str, Any]:
        scope = {**values, "t": times}
        scope.update(zip(self._keys, readings.T, strict=True))
        return scope

    def scope(self, values: Values, times: Floats | None, readings: Floats) -> dict[str, Any]:
        """All that an expression over a place may read besides the fields."""
        scope = self._scope(values, times, readings)
        self._evaluate(scope, len(readings))
        return scope

    def _evaluate(self, scope: dict[str, Any], frames: int) -> Floats:
        result = np.empty((frames, len(self._steps)))
        with np.errstate(all="ignore"):
            for column, key, expression in self._steps:
                result[:, column] = expression.evaluate(scope)
                if key:
                    scope[key] = result[:, column]
        return result

    def evaluate(self, values: Mapping[str, Any], times: Floats | None, readings: Floats) -> Floats:
        """`(frames, quantities)`."""
        result = self._evaluate(self._scope(values, times, readings), len(readings))
        return np.ascontiguousarray(result[:, : len(self.names)]) if self.statistics else result

    def signals(self, values: Values, times: Floats | None, readings: Floats) -> Floats:
        """`(frames, signals)`."""
        return self._evaluate(self._scope(values, times, readings), len(readings))[:, len(self.names) :]
