"""What a fitted model gives at one parameter set. Nothing is computed until an output needs it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.discretisation import Discretisation
from rocflow.solver.core.fields import keys_in_solids, mapped_fields, probed
from rocflow.solver.core.points import require_inside
from rocflow.solver.core.readable import Numbers
from rocflow.solver.core.trust import Trust
from rocflow.solver.errors import OutOfRangeError
from rocflow.solver.fitted.cover import Cover
from rocflow.solver.fitted.field_fit import FieldFit
from rocflow.solver.fitted.judged import ESTIMATE, Scales, combined, responses
from rocflow.solver.fitted.profiles import SurfaceProfiles
from rocflow.solver.fitted.regime import SampleScales
from rocflow.solver.fitted.series import Series
from rocflow.solver.fitted.stack import SampleStack
from rocflow.solver.fitted.timeline import Reading
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.post.balances import closed_again
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.statistics import Statistics
from rocflow.solver.shapes.shapes import box_size

_THE_ONE = np.zeros(1, dtype=np.int64)


@dataclass(frozen=True)
class Fit:
    """All that a model knows of its outputs."""

    solver: Discretisation
    space: ParameterSpace
    judged: Quantities
    scales: Scales  # of those
    series: dict[str, Series]
    shapes: dict[str, tuple[int, ...]]  # of one frame of each output
    field_fit: FieldFit
    in_solids: dict[str, SampleStack]  # each scalar, within those that it spreads through
    profiles: SurfaceProfiles | None
    grid_errors: dict[str, Floats]  # each output's bars and corrections, `(2, ..., nodes, samples)`
    probe_bars: SampleStack | None
    unbounded: Floats  # `(samples, reducers)`, as `unbounded_growths` gives them
    flow_scales: SampleScales | None


@dataclass
class Prediction:
    """A `FieldSource`."""

    fit: Fit
    values: Values
    unit: Floats
    times: Floats | None
    frames: Reading
    weights: Floats  # of each sample's fields
    expected: float  # their standard error, over their amplitude
    near: Floats  # a positive weight for each sample
    error_estimate: tuple[float, ...]
    trust: Trust
    warnings: list[str]
    _found: dict[str, tuple[Floats, Floats]] = field(default_factory=dict, init=False)

    @property
    def flow(self) -> Flow:
        return self.fit.solver.flow

    def output(self, name: str) -> tuple[Floats, Floats]:
        """The values and their standard errors, `(frames, ...)`."""
        if name not in self._found:
            series = self.fit.series[name]
            means, errors = series.at(self.unit)
            if series.has_gaps:
                means = np.where(series.columns.known[:, self.near.argmax(), None], means, np.nan)
            if self.times is not None:
                errors = np.abs(self.frames.of(errors)) + self.frames.error_of(means) / ESTIMATE
                means = self.frames.of(means)
            shape = (means.shape[1], *self.fit.shapes[name])
            means, errors = means.T.reshape(shape), errors.T.reshape(shape)
            if name == "balances":
                means, errors = closed_again(means, self.flow), closed_again(errors, self.flow)
            self._found[name] = means, errors
        return self._found[name]

    def _readings(self) -> Floats:
        readings, judged = self.output("readings")[0], self.fit.judged
        if len(judged.sampled_fields):
            cover, points = Cover(self.fit.solver, self.values), judged.points(self.values)
            is_null = cover.is_dry(points)
            for name in keys_in_solids(self.flow) if is_null.any() else ():
                is_null &= ~(cover.conducts(name, points) & (judged.sampled_fields == probed(self.flow).index(name)))
            readings[:, len(judged.surface_places) + np.flatnonzero(is_null)] = np.nan
        return readings

    def _quantities(self, quantities: Quantities) -> Floats:
        """Those that came with the estimate will do, unless a point that they read may be dry."""
        if "judged" in self._found and quantities is self.fit.judged and not len(quantities.sampled_fields):
            return self._found["judged"][0]
        return quantities.evaluate(self.values, self.times, self._readings())

    def _blend(self, stack: SampleStack, points: Floats, chosen: Ints) -> Floats:
        return self.fit.field_fit.blend(stack, self.values, points, self.frames, chosen, self.weights)

    def _standard_errors(self, stack: SampleStack, points: Floats, chosen: Ints) -> Floats:
        """Of `_blend`: over the parameters, and between the kept times."""
        field_fit = self.fit.field_fit
        errors = self.expected * field_fit.amplitudes(stack, self.values, points, self.frames, chosen)
        if self.frames.doubts.any():
            doubts = self.frames._replace(weights=self.frames.doubts)
            unshifted = stack._replace(offsets=0 * stack.offsets)
            errors += np.abs(field_fit.blend(unshifted, self.values, points, doubts, chosen, self.weights)) / ESTIMATE
        return errors

    def _at_probes(self, read: Callable[[SampleStack, Floats, Ints], Floats], points: Floats) -> Floats:
        """`(frames, fields, points)`. In a solid they are NaN, but for a scalar that spreads through it."""
        cover = Cover(self.fit.solver, self.values)
        found = read(self.fit.field_fit.fields, points, np.arange(len(probed(self.flow)))).transpose(0, 2, 1)
        found[..., cover.is_dry(points)] = np.nan
        for name, stack in self.fit.in_solids.items():
            if (conducts := cover.conducts(name, points)).any():
                found[:, probed(self.flow).index(name), conducts] = read(stack, points[conducts], _THE_ONE)[..., 0]
        return np.ascontiguousarray(found)

    def fields_at(self, names: list[str], points: Floats) -> Floats:
        return self._blend(self.fit.field_fit.fields, points, np.array([*map(mapped_fields(self.flow).index, names)]))

    @property
    def frame_count(self) -> int:
        return len(self.frames.nodes)

    def in_solids(self, name: str) -> Callable[[Floats], Floats] | None:
        stack = self.fit.in_solids.get(name)
        return partial(self._blend, stack, chosen=_THE_ONE) if stack else None

    def along(self, surface: str, points: Floats, shares: Floats) -> Floats:
        if not self.fit.profiles:
            raise OutOfRangeError("This model keeps no profiles of surfaces; train it again, or use solver 'fom'.")
        return self.fit.profiles.blend(self.values, surface, points, shares, self.frames, self.weights)

    def measure(self, wanted: Wanted) -> Numbers:
        """As `post.numbers.measure` does."""
        numbers = {name: self.output(name)[0] for name in wanted.outputs if name in self.fit.series}
        if "balances" in wanted.outputs and "balances" not in numbers:
            raise OutOfRangeError("This model keeps no balances; train it again, or use solver 'fom'.")
        if wanted.points is not None and "probes" in wanted.outputs:
            require_inside(box_size(self.flow, self.values), wanted.points)
            numbers["probes"] = self._at_probes(self._blend, wanted.points)
        if wanted.quantities and "quantities" in wanted.outputs:
            numbers["quantities"] = self._quantities(wanted.quantities)
        if wanted.statistics:
            numbers |= {name: self.output(name)[0][:1] for name in ("measures", "drifts")}
            numbers["statistics"] = wanted.statistics.evaluate(self.values, numbers["measures"])
        return numbers

    def judged(self) -> tuple[Floats, Floats]:
        """The judged quantities and their standard errors."""
        if "judged" not in self._found:
            found, moves = responses(self.fit.judged, self.values, self.times, *self.output("readings"))
            self._found["judged"] = found, combined(moves)
        return self._found["judged"]

    def statistics_errors(self, statistics: Statistics) -> list[Floats]:
        """The fit's standard errors, the grid's bars and its corrections, each `(1, statistics)`."""
        found, errors = (each[0] for each in self.output("measures"))
        of_grid = (self.fit.grid_errors["statistics"] @ self.near)[:, None, :, 0]
        return [statistics.moved_by(self.values, found, errors)[None], *of_grid]

    def probe_errors(self, points: Floats) -> list[Floats]:
        """The same, each `(frames, fields, points)`."""
        field_fit, stack, count = self.fit.field_fit, self.fit.probe_bars, len(probed(self.flow))
        assert stack is not None
        near = self.near[: len(stack.modes)] / self.near[: len(stack.modes)].sum()
        of_grid = field_fit.blend(stack, self.values, points, self.frames, np.arange(2 * count), near).transpose(
            0, 2, 1
        )
        return [self._at_probes(self._standard_errors, points), of_grid[:, :count], of_grid[:, count:]]

    def nearby(self, values: Values) -> "Prediction":
        """At parameters so close as to be differenced with."""
        unit = self.fit.space.to_unit(values)
        return replace(self, values=values, unit=unit, weights=self.fit.field_fit.weights_at(unit)[0])
