"""A 3-D spec's solids and zones at given parameters, as bodies."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.shapes import CASING, Shaped
from rocflow.solver.shapes.bodies import ALL_AXES, Body, Bound, Figure, length_of
from rocflow.solver.shapes.copies import offsets_of
from rocflow.solver.shapes.distance import TOUCHING, nearest
from rocflow.solver.shapes.errors import GeometryError, lies_outside, naming, require_in_box
from rocflow.solver.shapes.figures import Values, number
from rocflow.solver.shapes.implicit import Implicit
from rocflow.solver.shapes.paths import Line, line_of, line_through
from rocflow.solver.shapes.shapes import box_size, pack, planar_shape
from rocflow.solver.shapes.tubes import figures_of_tube, opens_at_walls

_MOST_IMAGES = 100
_IMPLICIT_SLACK = 2.0


def bodies_at(flow: Flow, values: Values) -> list[Body]:
    """The solids, and then the zones."""
    box, bodies = np.array(box_size(flow, values)), []
    channels = {f"channels.{name}": channel for name, channel in flow.channels.items()}
    for place, spec in flow.shapes().items():
        parts: Mapping[str, Shaped] = channels if spec.shape == CASING else {place: spec}
        builder = _Builder(values, box, np.array(flow.periodic), outside=spec.outside or spec.shape == CASING)
        figures, images = list[Figure](), list[Figure]()
        for own_place, part in parts.items():
            with naming(own_place, flow, values), np.errstate(all="ignore"):
                copies = builder.copies(own_place, part)
                figures += copies
                images += [image for figure in copies for image in builder.images(figure, part)]
        count = sum(part.copies for part in parts.values())
        bodies.append(Body(place, (*figures, *images), builder.outside, box, len(images), count))
    return bodies


def _require_volume(is_sound: bool, cure: str) -> None:
    if not is_sound:
        raise GeometryError(f" has no volume; give it {cure}")


def _extent_of(figures: list[Figure]) -> Floats:
    extents = np.array([figure.extent for figure in figures])
    return np.array([extents[:, 0].min(axis=0), extents[:, 1].max(axis=0)])


@dataclass
class _Builder:
    """Its errors are the rest of a sentence that starts with the shape's place."""

    values: Values
    box: Floats
    periodic: np.ndarray
    outside: bool
    offset: Floats = field(default_factory=lambda: np.zeros(3))  # of a copy. It tells which walls that reaches

    def _numbers(self, measures: object) -> Floats:
        each = measures if isinstance(measures, tuple) else (measures,)
        return np.array([number(measure, self.values) for measure in each])

    def copies(self, place: str, spec: Shaped) -> list[Figure]:
        """Those that reach the box. Copies that meet the walls alike are built once."""
        first, near = self._figures(place, spec), TOUCHING * self.box
        extent, offsets = _extent_of(first), offsets_of(spec, self.values, 3)
        in_box = [offset for offset in offsets if not lies_outside(extent + offset, self.box, self.periodic)]
        if not in_box and (spec.repeat or place.startswith("channels")):
            require_in_box(extent, self.box, self.periodic)
        if not spec.repeat:
            return first
        built, figures = dict[tuple[float, ...], list[Figure]](), []
        for offset in in_box:
            low, high = extent + offset
            key = (*np.where(((low < near) | (high > self.box - near)) & ~self.periodic, offset, np.inf),)
            if key not in built:
                built[key] = replace(self, offset=offset)._figures(place, spec)
            figures += [figure.moved(offset) for figure in built[key]]
        return figures

    def _figures(self, place: str, spec: Shaped) -> list[Figure]:
        """Of one copy, where the first is."""
        if spec.shape == "tube":
            radius = self._numbers(spec.radius)[0]
            return self._tube(line_of(spec, self.values, self.box, radius), radius)
        if spec.shape == "cylinder" and place.startswith("channels") and not isinstance(spec.radius, tuple):
            ends, radius = np.array([*map(self._numbers, spec.ends)]), self._numbers(spec.radius)[0]
            if np.count_nonzero(ends[1] - ends[0]) > 1:  # at a slant, it opens into a wall as a tube does
                return self._tube(line_through(ends, 0, self.box, radius), radius)
        return [self._figure(place, spec)]

    def _figure(self, place: str, spec: Shaped) -> Figure:
        if spec.shape == "mesh":
            from rocflow.solver.shapes.meshes import figure_of_mesh  # libigl is slow to import

            return figure_of_mesh(spec, self.values, self.box, self.periodic, self.offset)
        if spec.shape == "implicit":
            return self._implicit(spec)
        if spec.shape == "sphere":
            return self._sphere(self._numbers(spec.center), self._numbers(spec.radius)[0])
        if spec.shape == "cylinder":
            start, end = map(self._numbers, spec.ends)
            return self._cone(start, end, np.resize(self._numbers(spec.radius), 2))
        if spec.shape == "box":
            return self._box([self._span(span, axis) for axis, span in enumerate((spec.x, spec.y, spec.z))])
        return self._extrusion(place, spec)

    def images(self, figure: Figure, spec: Shaped) -> list[Figure]:
        """Those across the seams that come within a quarter of a period of the box."""
        if not self.periodic.any() or (spec.shape == "implicit" and not spec.repeat):
            return []
        low, high = figure.extent / self.box
        turns = [
            range(math.ceil(-0.25 - high[axis]), math.floor(1.25 - low[axis]) + 1)
            if self.periodic[axis] and any(axis in bound.axes for bound in figure.bounds)
            else range(1)
            for axis in ALL_AXES
        ]
        if math.prod(map(len, turns)) > _MOST_IMAGES:
            raise GeometryError(" is many times as large as the periodic box; shrink it to that box")
        return [figure.moved(self.box * each) for each in itertools.product(*turns) if any(each)]

    def _span(self, given: object, axis: int) -> Floats:
        span = np.array([0, self.box[axis]]) if given is None else self._numbers(given)
        _require_volume(bool(np.isfinite(span).all() and span[0] < span[1]), "each 'from' below its 'to'")
        return span

    def _slab(self, span: Floats, axis: int) -> tuple[Bound, ...]:
        """Between two planes, as far as those lie within the box."""
        low, high = (span + self.offset[axis]) / self.box[axis]
        if self.periodic[axis]:
            has_ends = np.full(2, high - low < 1 - TOUCHING)
        else:
            has_ends = np.array([low > TOUCHING, high < 1 - TOUCHING])
        start, end = np.where(has_ends, span, [-np.inf, np.inf])

        def distance(points: Floats) -> Floats:
            return np.asarray(np.maximum(start - points[..., axis], points[..., axis] - end))

        return (Bound(distance, (axis,)),) if has_ends.any() else ()

    def _box(self, spans: list[Floats]) -> Figure:
        extent = np.transpose(spans)
        bounds = tuple(bound for axis, span in enumerate(spans) for bound in self._slab(span, axis))
        return Figure(bounds, extent, extent.mean(axis=0))

    def _sphere(self, centre: Floats, radius: float) -> Figure:
        _require_volume(bool(np.isfinite(centre).all() and 0 < radius < np.inf), "a positive radius")
        bound = Bound(lambda points: length_of(points - centre) - radius, ALL_AXES)
        return Figure((bound,), np.array([centre - radius, centre + radius]), centre, 2 * radius, ALL_AXES)

    def _cone(self, start: Floats, end: Floats, radii: Floats) -> Figure:
        length = float(length_of(end - start))
        _require_volume(0 < length < np.inf, "a 'from' and a 'to' that differ")
        _require_volume(bool(radii.min() >= 0 and 0 < radii.max() < np.inf), "a positive radius")
        way, slope = (end - start) / length, (radii[1] - radii[0]) / length
        is_along = np.abs(way) > 1 - 1e-12

        def to_side(points: Floats) -> Floats:
            along = (points - start) @ way
            across = length_of(points - start - along[..., None] * way)
            return np.asarray((across - radii[0] - slope * along) / math.hypot(1, slope))

        def to_ends(points: Floats) -> Floats:
            return np.asarray(np.abs((points - start) @ way - length / 2) - length / 2)

        round_axes = tuple(axis for axis in ALL_AXES if slope or not is_along[axis])
        ends: tuple[Bound, ...] = (Bound(to_ends, ALL_AXES),)
        if is_along.any():
            ends = self._slab(np.sort([start, end], axis=0)[:, is_along.argmax()], int(is_along.argmax()))
        rims = np.outer(radii, np.sqrt(np.maximum(1 - way**2, 0)) * ~is_along)
        centres = np.array([start, end])
        extent = np.array([(centres - rims).min(axis=0), (centres + rims).max(axis=0)])
        return Figure((Bound(to_side, round_axes), *ends), extent, (start + end) / 2, 2 * radii.max(), round_axes)

    def _tube(self, line: Line, radius: float) -> list[Figure]:
        ends = np.array([line.legs[0, 0], line.legs[-1, 1]])
        return figures_of_tube(line, radius, opens_at_walls(self.box, self.periodic, self.offset, ends))

    def _implicit(self, spec: Shaped) -> Figure:
        """What is repeated is its part within the box."""
        shape = Implicit(spec.inside or "", self.values, self.box)
        extent, spacing, girth = shape.survey()
        wraps = self.periodic & (not spec.repeat)

        def distance(points: Floats) -> Floats:
            return shape.distance(np.where(wraps, points % self.box, points) if wraps.any() else points)

        ends = [self._slab(np.array([0, self.box[axis]]), axis) for axis in ALL_AXES]
        bounds = (Bound(distance, ALL_AXES, _IMPLICIT_SLACK, is_costly=True), *itertools.chain(*ends))
        margin = spacing if spec.repeat else float(self.box.sum())
        return Figure(
            bounds, extent, extent.mean(axis=0), girth, shape.axes, has_crease=shape.may_have_edges, margin=margin
        )

    def _extrusion(self, place: str, spec: Shaped) -> Figure:
        along, planar = "xyz".index(spec.along or "z"), spec.in_plane()
        plane, span = [axis for axis in ALL_AXES if axis != along], self._span(spec.span, along)
        shape = planar_shape(place, planar, self.values, self.box[plane], self.box[plane] * self.periodic[plane])
        low, high = shape.vertices.min(axis=0), shape.vertices.max(axis=0)
        extent = np.insert([low, high], along, span, axis=1)
        if planar.shape == "rectangle" and planar.is_stock:
            return self._box([*extent.T])
        centre = np.insert(shape.figure_centre * shape.placing[:2] + shape.placing[2:], along, span.mean())
        if planar.shape == "circle":
            start, end = (np.insert(centre[plane], along, each) for each in span)
            return self._cone(start, end, shape.placing[:2])
        offset = self.offset[plane]
        packed = pack([replace(shape, placing=shape.placing + np.append([0, 0], offset))], *self.box[plane])

        def to_outline(points: Floats) -> Floats:
            in_plane = np.ascontiguousarray(points[..., plane].reshape(-1, 2) + offset)
            return nearest(in_plane, packed)[0].reshape(points.shape[:-1])

        bounds = (Bound(to_outline, tuple(plane)), *self._slab(span, along))
        girth = float(min((high - low).max(), shape.girth))
        return Figure(bounds, extent, centre, girth, tuple(plane), replace(shape, outside=self.outside))
