"""A trained fitted model."""

import math

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Discretisation
from rocflow.solver.core.fields import keys_in_solids, mapped_fields, probed
from rocflow.solver.core.readable import FlowScales
from rocflow.solver.core.stored import ArrayReader, Arrays
from rocflow.solver.core.trust import GridSizes, Trust
from rocflow.solver.errors import OutOfRangeError
from rocflow.solver.fitted.contents import barred_outputs, fitted_outputs, judged_quantities, output_shapes
from rocflow.solver.fitted.field_fit import FieldFit
from rocflow.solver.fitted.judged import Scales
from rocflow.solver.fitted.morph import Morph
from rocflow.solver.fitted.prediction import Fit, Prediction
from rocflow.solver.fitted.process import Kernel, Process, nearness, packed_size
from rocflow.solver.fitted.profiles import SurfaceProfiles
from rocflow.solver.fitted.regime import SampleScales
from rocflow.solver.fitted.result import FittedResult
from rocflow.solver.fitted.series import Columns, Series
from rocflow.solver.fitted.stack import SampleStack
from rocflow.solver.fitted.timeline import STEADY, Reading, reading
from rocflow.solver.fitted.unsolved import Coverage
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import WAY_OUT, Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.model import Model
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.onset import Onset
from rocflow.solver.post.places.channels import surface_profile_keys
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.result import Result


