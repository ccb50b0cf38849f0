"""What a fitted model gives at one parameter set. Nothing is computed until an output needs it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.fields import GROUPS, probed
from rocflow.solver.core.trust import Trust
from rocflow.solver.errors import OutOfRangeError
from rocflow.solver.fitted.atlas import Atlas
from rocflow.solver.fitted.contents import mapped_fields
from rocflow.solver.fitted.cover import Cover
from rocflow.solver.fitted.fields import FittedFields
from rocflow.solver.fitted.judged import BAR, ESTIMATE, Scales, combined, responses
from rocflow.solver.fitted.profiles import SurfaceProfiles
from rocflow.solver.fitted.regime import SampleScales
from rocflow.solver.fitted.scenery import Scenery
from rocflow.solver.fitted.series import Series
from rocflow.solver.fitted.timeline import Reading
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.grid.grid import Grid
from rocflow.solver.grid.motion import Pose
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layouts import new_layout
from rocflow.solver.mac2d.outputs.balances import closed_again
from rocflow.solver.mac2d.outputs.places.profiles import Profile, positions, profile_keys
from rocflow.solver.mac2d.outputs.probes.points import require_inside
from rocflow.solver.mac2d.outputs.reynolds import FlowScales
from rocflow.solver.post.numbers import NUMBERS, Numbers, Wanted
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.statistics import Statistics
from rocflow.solver.shapes.shapes import box_size

_NUMBERS = frozenset(NUMBERS)
_JUDGED = frozenset({"quantities", "surfaces", "balances"})
_THE_ONE = np.zeros(1, dtype=np.int64)


@dataclass(frozen=True)
class Fit:
    """All that a model knows of its outputs."""

    flow: Flow
    space: ParameterSpace
    judged: Quantities
    scales: Scales  # of those
    series: dict[str, Series]
    shapes: dict[str, tuple[int, ...]]  # of one frame of each output
    scenery: Scenery
    in_conductors: Atlas | None  # of their T
    profiles: SurfaceProfiles | None
    grid_errors: dict[str, Floats]  # each output's bars and corrections, `(2, ..., nodes, samples)`
    probe_bars: Atlas | None
    unbounded: Floats  # `(samples, reducers)`, as `unbounded_growths` gives them
    flow_scales: SampleScales | None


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
        return new_layout(self.flow.anchored(self.values))

    @property
    def pose(self) -> Pose:
        return self.layout.motion.rest

    @property
    def grid(self) -> Grid:
        return self.layout.grid

    @property
    def diffusion(self) -> tuple[float, float]:
        return self.flow.diffusion(self.values)

    @property
    def flow_scales(self) -> FlowScales | None:
        return None if self.fit.flow_scales is None else self.fit.flow_scales.at(self.weights)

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
            means, errors = means.T.reshape(shape), errors.T.reshape(shape)
            if name == "balances":
                means, errors = closed_again(means, self.flow), closed_again(errors, self.flow)
            self._found[name] = means, errors
        return self._found[name]

    def _readings(self) -> Floats:
        readings, judged = self._output("readings")[0], self.fit.judged
        if len(judged.sampled_fields):
            cover, points = Cover(self.flow, self.values), judged.points(self.values)
            is_null = cover.is_dry(points)
            if self.flow.conductors and is_null.any():
                is_null &= ~(cover.conducts(points) & (judged.sampled_fields == probed(self.flow).index("T")))
            readings[:, len(judged.surface_places) + np.flatnonzero(is_null)] = np.nan
        return readings

    def _quantities(self, quantities: Quantities) -> Floats:
        """Those that came with the estimate will do, unless a point that they read may be dry."""
        if "judged" in self._found and quantities is self.fit.judged and not len(quantities.sampled_fields):
            return self._found["judged"][0]
        return quantities.evaluate(self.values, self.times, self._readings())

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
            found[:, probed(self.flow).index("T"), conducts] = read(self.fit.in_conductors, points[conducts], _THE_ONE)[
                ..., 0
            ]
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
        if "balances" in wanted.outputs and "balances" not in numbers:
            raise OutOfRangeError("This model keeps no balances; train it again, or use solver 'fom'.")
        if wanted.points is not None and "probes" in wanted.outputs:
            require_inside(*box_size(self.flow, self.values), wanted.points)
            numbers["probes"] = self._at_probes(self._blend, wanted.points)
        if wanted.quantities and "quantities" in wanted.outputs:
            numbers["quantities"] = self._quantities(wanted.quantities)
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

    def _judged(self) -> tuple[Floats, Floats]:
        """The judged quantities and their standard errors."""
        if "judged" not in self._found:
            found, moves = responses(self.fit.judged, self.values, self.times, *self._output("readings"))
            self._found["judged"] = found, combined(moves)
        return self._found["judged"]

    def _estimate_of_quantities(self) -> float:
        found, errors = self._judged()
        return ESTIMATE * float(np.fmax.reduce(errors / self.fit.scales.at(found), axis=None, initial=0))

    def estimate_of_numbers(self, wanted: Wanted) -> float:
        """Of the wanted quantities and statistics. The judged quantities stand for the surfaces' values too."""
        estimate = 0.0 if _JUDGED.isdisjoint(wanted.outputs) else self._estimate_of_quantities()
        if statistics := wanted.statistics:
            found, errors = (each[0] for each in self._output("measures"))
            shares = statistics.moved_by(self.values, found, errors) / statistics.sizes(self.values, found)
            estimate = max(estimate, ESTIMATE * float(np.nan_to_num(shares).max()))
        return estimate

    def estimate_for(self, wanted: Wanted) -> float:
        """What a tolerance is compared with: the judged quantities' error, and the fields' if any are read."""
        estimate = self.estimate_of_numbers(wanted)
        if wanted.in_frames or not wanted.statistics:
            estimate = max(estimate, self._estimate_of_quantities())
        return max(estimate, *self.error_estimate) if _reads_fields(wanted) else estimate

    def field_warnings(self, wanted: Wanted, tolerance: float) -> list[str]:
        if max(self.error_estimate) <= tolerance or not _reads_fields(wanted):
            return []
        errors = zip(GROUPS, self.error_estimate, strict=False)
        listed = " and ".join(f"{error:.2g} in {name}" for name, error in errors if error > tolerance)
        return [
            f"This model's tolerance of {tolerance:g} is not on its fields and probes, whose error estimate here is "
            f"{listed}; use solver 'fom' or 'auto' for those."
        ]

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
                of_fit = self._judged()[1] if name == "quantities" else self._output(name)[1]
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


def _reads_fields(wanted: Wanted) -> bool:
    return "probes" in wanted.outputs or not _NUMBERS.issuperset(wanted.outputs)
