"""Solids and zones at given parameters. Each is a figure, scaled along the axes and shifted.

A stock figure is the same at any parameters. Any other is the shape within its bounding box, and may change. A
*compound* one, such as an array or a casing, may have several rings, and is placed as the box is.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.legacy import is_free_of_units
from rocflow.solver.flow.parameters import sets_of
from rocflow.solver.flow.schema import Measure
from rocflow.solver.flow.shapes import CASING, Shaped
from rocflow.solver.shapes.copies import offsets_of
from rocflow.solver.shapes.distance import TOUCHING, Bodies
from rocflow.solver.shapes.errors import GeometryError, at, naming, require_in_box
from rocflow.solver.shapes.figures import UNIT_CIRCLE, UNIT_SQUARE, Values, graph_of, number, points_of, round_plate
from rocflow.solver.shapes.implicit import Implicit
from rocflow.solver.shapes.paths import rings_of_path

_DRAWN_STRIDE = 4
_FURTHEST = 1e9  # of the box's longer side. Round-off in a shape that reaches further is as large as a cell
_MOST_IMAGES = 100
_DECIMALS = 13  # of a figure's points, in a box of size 1. The others are round-off
_FLAT = 1e-12  # of a shape's size
_MOST_THINNING = 8  # of a repeated ellipse's points. Its area is then right to 4e-4
_SMOOTHING = 1e-5  # of the box's shorter side, by which a contour may move to lose a point


def _bounding(points: Floats) -> list[float]:
    """The placing that takes the unit square to these points' bounding box."""
    low, extents = points.min(axis=0), np.ptp(points, axis=0)
    return [*np.where(extents > _FLAT * extents.max(), extents, np.sign(extents.max())), *low]


def _placing(solid: Shaped, values: Values, size: tuple[float, float]) -> list[float]:
    if solid.is_compound:
        return [*size, 0.0, 0.0]
    return _stock_placing(solid, values, number) if solid.is_stock else _bounding(points_of(solid, values, size))


def _stock_placing(solid: Shaped, values: Any, number: Callable[[Measure, Any], Any]) -> list[Any]:
    if solid.x is not None and solid.y is not None:
        left, right, bottom, top = (number(each, values) for each in (*solid.x, *solid.y))
        return [right - left, top - bottom, left, bottom]
    if isinstance(solid.radius, float | str):
        scale = [number(solid.radius, values)] * 2
    else:
        scale = [number(each, values) for each in solid.radii or solid.scale or (1.0, 1.0)]
    return scale + [number(each, values) for each in solid.center or solid.shift or (0.0, 0.0)]


def placings(flow: Flow, values: Values) -> Floats:
    """The scale in x and y and then the shift, of each solid, zone and patch, and last of the box: `(rows, 4)`."""
    with np.errstate(all="ignore"):
        size = number(flow.size[0], values), number(flow.size[1], values)
        rows = [_placing(solid, values, size) for solid in (*flow.solids.values(), *flow.zones.values())]
        return np.array([*rows, *(patch_placings(flow, values, size) if flow.patches else ()), [*size, 0.0, 0.0]])


def placings_of_sets(flow: Flow, columns: Mapping[str, Floats], count: int) -> Floats:
    """The same for columns of parameters: `(count, rows, 4)`."""
    shapes = flow.shapes().values()
    if not all(each.is_stock for each in shapes):
        return np.array([placings(flow, values) for values in sets_of(columns, count)])

    def column(measure: Measure, values: Any) -> Any:
        return parse(measure).evaluate(values) if isinstance(measure, str) else measure

    with np.errstate(all="ignore"):
        rows = [_stock_placing(each, columns, column) for each in shapes]
        size = [column(side, columns) for side in flow.size]
        rows += [*patch_placings(flow, columns, size), [*size, 0.0, 0.0]]
    return np.hstack([np.broadcast_to(each, (count, 1)) for row in rows for each in row]).reshape(count, -1, 4)


def patch_placings(flow: Flow, values: Mapping[str, Any], size: Sequence[Any]) -> list[list[Any]]:
    """Each takes the box's wall, in a box of size 1, to its patch. The values may be columns."""
    spans = (patch.spans(values, size) for patch in flow.patches.values())
    return [[*(high - low for low, high in each), *(low for low, _ in each)] for each in spans]


def without_zones(flow: Flow, placed: Floats) -> Floats:
    """Placings `(..., rows, any)`, with the patches' rows straight after the solids', as the surfaces are numbered."""
    if not (flow.patches and flow.zones):
        return placed
    return np.ascontiguousarray(np.delete(placed, len(flow.solids) + np.arange(len(flow.zones)), axis=-2))


