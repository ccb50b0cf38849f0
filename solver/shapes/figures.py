"""The points of the shapes that are no stock figure: turned ones, plates, graphs, and points with expressions."""

from collections.abc import Mapping

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.schema import Measure
from rocflow.solver.flow.shapes import Shaped

_ARC_POINTS = 1024  # round an ellipse; its length is then right to 2e-6
_ANGLES = np.linspace(0, 2 * np.pi, _ARC_POINTS, endpoint=False)
UNIT_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]).round(15)
UNIT_SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
_GRAPH_SHARES = np.linspace(0, 1, 769)
_PLATE_THICKNESS = 2e-7  # of its length: a plate's outline has two sides, for what needs a polygon

Values = Mapping[str, float]


def number(measure: Measure, values: Values) -> float:
    return float(parse(measure).evaluate(values)) if isinstance(measure, str) else measure


def _pair(pair: tuple[Measure, ...], values: Values) -> Floats:
    return np.array([number(each, values) for each in pair])


def points_of(spec: Shaped, values: Values, size: tuple[float, float]) -> Floats:
    """In the box: round its outline, or along a plate. Their count does not depend on the values."""
    if spec.shape == "graph":
        return _round_graph(spec, values, size)
    if spec.center and spec.radii:
        points, origin = UNIT_CIRCLE * _pair(spec.radii, values), _pair(spec.center, values)
    elif spec.x and spec.y:
        ends = np.array([_pair(spec.x, values), _pair(spec.y, values)])
        points, origin = (UNIT_SQUARE - 0.5) * np.diff(ends).T, ends.mean(axis=1)
    else:
        points = np.array([[number(each, values) for each in point] for point in spec.points or ()])
        points, origin = points * _pair(spec.scale or (1.0, 1.0), values), _pair(spec.shift or (0.0, 0.0), values)
    angle = np.radians(0.0 if isinstance(spec.rotate, tuple) else number(spec.rotate or 0.0, values))
    cosine, sine = np.round([np.cos(angle), np.sin(angle)], 15)  # a right angle is exact
    return np.asarray(points @ np.array([[cosine, sine], [-sine, cosine]]) + origin)


def graph_of(spec: Shaped, values: Values, size: tuple[float, float]) -> tuple[Floats, Floats, Floats]:
    """x, and the lower and the upper curve there."""
    start, end = _pair(spec.x or (0.0, size[0]), values)
    x = start + (end - start) * _GRAPH_SHARES
    lower, upper = (
        np.zeros(len(x)) + (edge if text is None else parse(text).evaluate({**values, "x": x}))
        for text, edge in ((spec.lower, 0.0), (spec.upper, size[1]))
    )
    return x, lower, upper


def _round_graph(spec: Shaped, values: Values, size: tuple[float, float]) -> Floats:
    """A side that is the box's edge lies beyond it, so that the curve may touch that edge or pass it."""
    x, lower, upper = graph_of(spec, values, size)
    beyond, below, above = 2 * np.abs(upper - lower).max(), np.column_stack([x, lower]), np.column_stack([x, upper])
    if spec.lower is None:
        below = below[[0, -1]] - [0, beyond]
    if spec.upper is None:
        above = above[[0, -1]] + [0, beyond]
    return np.vstack([below, above[::-1]])


def round_plate(line: Floats) -> Floats:
    """Anticlockwise: along its right side, and back along its left."""
    steps = np.diff(line @ [1, 1j])
    ways = steps / np.abs(steps)
    to_left = 1j * (np.append(ways[0], ways) + np.append(ways, ways[-1])) * _PLATE_THICKNESS * np.abs(steps).sum() / 4
    offsets = np.column_stack([to_left.real, to_left.imag])
    return np.vstack([line - offsets, (line + offsets)[::-1]])
