"""A 3-D spec's solids and zones at given parameters, as bodies."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.shapes import Shaped
from rocflow.solver.shapes.bodies import Body, Bound, Figure
from rocflow.solver.shapes.distance import TOUCHING, nearest
from rocflow.solver.shapes.errors import GeometryError, at
from rocflow.solver.shapes.figures import Values, number
from rocflow.solver.shapes.shapes import box_size, pack, planar_shape

_MOST_IMAGES = 100
_ALL_AXES = (0, 1, 2)


def bodies_at(flow: Flow, values: Values) -> list[Body]:
    """The solids, and then the zones."""
    builder = _Builder(values, np.array(box_size(flow, values)), np.array(flow.periodic))
    bodies = []
    for place, spec in flow.shapes().items():
        try:
            with np.errstate(all="ignore"):
                figures = builder.with_images(builder.figure(place, spec))
        except GeometryError as error:
            cause, _, cure = str(error).partition("; ")
            raise GeometryError(f"flow.{place}{cause}{at(flow, values)}; {cure}.") from None
        bodies.append(Body(place, figures, spec.outside, builder.box))
    return bodies


def _require_volume(is_sound: bool, cure: str) -> None:
    if not is_sound:
        raise GeometryError(f" has no volume; give it {cure}")


def _length(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...k,...k", vectors, vectors)))


@dataclass
class _Builder:
    """Its errors are the rest of a sentence that starts with the shape's place."""

    values: Values
    box: Floats
    periodic: np.ndarray

    def _numbers(self, measures: object) -> Floats:
        each = measures if isinstance(measures, tuple) else (measures,)
        return np.array([number(measure, self.values) for measure in each])

    def figure(self, place: str, spec: Shaped) -> Figure:
        if spec.shape == "sphere":
            return self._sphere(self._numbers(spec.center), self._numbers(spec.radius)[0])
        if spec.shape == "cylinder":
            start, end = map(self._numbers, spec.ends)
            return self._cone(start, end, np.resize(self._numbers(spec.radius), 2))
        if spec.shape == "box":
            return self._box([self._span(span, axis) for axis, span in enumerate((spec.x, spec.y, spec.z))])
        return self._extrusion(place, spec)

    def with_images(self, figure: Figure) -> tuple[Figure, ...]:
        """Those across the seams that come within a quarter of a period of the box."""
        low, high = figure.extent / self.box
        turns = [
            range(math.ceil(-0.25 - high[axis]), math.floor(1.25 - low[axis]) + 1)
            if self.periodic[axis] and any(axis in bound.axes for bound in figure.bounds)
            else range(1)
            for axis in _ALL_AXES
        ]
        if math.prod(map(len, turns)) > _MOST_IMAGES:
            raise GeometryError(" is many times as large as the periodic box; shrink it to that box")
        return figure, *(figure.moved(self.box * each) for each in itertools.product(*turns) if any(each))

    def _span(self, given: object, axis: int) -> Floats:
        span = np.array([0, self.box[axis]]) if given is None else self._numbers(given)
        _require_volume(bool(np.isfinite(span).all() and span[0] < span[1]), "each 'from' below its 'to'")
        return span

    def _slab(self, span: Floats, axis: int) -> tuple[Bound, ...]:
        """Between two planes, as far as those lie within the box."""
        low, high = span / self.box[axis]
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
        bound = Bound(lambda points: _length(points - centre) - radius, _ALL_AXES)
        return Figure((bound,), np.array([centre - radius, centre + radius]), centre, 2 * radius, _ALL_AXES)

    def _cone(self, start: Floats, end: Floats, radii: Floats) -> Figure:
        length = float(_length(end - start))
        _require_volume(0 < length < np.inf, "a 'from' and a 'to' that differ")
        _require_volume(bool(radii.min() >= 0 and 0 < radii.max() < np.inf), "a positive radius")
        way, slope = (end - start) / length, (radii[1] - radii[0]) / length
        is_along = np.abs(way) > 1 - 1e-12

        def to_side(points: Floats) -> Floats:
            along = (points - start) @ way
            across = _length(points - start - along[..., None] * way)
            return np.asarray((across - radii[0] - slope * along) / math.hypot(1, slope))

        def to_ends(points: Floats) -> Floats:
            return np.asarray(np.abs((points - start) @ way - length / 2) - length / 2)

        round_axes = tuple(axis for axis in _ALL_AXES if slope or not is_along[axis])
        ends: tuple[Bound, ...] = (Bound(to_ends, _ALL_AXES),)
        if is_along.any():
            ends = self._slab(np.sort([start, end], axis=0)[:, is_along.argmax()], int(is_along.argmax()))
        rims = np.outer(radii, np.sqrt(np.maximum(1 - way**2, 0)) * ~is_along)
        centres = np.array([start, end])
        extent = np.array([(centres - rims).min(axis=0), (centres + rims).max(axis=0)])
        return Figure((Bound(to_side, round_axes), *ends), extent, (start + end) / 2, 2 * radii.max(), round_axes)

    def _extrusion(self, place: str, spec: Shaped) -> Figure:
        along, planar = "xyz".index(spec.along or "z"), spec.in_plane()
        plane, span = [axis for axis in _ALL_AXES if axis != along], self._span(spec.span, along)
        shape = planar_shape(place, planar, self.values, self.box[plane], self.box[plane] * self.periodic[plane])
        low, high = shape.vertices.min(axis=0), shape.vertices.max(axis=0)
        extent = np.insert([low, high], along, span, axis=1)
        if planar.shape == "rectangle" and planar.is_stock:
            return self._box([*extent.T])
        centre = np.insert(shape.figure_centre * shape.placing[:2] + shape.placing[2:], along, span.mean())
        if planar.shape == "circle":
            start, end = (np.insert(centre[plane], along, each) for each in span)
            return self._cone(start, end, shape.placing[:2])
        packed = pack([shape], *self.box[plane])

        def to_outline(points: Floats) -> Floats:
            in_plane = np.ascontiguousarray(points[..., plane].reshape(-1, 2))
            return nearest(in_plane, packed)[0].reshape(points.shape[:-1])

        bounds = (Bound(to_outline, tuple(plane)), *self._slab(span, along))
        return Figure(bounds, extent, centre, float((high - low).max()), tuple(plane), shape)
