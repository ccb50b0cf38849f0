"""Solids and zones at given parameters. Each is a fixed figure, scaled along the axes and shifted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, at_values
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.schema import Measure
from rocflow.solver.flow.shapes import Shaped
from rocflow.solver.geometry.distance import TOUCHING, Bodies

_ARC_POINTS = 1024  # round an ellipse; its length is then right to 2e-6
_DRAWN_STRIDE = 4
_ANGLES = np.linspace(0, 2 * np.pi, _ARC_POINTS, endpoint=False)
_UNIT_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]).round(15)
_UNIT_SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])

Values = Mapping[str, float]


class GeometryError(InvalidInputError):
    """Solids that no grid of this size can hold, or that leave no flow to solve."""


def _number(measure: Measure, values: Values) -> float:
    return float(parse(measure).evaluate(values)) if isinstance(measure, str) else measure


def _placing(solid: Shaped, values: Values) -> list[float]:
    if solid.x is not None and solid.y is not None:
        left, right, bottom, top = (_number(each, values) for each in (*solid.x, *solid.y))
        return [right - left, top - bottom, left, bottom]
    if solid.radius is not None:
        scale = [_number(solid.radius, values)] * 2
    else:
        scale = [_number(each, values) for each in solid.radii or solid.scale or (1.0, 1.0)]
    return scale + [_number(each, values) for each in solid.center or solid.shift or (0.0, 0.0)]


def placings(flow: Flow, values: Values) -> Floats:
    """The scale in x and y and then the shift, of each solid, each zone and last the box: `(shapes + 1, 4)`."""
    with np.errstate(all="ignore"):
        rows = [_placing(solid, values) for solid in (*flow.solids.values(), *flow.zones.values())]
        return np.array([*rows, [_number(flow.size[0], values), _number(flow.size[1], values), 0.0, 0.0]])


def box_size(flow: Flow, values: Values) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        width, height = (_number(side, values) for side in flow.size)
    if not (0 < width < math.inf and 0 < height < math.inf):
        raise GeometryError(f"flow.size is [{width:g}, {height:g}]{at(flow, values)}; both must be positive.")
    return width, height


def at(flow: Flow, values: Values) -> str:
    """For messages: the values of the parameters that shape the flow, if there are any."""
    return at_values(dict(flow.shape_values(values)))


@dataclass(frozen=True, eq=False)
class Shape:
    place: str  # in the spec, such as `solids.rod`
    figure: Floats  # (vertices, 2), before it is placed
    is_ellipse: bool
    outside: bool
    placing: Floats

    @property
    def name(self) -> str:
        return self.place.partition(".")[2]

    @cached_property
    def vertices(self) -> Floats:
        return self.figure * self.placing[:2] + self.placing[2:]

    @cached_property
    def figure_centre(self) -> Floats:
        """The centroid of the figure."""
        if self.is_ellipse:
            return np.zeros(2)
        start = self.figure - self.figure[0]
        end = np.roll(start, -1, axis=0)
        return np.asarray(self.figure[0] + _crosses(start) @ (start + end) / (3 * _crosses(start).sum()))

    def drawn(self, placing: Floats) -> Floats:
        """The outline for an answer, at another placing."""
        return np.asarray(self.figure[:: _DRAWN_STRIDE if self.is_ellipse else 1] * placing[:2] + placing[2:])

    @property
    def anticlockwise(self) -> Floats:
        return self.vertices if _crosses(self.vertices - self.vertices[0]).sum() > 0 else self.vertices[::-1]


def _crosses(ring: Floats) -> Floats:
    ahead = np.roll(ring, -1, axis=0)
    return np.asarray(ring[:, 0] * ahead[:, 1] - ring[:, 1] * ahead[:, 0])


def shapes_at(flow: Flow, values: Values) -> list[Shape]:
    """The solids, and then the zones."""
    shapes = []
    for (place, solid), placing in zip(flow.shapes().items(), placings(flow, values), strict=False):
        scale = np.abs(placing[:2]) if solid.points else placing[:2]  # a polygon may be mirrored
        if not (np.isfinite(placing).all() and (scale > 0).all()):
            cure = {"rectangle": "each 'from' below its 'to'", "polygon": "a scale other than 0"}
            raise GeometryError(
                f"flow.{place} has no area{at(flow, values)}; give it {cure.get(solid.shape, 'positive radii')}."
            )
        figure = _UNIT_SQUARE if solid.x else _UNIT_CIRCLE
        if solid.points:
            figure = np.array(solid.points)
            figure = figure[(figure != np.roll(figure, 1, axis=0)).any(axis=1)]  # the last point may repeat the first
            if len(figure) < 3:
                raise GeometryError(f"flow.{place} has no area; give it three different points or more.")
            from rocflow.solver.geometry.mending import mended  # Shapely is slow to import

            figure = mended(figure)
        shapes.append(Shape(place, figure, solid.center is not None, solid.outside, placing))
    return shapes


def pack(shapes: list[Shape], width: float, height: float) -> Bodies:
    size, edges = np.array([width, height]), [np.zeros((0, 5))]
    for shape in shapes:
        start = shape.anticlockwise[: 0 if shape.is_ellipse else None]
        end = np.roll(start, -1, axis=0)
        beyond = (np.maximum(start, end) < TOUCHING * size) | (np.minimum(start, end) > (1 - TOUCHING) * size)
        edges.append(np.column_stack([start, end, beyond.any(axis=1)]))
    table = [[-1.0 if shape.outside else 1.0, *shape.placing[2:], *shape.placing[:2]] for shape in shapes]
    starts = np.cumsum([len(each) for each in edges])
    return Bodies(np.reshape(table, (-1, 5)).astype(float), starts, np.vstack(edges), width, height)