class FittedModel(Model):
    def __init__(self, spec: Spec, solver: Discretisation, arrays: Arrays) -> None:
        judged = judged_quantities(spec)
        super().__init__(spec, solver, judged if spec.quantities else Quantities.of(spec, spec.parameters))
        self._read = read = ArrayReader(arrays)
        kinds = ("solved", "impossible", "diverged")
        self.coverage = Coverage(*(read.take(f"samples.{kind}", None, self.space.dimension) for kind in kinds))
        self._units, self._steps, self._onset = self.coverage.solved, np.zeros(1, dtype=np.int64), None
        read.require(self._units.size, "samples.solved")
        if spec.flow.time:
            self._steps = steps = read.take("steps", None, dtype=np.int64)
            is_rising = len(steps) > 1 and (np.diff(steps) > 0).all() and len(steps) >= min(steps[-1] + 1, 4)
            read.require(is_rising and steps[0] == 0 and steps[-1] == spec.flow.time.steps, "steps")
        else:
            self._onset = Onset(self._units, read.take("growth", len(self._units)))

        shapes, field_fit = output_shapes(spec.flow, judged), self._field_fit()
        self._safety, self._sizes = read.take("fields.safety", len(self.groups)), None
        grid_errors, probe_bars, unbounded = {}, None, np.zeros((len(self._units), len(judged.reducers)))
        if "sizes" in read:
            self._sizes = read.take("sizes", len(self._units), GridSizes.width(self.groups))
            if judged.reducers:
                unbounded = read.take("unbounded", *unbounded.shape)
            probe_bars = self._stack("probe_bars", 2 * len(probed(spec.flow)), len(field_fit.fields.modes))
            grid_errors = {name: self._grid_errors(name, shapes[name]) for name in self._kept(barred_outputs(spec))}
        series = {name: self._series(name, math.prod(shapes[name])) for name in self._kept(fitted_outputs(spec))}
        scales = read.take("scales", len(judged.names))
        read.require((scales > 0).all(), "scales")
        is_wide = read.indices("is_wide", 2, len(scales)) if "is_wide" in read else np.zeros(len(scales))
        self._fit = Fit(
            solver=solver,
            space=self.space,
            judged=judged,
            scales=Scales(scales, is_wide > 0),
            series=series,
            shapes=shapes,
            field_fit=field_fit,
            in_solids=self._in_solids(field_fit),
            profiles=self._profiles(field_fit),
            grid_errors=grid_errors,
            probe_bars=probe_bars,
            unbounded=unbounded,
            flow_scales=self._flow_scales(field_fit),
        )

    def _kept(self, outputs: tuple[str, ...]) -> list[str]:
        """The earliest models have no balances."""
        return [name for name in outputs if name != "balances" or "balances.values" in self._read]

    def _flow_scales(self, field_fit: FieldFit) -> SampleScales | None:
        if "flow_scales" not in self._read:
            return None
        return SampleScales(self._read.take("flow_scales", len(field_fit.fields.modes), len(FlowScales._fields)))

    def _require_kernels(self, rows: Floats, name: str) -> None:
        self._read.require((np.abs(rows) < 700).all() and (rows[..., -1] >= 1e-12).all(), name)

    def _series(self, name: str, count: int) -> Series:
        read, (samples, dimension) = self._read, self._units.shape
        columns = Columns(
            read.take(f"{name}.values", count, samples, len(self._steps)),
            read.indices(f"{name}.known", 2, count, samples),
            read.take(f"{name}.signs", count),
            read.take(f"{name}.kernels", count, packed_size(dimension)),
            read.take(f"{name}.poles", count, 3) if f"{name}.poles" in read else np.zeros((count, 3)),
        )
        for values, (sign, origin, power) in zip(columns.values, columns.poles, strict=True):
            read.require(not power or (-1 <= power < 0 and (sign * (values - origin) > 0).all()), f"{name}.poles")
        self._require_kernels(columns.kernels, f"{name}.kernels")
        return Series(columns, self._units)

    def _grid_errors(self, name: str, shape: tuple[int, ...]) -> Floats:
        """The bars and the corrections of an output, `(2, ..., nodes, samples)`."""
        kinds = ("bars", "corrections")
        stored = [self._read.take(f"{kind}.{name}", len(self._units), len(self._steps), *shape) for kind in kinds]
        return np.ascontiguousarray(np.moveaxis(np.array(stored), (2, 1), (-2, -1)))

    def _stack(self, name: str, fields: int, count: int | None) -> SampleStack:
        read = self._read
        modes = read.take(f"{name}.modes", count, None, None, None, fields, dtype=np.float32)
        count, rank, ny, nx, _ = modes.shape
        read.require(0 < len(modes) <= len(self._units) and rank and min(nx, ny) > 1, f"{name}.modes")
        x, y = read.take(f"{name}.x", count, fields, nx), read.take(f"{name}.y", count, fields, ny)
        read.require((np.diff(x) > 0).all() and (np.diff(y) > 0).all(), f"{name}.x")
        coefficients = read.take(f"{name}.coefficients", count, rank, len(self._steps))
        return SampleStack(x, y, read.take(f"{name}.offsets", count, fields), modes, coefficients)

    def _field_fit(self) -> FieldFit:
        read, flow = self._read, self.spec.flow
        stack = self._stack("fields", len(mapped_fields(flow)), None)
        count, counts = len(stack.modes), read.indices("morph.counts", 2**16, len(flow.shapes()))
        edges = read.take("morph.edges", count, 2, counts.sum() + 2 * len(flow.patches), 2)
        boxes = read.take("morph.boxes", count, 2)
        kernel = read.take("fields.kernel", packed_size(self.space.dimension))
        self._require_kernels(kernel, "fields.kernel")
        process = Process(Kernel.unpacked(kernel, self.space.dimension), self._units[:count])
        return FieldFit(Morph(flow, counts, edges, boxes), stack, process)

    def _in_solids(self, field_fit: FieldFit) -> dict[str, SampleStack]:
        keys, count = keys_in_solids(self.spec.flow), len(field_fit.fields.modes)
        return {name: self._stack(key, 1, count) for name, key in keys.items() if f"{key}.modes" in self._read}

    def _profiles(self, field_fit: FieldFit) -> SurfaceProfiles | None:
        if "profiles.modes" not in self._read:
            return None
        flow, count = self.spec.flow, len(field_fit.fields.modes)
        stack = self._stack("profiles", len(surface_profile_keys(flow)), count)
        self._read.require(stack.y.shape[-1] == len(flow.surface_names), "profiles.y")
        return SurfaceProfiles(flow, stack, field_fit.morph, self.space, self._units[:count])

    def is_slow(self, wanted: Wanted, gradient: bool) -> bool:
        return "probes" in wanted.outputs or "profiles" in wanted.outputs or len(self.coverage.impossible) > 0

    def flow_at(self, values: Values) -> Flow:
        """With the grid that a sample at these values would have."""
        return self.spec.flow.laid_out_for(values)

    def _frames(self, times: Floats) -> Reading:
        time = self.spec.flow.time
        assert time is not None
        if times.max() > time.end:
            raise OutOfRangeError(f"times: t={times.max():.15g} is past the model's end, {time.end:g}; {WAY_OUT}")
        return reading(self._steps, times / time.step)

    def solve(self, values: Values, times: Floats | None = None) -> Prediction:
        self.space.require_inside(values)
        unit, frames = self.space.to_unit(values), STEADY
        if self.spec.flow.time:
            times = np.array([self.spec.flow.time.end]) if times is None else times
            frames = self._frames(times)
        warnings = [] if self.coverage.is_whole else self.coverage.admit(self.solver, values, unit)
        weights, expected = self._fit.field_fit.weights_at(unit)
        near = nearness(self._units, unit)
        sizes = None if self._sizes is None else GridSizes(near @ self._sizes, self.groups)
        trust = Trust(sizes, self._onset.is_stable(unit) if self._onset else None)
        estimate = tuple((expected * self._safety).tolist())
        return Prediction(self._fit, values, unit, times, frames, weights, expected, near, estimate, trust, warnings)

    def result(self, values: Values, times: Floats | None, wanted: Wanted) -> Result:
        return FittedResult.of(self.solve(values, times), wanted, self.spec.training.tolerance)