def box_size(flow: Flow, values: Values) -> tuple[float, ...]:
    with np.errstate(all="ignore"):
        size = tuple(number(side, values) for side in flow.size)
    if not all(0 < side < math.inf for side in size):
        sides, which = ", ".join(f"{side:g}" for side in size), "both" if len(size) == 2 else "all"
        raise GeometryError(f"flow.size is [{sides}]{at(flow, values)}; {which} must be positive.")
    return size


@dataclass(frozen=True, eq=False)
class Shape:
    place: str  # in the spec, such as `solids.rod`
    figure: Floats  # (vertices, 2), before it is placed
    is_ellipse: bool
    outside: bool
    placing: Floats
    line: Floats | None = None  # of a plate, as its figure is given. The figure is then a hair thick
    within_box: Floats | None = None  # of a graph: its figure, without the part that lies beyond the box
    periods: tuple[float, float] = (0.0, 0.0)  # along x and y, at which it repeats; 0 if it does not
    ring_ends: tuple[int, ...] = ()  # of a compound figure, whose rings have its inside on their left
    girth: float = math.inf  # of the same: its hydraulic diameter
    strokes: tuple[Floats, ...] | None = None  # and the rings, in the box, that it is the union of. A contour has none

    @property
    def name(self) -> str:
        return self.place.partition(".")[2]

    @cached_property
    def vertices(self) -> Floats:
        return self.figure * self.placing[:2] + self.placing[2:]

    @cached_property
    def pieces(self) -> list["Shape"]:
        """Each ring as a shape by itself. The solid lies outside a hole."""
        if not self.ring_ends:
            return [self]
        rings = np.split(self.figure, self.ring_ends[:-1])
        return [replace(self, figure=each, ring_ends=(), outside=self.outside != _is_hole(each)) for each in rings]

    @cached_property
    def edges(self) -> tuple[Floats, Floats]:
        """Their starts and their ends, with its inside on their left."""
        rings = np.split(self.vertices, self.ring_ends[:-1]) if self.ring_ends else [self.anticlockwise]
        return np.vstack(rings), np.vstack([np.roll(ring, -1, axis=0) for ring in rings])

    @cached_property
    def _in_one_line(self) -> Floats:
        """Its rings as one. Each is closed, and is followed by the first ring's first point, if it is a later one."""
        if len(self.ring_ends) < 2:
            return self.figure if self.within_box is None else self.within_box
        first, *others = np.split(self.figure, self.ring_ends[:-1])
        return np.vstack([first, first[0], *(each for ring in others for each in (ring, ring[0], first[0]))])

    @cached_property
    def figure_centre(self) -> Floats:
        """The centroid of the figure."""
        if self.is_ellipse:
            return np.zeros(2)
        figure = self._in_one_line
        start = figure - figure[0]
        end = np.roll(start, -1, axis=0)
        return np.asarray(figure[0] + _crosses(start) @ (start + end) / (3 * _crosses(start).sum()))

    def drawn(self, placing: Floats) -> Floats:
        """The outline for an answer, at another placing."""
        figure = self._in_one_line[:: _DRAWN_STRIDE if self.is_ellipse else 1]
        if self.line is not None:  # there and back
            figure = np.vstack([self.line, self.line[-2::-1]])
        return np.asarray(figure * placing[:2] + placing[2:])

    def images(self, margin: float = 0.0) -> list[tuple["Shape", tuple[int, int]]]:
        """Its copies that reach the box, or within this share of it; each with the periods that it is shifted by."""
        turns = [
            range(math.ceil(-margin - along.max() / period), math.floor(1 + margin - along.min() / period) + 1)
            if period
            else [0]
            for along, period in zip(self.vertices.T, self.periods, strict=True)
        ]
        if len(turns[0]) * len(turns[1]) > _MOST_IMAGES:
            raise GeometryError(f"flow.{self.place} is many times as large as the periodic box; shrink it to that box.")
        return (
            [
                (
                    replace(
                        self, placing=self.placing + np.r_[0, 0, np.multiply(each, self.periods)], periods=(0.0, 0.0)
                    ),
                    each,
                )
                for each in itertools.product(turns[0], turns[1])
            ]
            if any(self.periods)
            else [(self, (0, 0))]
        )

    def unwrapped(self, points: Floats) -> Floats:
        """Points of the box, taken to the copy that the spec draws. A shape that spans a period has no one copy."""
        periods = np.where(np.ptp(self.vertices, axis=0) < np.multiply(self.periods, 1 - TOUCHING), self.periods, 0)
        middle = (self.vertices.min(axis=0) + self.vertices.max(axis=0)) / 2
        return np.asarray(points + np.round((middle - points) / np.where(periods, periods, np.inf)) * periods)

    @property
    def skeleton(self) -> Floats:
        """The points of its figure that the grid's lines may be pinned to."""
        return self.figure if self.line is None else self.line

    @property
    def placed_skeleton(self) -> Floats:
        return np.asarray(self.skeleton * self.placing[:2] + self.placing[2:])

    @property
    def anticlockwise(self) -> Floats:
        return self.vertices if _crosses(self.vertices - self.vertices[0]).sum() > 0 else self.vertices[::-1]


