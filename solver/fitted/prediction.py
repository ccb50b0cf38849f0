"""What a fitted model gives at one parameter set. Nothing is computed until an output needs it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.fitted.atlas import Atlas
from rocflow.solver.fitted.contents import mapped_fields
from rocflow.solver.fitted.fields import FittedFields
from rocflow.solver.fitted.judged import BAR, ESTIMATE, combined, responses
from rocflow.solver.fitted.scenery import Scenery
from rocflow.solver.fitted.series import Series
from rocflow.solver.fitted.timeline import Reading
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.geometry.distance import nearest
from rocflow.solver.geometry.grid import Grid
from rocflow.solver.geometry.motion import Pose
from rocflow.solver.geometry.shapes import box_size, pack, shapes_at
from rocflow.solver.mac.layout.layout import Layout
from rocflow.solver.post.numbers import NUMBERS, Numbers, Wanted
from rocflow.solver.post.probes.points import probed, require_inside
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.solution import Trust
from rocflow.solver.post.statistics import Statistics

_NUMBERS = frozenset(NUMBERS)
_ON_SURFACE = 1e-5  # of the box's shorter side: more than the rounding of a typed point


@dataclass(frozen=True)
class Fit:
    """All that a model knows of its outputs."""

    flow: Flow
    space: ParameterSpace
    judged: Quantities
    scales: Floats  # what the errors of those are relative to
    series: dict[str, Series]
    shapes: dict[str, tuple[int, ...]]  # of one frame of each output
    scenery: Scenery
    grid_errors: dict[str, Floats]  # each output's bars and corrections, `(2, ..., nodes, samples)`
    probe_bars: Atlas | None
    unbounded: Floats  # `(samples, reducers)`, as `unbounded_growths` gives them


@dataclass
class Prediction:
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
        return self.fit.flow

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.flow.anchored(self.values))

    @property
    def pose(self) -> Pose:
        return self.layout.motion.rest

    @property
    def grid(self) -> Grid:
        return self.layout.grid

    def _output(self, name: str) -> tuple[Floats, Floats]:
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
            self._found[name] = means.T.reshape(shape), errors.T.reshape(shape)
        return self._found[name]

    def _is_dry(self, points: Floats) -> np.ndarray:
        size = box_size(self.flow, self.values)
        distances = nearest(points, pack(shapes_at(self.flow, self.values)[: len(self.flow.solids)], *size))[0]
        is_outside = ((points < 0) | (points > np.multiply(size, 1 + 1e-12))).any(axis=1)
        return np.asarray((distances < -_ON_SURFACE * min(size)) | is_outside)

    def _readings(self) -> Floats:
        readings, judged = self._output("readings")[0], self.fit.judged
        if len(judged.sampled_fields):
            first = len(judged.surface_places)
            readings[:, first + np.flatnonzero(self._is_dry(judged.points(self.values)))] = np.nan
        return readings

    def _fields_at(self, names: list[str], points: Floats) -> Floats:
        chosen, scenery = np.array([*map(mapped_fields(self.flow).index, names)]), self.fit.scenery
        return scenery.blend(scenery.fields, self.values, points, self.frames, chosen, self.weights)

    def fields(self, wanted: Wanted) -> FittedFields | None:
        if _NUMBERS.issuperset(wanted.outputs):
            return None
        return FittedFields(self.layout, wanted.fields, self._fields_at)

    def measure(self, wanted: Wanted) -> Numbers:
        """As `post.numbers.measure` does."""
        numbers = {name: self._output(name)[0] for name in wanted.outputs if name in self.fit.series}
        if wanted.points is not None and "probes" in wanted.outputs:
            require_inside(*box_size(self.flow, self.values), wanted.points)
            probes = self._fields_at([*probed(self.flow)], wanted.points).transpose(0, 2, 1)
            numbers["probes"] = np.ascontiguousarray(np.where(self._is_dry(wanted.points), np.nan, probes))
        if wanted.quantities and "quantities" in wanted.outputs:
            numbers["quantities"] = wanted.quantities.evaluate(self.values, self.times, self._readings())
        if wanted.statistics:
            numbers |= {name: self._output(name)[0][:1] for name in ("measures", "drifts")}
            numbers["statistics"] = wanted.statistics.evaluate(self.values, numbers["measures"])
        return numbers

    @property
    def unbounded_growths(self) -> Floats:
        """Those of the nearest sample."""
        return np.asarray(self.fit.unbounded[self.near.argmax()])

    def _statistics_errors(self, statistics: Statistics) -> list[Floats]:
        """The fit's standard errors, the grid's bars and its corrections, each `(1, statistics)`."""
        found, errors = (each[0] for each in self._output("measures"))
        of_grid = (self.fit.grid_errors["statistics"] @ self.near)[:, None, :, 0]
        return [statistics.moved_by(self.values, found, errors)[None], *of_grid]

    def grid_errors_of(self, statistics: Statistics) -> Floats | None:
        """Relative to the size of each."""
        if not self.fit.grid_errors:
            return None
        sizes = statistics.sizes(self.values, self._output("measures")[0][0])
        return np.asarray(np.abs(self._statistics_errors(statistics)[2][0]) / sizes)

    def _quantity_errors(self) -> Floats:
        return combined(responses(self.fit.judged, self.values, self.times, *self._output("readings")))

    def estimate_for(self, wanted: Wanted) -> float:
        """What a tolerance is compared with: the judged quantities' error, and the fields' if any are read."""
        estimate = ESTIMATE * float(np.nan_to_num(self._quantity_errors() / self.fit.scales).max())
        if statistics := wanted.statistics:
            found, errors = (each[0] for each in self._output("measures"))
            shares = statistics.moved_by(self.values, found, errors) / statistics.sizes(self.values, found)
            of_statistics = ESTIMATE * float(np.nan_to_num(shares).max())
            estimate = max(estimate, of_statistics) if wanted.in_frames else of_statistics
        reads_fields = "probes" in wanted.outputs or not _NUMBERS.issuperset(wanted.outputs)
        return max(estimate, *self.error_estimate) if reads_fields else estimate

    def error_bars(self, wanted: Wanted, numbers: Numbers) -> tuple[Numbers, Numbers] | None:
        """The bars, from the fit and the grid; and the extrapolated values. None if the grid's error is not known."""
        if not self.fit.grid_errors:
            return None
        bars, best = Numbers(), Numbers()
        for name in filter(numbers.__contains__, wanted.outputs):
            found = numbers[name]
            if name == "statistics" and wanted.statistics:
                of_fit, of_grid, correction = self._statistics_errors(wanted.statistics)
            elif name == "probes":
                assert wanted.points is not None
                of_fit, of_grid, correction = self._probe_errors(wanted.points)
            else:
                of_fit = self._quantity_errors() if name == "quantities" else self._output(name)[1]
                of_grid, correction = np.moveaxis(self.frames.of(self.fit.grid_errors[name] @ self.near), -1, 1)
            bars[name] = np.ascontiguousarray(np.where(np.isnan(found), np.nan, BAR * of_fit + np.abs(of_grid)))
            best[name] = np.ascontiguousarray(found + correction)
        return bars, best

    def _probe_errors(self, points: Floats) -> list[Floats]:
        scenery, atlas, count = self.fit.scenery, self.fit.probe_bars, len(probed(self.flow))
        assert atlas is not None
        of_fit = self.expected * scenery.amplitudes(self.values, points, self.frames, np.arange(count))
        if self.frames.doubts.any():
            doubts = self.frames._replace(weights=self.frames.doubts)
            unshifted = scenery.fields._replace(offsets=0 * scenery.fields.offsets)
            of_fit += (
                np.abs(scenery.blend(unshifted, self.values, points, doubts, np.arange(count), self.weights)) / ESTIMATE
            )
        near = self.near[: len(atlas.modes)] / self.near[: len(atlas.modes)].sum()
        of_grid = scenery.blend(atlas, self.values, points, self.frames, np.arange(2 * count), near)
        return [each.transpose(0, 2, 1) for each in (of_fit, of_grid[..., :count], of_grid[..., count:])]

    def nearby(self, values: Values) -> "Prediction":
        """At parameters so close as to be differenced with."""
        unit = self.fit.space.to_unit(values)
        return replace(self, values=values, unit=unit, weights=self.fit.scenery.weights_at(unit)[0])
