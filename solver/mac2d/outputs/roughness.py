"""How much larger than elsewhere the grid's error may be at a point: beside a solid, and most of all at a corner.

The difference of the two grids is no guide there, since it depends on how each cuts the cells. The figures are
calibrated against finite elements.
"""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import probed
from rocflow.solver.grid.lines import sharp_corners
from rocflow.solver.grid.metric import Pins, moved_pins
from rocflow.solver.kernels import compiled
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.shapes.distance import Bodies, to_solids

_GAINS = {"u": 3.5, "v": 3.5, "w": 3.5, "p": 15.0, "T": 1.0}  # on a surface, over the floor far from it
_REACH = 5.0  # cells: the gain falls evenly to nothing over this distance
_CORNER = 10.0  # times the gain. It halves one cell away
_PLATE = 10.0  # times the gain, as a plate lies on whole faces
_PLATE_T = 6.0  # everywhere: heat passes a plate's staircase at first order


class _Surroundings(NamedTuple):
    """On the reference grid."""

    x: Pins
    y: Pins
    x_nodes: Floats
    y_nodes: Floats
    bodies: Bodies
    weights: Floats  # of each solid
    corners: Floats
    gains: Floats  # of each probed field
    levels: Floats  # likewise, far from the solids


def _surroundings(layout: Layout) -> _Surroundings:
    grid, shapes, fields = layout.grid, layout.domain.shapes, probed(layout.flow)
    corners = np.vstack([sharp_corners(each, grid.width, grid.height) for each in shapes])
    for step in np.diag(grid.periods)[list(grid.periodic)]:  # a corner is felt through a seam too
        corners = np.vstack([corners - step, corners, corners + step])
    weights = np.array([1.0 if each.line is None else _PLATE for each in shapes])
    gains = np.array([_GAINS[name] for name in fields])
    levels = np.array([_PLATE_T if name == "T" and layout.domain.has_plates else 1.0 for name in fields])
    x, y = layout.motion.pins
    return _Surroundings(x, y, grid.x_nodes, grid.y_nodes, layout.domain.bodies, weights, corners, gains, levels)


@compiled
def _at_rest(place: float, moved: Floats, reference: Floats, nodes: Floats) -> tuple[float, float]:
    """A coordinate on the reference grid, and the size of its cell there."""
    k = min(max(int(np.searchsorted(moved, place)), 1), len(moved) - 1)
    place = reference[k] + (place - moved[k]) * (reference[k] - reference[k - 1]) / (moved[k] - moved[k - 1])
    k = min(max(int(np.searchsorted(nodes, place)), 1), len(nodes) - 1)
    return place, nodes[k] - nodes[k - 1]


@compiled
def _fill(points: Floats, placings: Floats, around: _Surroundings, factors: Floats) -> None:
    for frame in range(len(factors)):
        own, placed = points[frame % len(points)], placings[frame % len(placings)]
        moved_x, moved_y = moved_pins(around.x, placed, 0), moved_pins(around.y, placed, 1)
        for k in range(len(own)):
            x, width = _at_rest(own[k, 0], moved_x, around.x.reference, around.x_nodes)
            y, height = _at_rest(own[k, 1], moved_y, around.y.reference, around.y_nodes)
            cell, square = max(width, height), np.inf
            for corner in around.corners:
                square = min(square, (x - corner[0]) ** 2 + (y - corner[1]) ** 2)
            distance, _, _, solid = to_solids(x, y, around.bodies)
            nearness = around.weights[solid] * max(1 - abs(distance) / (_REACH * cell), 0.0)
            for field in range(len(around.gains)):
                gain = around.gains[field] * (nearness + _CORNER / (1 + square / cell**2))
                factors[frame, field, k] = around.levels[field] * (1 + gain)


def roughness(solution: Solution, points: Floats) -> Floats:
    """What the floor under each probed field's error is multiplied by: `(1 or frames, fields, points)`.

    In a sweep, the `points` may have a leading axis of frames.
    """
    layout, placings = solution.layout, solution.pose.stacked().placings
    points = points if points.ndim == 3 else points[None]
    factors = np.ones((max(len(points), len(placings)), len(probed(layout.flow)), points.shape[1]))
    if layout.domain.shapes:
        _fill(points, placings, layout.shared(_surroundings), factors)
    return factors