def _crosses(ring: Floats) -> Floats:
    ahead = np.roll(ring, -1, axis=0)
    return np.asarray(ring[:, 0] * ahead[:, 1] - ring[:, 1] * ahead[:, 0])


def _is_hole(ring: Floats) -> bool:
    return bool(_crosses(ring - ring[0]).sum() < 0)


def shapes_at(flow: Flow, values: Values) -> list[Shape]:
    """The solids, and then the zones."""
    placed, shapes = placings(flow, values), []
    for (place, spec), placing in zip(flow.shapes().items(), placed, strict=False):
        with naming(place, flow, values):
            if spec.is_compound:
                drawing = _Drawing(values, placed[-1, :2], placed[-1, :2] * flow.periodic)
                shapes.append(drawing.casing(flow) if spec.shape == CASING else drawing.compound(place, spec))
            else:
                size = placed[-1, 0], placed[-1, 1]
                shapes.append(_shape(place, spec, values, placing, size, is_free_of_units(flow)))
            if not np.abs(shapes[-1].vertices).max() <= _FURTHEST * placed[-1, :2].max():
                raise GeometryError(" reaches a billion times as far as the box; make it smaller")
    if not any(flow.periodic):
        return shapes
    periods = placed[-1, 0] * flow.periodic[0], placed[-1, 1] * flow.periodic[1]
    return [replace(shape, periods=periods) for shape in shapes]


def planar_shape(place: str, spec: Shaped, values: Values, size: Floats, periods: Floats) -> Shape:
    """Of an extrusion, in a plane of this size. Its errors are the rest of a sentence that starts with its place."""
    drawing = _Drawing(values, size, periods)
    shape = drawing.compound(place, spec) if spec.is_compound else drawing.simple(place, spec)
    return replace(shape, outside=False, periods=(periods[0], periods[1]))


@dataclass
class _Drawing:
    """Of shapes in a plane. Its errors are the rest of a sentence that starts with the shape's place."""

    values: Values
    box: Floats
    periods: Floats

    def simple(self, place: str, spec: Shaped) -> Shape:
        size = self.box[0], self.box[1]
        return _shape(place, spec, self.values, np.array(_placing(spec, self.values, size)), size, scales=True)

    def compound(self, place: str, spec: Shaped) -> Shape:
        return self._joined(place, [(spec, self._polygons(place, spec))], spec.outside)

    def casing(self, flow: Flow) -> Shape:
        parts: list[tuple[Shaped, list[list[Floats]]]] = []
        for name, channel in flow.channels.items():
            with naming(f"channels.{name}", flow, self.values):
                parts.append((channel, self._polygons(f"channels.{name}", channel)))
                points = np.vstack([polygon[0] for polygon in parts[-1][1]])
                require_in_box(np.array([points.min(axis=0), points.max(axis=0)]), self.box, self.periods > 0)
        return self._joined(f"solids.{CASING}", parts, outside=True)

    @np.errstate(all="ignore")
    def _polygons(self, place: str, spec: Shaped) -> list[list[Floats]]:
        """Of all its copies."""
        from rocflow.solver.shapes.unions import require_simple  # Shapely is slow to import

        if spec.shape == "implicit":
            polygons = Implicit(spec.inside or "", self.values, self.box).polygons()
        elif spec.shape == "path":
            polygons = [[ring] for ring in rings_of_path(spec, self.values, self.box)]
        else:
            one = Shaped.model_validate({key: getattr(spec, key) for key in Shaped.model_fields} | {"repeat": None})
            ring = self.simple(place, one).vertices
            thinning = min(2 ** int(math.log(spec.copies, 4)), _MOST_THINNING) if spec.center else 1
            require_simple(ring)
            polygons = [[ring[::thinning]]]
        return [[ring + offset for ring in each] for offset in offsets_of(spec, self.values, 2) for each in polygons]

    def _joined(self, place: str, parts: list[tuple[Shaped, list[list[Floats]]]], outside: bool) -> Shape:
        from rocflow.solver.shapes.unions import union_of

        smoothing = _SMOOTHING * self.box.min() * any(spec.shape == "implicit" for spec, _ in parts)
        rings, girth = union_of([each for _, polygons in parts for each in polygons], self.box, self.periods, smoothing)
        strokes = tuple(each[0] for spec, polygons in parts if spec.shape != "implicit" for each in polygons)
        ends, placing = tuple(itertools.accumulate(map(len, rings))), np.append(self.box, [0, 0])
        figure = np.vstack(rings) / self.box
        return Shape(place, figure, False, outside, placing, ring_ends=ends, girth=girth, strokes=strokes)


