"""What a fitted model gives at one parameter set. Nothing is computed until an output needs it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import OutOfRangeError
from rocflow.solver.fitted.atlas import Atlas
from rocflow.solver.fitted.contents import mapped_fields
from rocflow.solver.fitted.cover import Cover
from rocflow.solver.fitted.fields import FittedFields
from rocflow.solver.fitted.judged import BAR, ESTIMATE, combined, responses
from rocflow.solver.fitted.profiles import SurfaceProfiles
from rocflow.solver.fitted.scenery import Scenery
from rocflow.solver.fitted.series import Series
from rocflow.solver.fitted.timeline import Reading
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.geometry.grid import Grid
from rocflow.solver.geometry.motion import Pose
from rocflow.solver.geometry.shapes import box_size
from rocflow.solver.mac.layout.layout import Layout
from rocflow.solver.post.numbers import NUMBERS, Numbers, Wanted
from rocflow.solver.post.places.profiles import Profile, positions, profile_keys
from rocflow.solver.post.probes.points import probed, require_inside
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.solution import Trust
from rocflow.solver.post.statistics import Statistics

_NUMBERS = frozenset(NUMBERS)
_T = 3  # among the probed fields
_THE_ONE = np.zeros(1, dtype=np.int64)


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
    in_conductors: Atlas | None  # of their T
    profiles: SurfaceProfiles | None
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

    def _readings(self) -> Floats:
        readings, judged = self._output("readings")[0], self.fit.judged
        if len(judged.sampled_fields):
            cover, points = Cover(self.flow, self.values), judged.points(self.values)
            is_null = cover.is_dry(points)
            if self.flow.conductors and is_null.any():
                is_null &= ~(cover.conducts(points) & (judged.sampled_fields == _T))
            readings[:, len(judged.surface_places) + np.flatnonzero(is_null)] = np.nan
        return readings

    def _blend(self, atlas: Atlas, points: Floats, chosen: Ints) -> Floats:
        return self.fit.scenery.blend(atlas, self.values, points, self.frames, chosen, self.weights)

    def _standard_errors(self, atlas: Atlas, points: Floats, chosen: Ints) -> Floats:
        """Of `_blend`: over the parameters, and between the kept times."""
        scenery = self.fit.scenery
        errors = self.expected * scenery.amplitudes(atlas, self.values, points, self.frames, chosen)
        if self.frames.doubts.any():
            doubts = self.frames._replace(weights=self.frames.doubts)
            unshifted = atlas._replace(offsets=0 * atlas.offsets)
            errors += np.abs(scenery.blend(unshifted, self.values, points, doubts, chosen, self.weights)) / ESTIMATE
        return errors

    def _at_probes(self, read: Callable[[Atlas, Floats, Ints], Floats], points: Floats) -> Floats:
        """`(frames, fields, points)`. In a solid they are NaN, but for a conductor's T."""
        cover = Cover(self.flow, self.values)
        found = read(self.fit.scenery.fields, points, np.arange(len(probed(self.flow)))).transpose(0, 2, 1)
        found[..., cover.is_dry(points)] = np.nan
        if self.fit.in_conductors and (conducts := cover.conducts(points)).any():
            found[:, _T, conducts] = read(self.fit.in_conductors, points[conducts], _THE_ONE)[..., 0]
        return np.ascontiguousarray(found)

    def _fields_at(self, names: list[str], points: Floats) -> Floats:
        return self._blend(self.fit.scenery.fields, points, np.array([*map(mapped_fields(self.flow).index, names)]))

    def fields(self, wanted: Wanted) -> FittedFields | None:
        if _NUMBERS.issuperset(wanted.outputs):
            return None
        atlas = self.fit.in_conductors
        in_conductors = partial(self._blend, atlas, chosen=_THE_ONE) if atlas else None
        return FittedFields(self.layout, wanted.fields, self._fields_at, in_conductors)

    def profile(self, name: str) -> Profile:
        """At the stations that the full solver would give."""
        found, keys = positions(self, name, len(self.frames.nodes)), profile_keys(self.flow, name)
        points = np.column_stack([found["x"][0], found["y"][0]])
        if not len(points):
            return found | dict.fromkeys(keys, found["s"])
        if name in self.flow.sections:
            values = self._fields_at([*keys], points)
        elif self.fit.profiles:
            values = self.fit.profiles.blend(self, name, points, self.frames, self.weights)
        else:
            raise OutOfRangeError("This model keeps no profiles of surfaces; train it again, or use solver 'fom'.")
        return found | dict(zip(keys, np.ascontiguousarray(np.moveaxis(values, -1, 0)), strict=True))

    def measure(self, wanted: Wanted) -> Numbers:
        """As `post.numbers.measure` does."""
        numbers = {name: self._output(name)[0] for name in wanted.outputs if name in self.fit.series}
        if wanted.points is not None and "probes" in wanted.outputs:
            require_inside(*box_size(self.flow, self.values), wanted.points)
            numbers["probes"] = self._at_probes(self._blend, wanted.points)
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
        near = self.near[: len(atlas.modes)] / self.near[: len(atlas.modes)].sum()
        of_grid = scenery.blend(atlas, self.values, points, self.frames, np.arange(2 * count), near).transpose(0, 2, 1)
        return [self._at_probes(self._standard_errors, points), of_grid[:, :count], of_grid[:, count:]]

    def nearby(self, values: Values) -> "Prediction":
        """At parameters so close as to be differenced with."""
        unit = self.fit.space.to_unit(values)
        return replace(self, values=values, unit=unit, weights=self.fit.scenery.weights_at(unit)[0])