@np.errstate(all="ignore")
def _shape(place: str, spec: Shaped, values: Values, placing: Floats, size: tuple[float, float], scales: bool) -> Shape:
    """Its errors are the rest of a sentence that starts with its place. Its rounding `scales` with the box, or not."""
    if spec.shape == "graph":
        _require_graph(*graph_of(spec, values, size), spec)
    _require_size(spec, values, placing)
    if spec.is_stock and not spec.points:
        return Shape(place, UNIT_SQUARE if spec.x else UNIT_CIRCLE, spec.center is not None, spec.outside, placing)

    decades = np.clip(np.log10(min(size) / np.abs(placing[:2]).max()), -100, 100)  # more would overflow the rounding
    decimals = _DECIMALS - (int(decades) if scales else 0)

    def in_figure(points: Floats) -> Floats:
        return np.asarray(((points - placing[2:]) / placing[:2]).round(decimals))

    figure = np.array(spec.points) if spec.is_stock else in_figure(points_of(spec, values, size))
    is_new = (figure != np.roll(figure, 1, axis=0)).any(axis=1)  # an outline's last point may repeat its first
    if spec.shape == "plate":
        line = figure[np.append(True, is_new[1:])]
        return Shape(place, in_figure(round_plate(line * placing[:2] + placing[2:])), False, False, placing, line)
    if is_new.sum() < 3:
        raise GeometryError(" has no area; give it three different points or more")
    from rocflow.solver.shapes.mending import mended  # Shapely is slow to import

    within_box = in_figure(np.clip(points_of(spec, values, size), 0, size)) if spec.shape == "graph" else None
    return Shape(place, mended(figure[is_new]), False, spec.outside, placing, within_box=within_box)


def _require_size(spec: Shaped, values: Values, placing: Floats) -> None:
    sizes = [*(np.abs(placing[:2]) if spec.points else placing[:2])]  # points may be mirrored
    sizes += [number(each, values) for each in spec.radii or ()]
    sizes += [number(ends[1], values) - number(ends[0], values) for ends in (spec.x, spec.y) if ends]
    if not (np.isfinite(placing).all() and min(sizes) > 0):
        cure = "each 'from' below its 'to'" if spec.x else "positive radii"
        cure = "finite points that differ, and a scale other than 0" if spec.points else cure
        raise GeometryError(f" has no {'length' if spec.shape == 'plate' else 'area'}; give it {cure}")


def _require_graph(x: Floats, lower: Floats, upper: Floats, spec: Shaped) -> None:
    for key, curve in (("lower", lower), ("upper", upper)):
        if not np.isfinite(curve).all():
            raise GeometryError(
                f".{key} is not finite at x={x[np.isfinite(curve).argmin()]:.4g}; change it, or narrow x"
            )
    thickness = upper - lower
    if spec.lower and spec.upper and thickness.min() < -1e-9 * np.abs(thickness).max():
        raise GeometryError(
            f".lower passes upper near x={x[thickness.argmin()]:.4g}; narrow x to where the solid is, or swap the two"
        )
    if not thickness.max() > 0:
        raise GeometryError(" has no area; the solid lies above 'lower' and below 'upper'")


def pack(shapes: list[Shape], width: float, height: float) -> Bodies:
    size, edges = np.array([width, height]), [np.zeros((0, 5))]
    periods = np.array(shapes[0].periods if shapes else (0.0, 0.0))
    for shape in shapes:
        start, end = (np.zeros((0, 2)),) * 2 if shape.is_ellipse else shape.edges
        beyond = (np.maximum(start, end) < TOUCHING * size) | (np.minimum(start, end) > (1 - TOUCHING) * size)
        for axis in np.flatnonzero(periods) if len(start) else ():  # there, only where a shape meets its own image
            is_whole_period = abs(np.ptp(start[:, axis]) / size[axis] - 1) < TOUCHING
            at_ends = np.isin(start[:, axis], [start[:, axis].min(), start[:, axis].max()])
            beyond[:, axis] = is_whole_period & at_ends & (start[:, axis] == end[:, axis])
        edges.append(np.column_stack([start, end, beyond.any(axis=1)]))
    table = [[-1.0 if shape.outside else 1.0, *shape.placing[2:], *shape.placing[:2]] for shape in shapes]
    starts = np.cumsum([len(each) for each in edges])
    return Bodies(np.reshape(table, (-1, 5)).astype(float), starts, np.vstack(edges), width, height, periods)
