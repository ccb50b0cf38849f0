"""How much larger than elsewhere the grid's error may be at a point: beside a solid, a corner or an outlet."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import GROUPS, fields_of, probed
from rocflow.solver.flow.sides import SIDES
from rocflow.solver.grid.lines import sharp_corners
from rocflow.solver.grid.metric import Pins, moved_pins
from rocflow.solver.kernels import compiled
from rocflow.solver.mac2d.bar_constants import constants_for
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.solution import Solution
from rocflow.solver.shapes.distance import Bodies, to_solids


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
    reach: float
    at_a_corner: float


class _Outlet(NamedTuple):
    """An open wall, on the reference grid."""

    axis: int
    pins: Pins
    nodes: Floats
    place: float
    reach: float
    gains: Floats  # of each probed field


def _outlets(layout: Layout) -> list[_Outlet]:
    constants, outlets = layout.shared(constants_for), []
    is_bounded = np.isin(probed(layout.flow), layout.flow.bounded)
    for side in SIDES:
        if side in layout.boundary.open_sides:
            nodes, end = (layout.grid.x_nodes, layout.grid.y_nodes)[side.axis], -side.is_far
            cell = float(np.diff(nodes)[end])
            reach, gains = constants.outlet_reach * cell, constants.outlet_gain * nodes[-1] / cell * is_bounded
            outlets.append(_Outlet(side.axis, layout.motion.pins[side.axis], nodes, float(nodes[end]), reach, gains))
    return outlets


def _gains(layout: Layout) -> Floats:
    """Of each probed field."""
    constants, groups = layout.shared(constants_for), [each.group for each in fields_of(layout.flow)]
    return np.array(
        [getattr(constants, f"{group}_gain") if group in GROUPS else constants.temperature_gain for group in groups]
    )


def _surroundings(layout: Layout) -> _Surroundings:
    grid, shapes, fields = layout.grid, layout.domain.shapes, fields_of(layout.flow)
    constants = layout.shared(constants_for)
    corners = np.vstack([sharp_corners(each, grid.width, grid.height) for each in shapes])
    for step in np.diag(grid.periods)[list(grid.periodic)]:  # a corner is felt through a seam too
        corners = np.vstack([corners - step, corners, corners + step])
    weights = np.array([1.0 if each.line is None else constants.plate for each in shapes])
    levels = np.array(
        [
            constants.plate_t if each.name in layout.boundary.transported and layout.domain.has_plates else 1.0
            for each in fields
        ]
    )
    x, y = layout.motion.pins
    return _Surroundings(
        x,
        y,
        grid.x_nodes,
        grid.y_nodes,
        layout.domain.bodies,
        weights,
        corners,
        _gains(layout),
        levels,
        constants.reach,
        constants.corner,
    )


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
            nearness = around.weights[solid] * max(1 - abs(distance) / (around.reach * cell), 0.0)
            for field in range(len(around.gains)):
                gain = around.gains[field] * (nearness + around.at_a_corner / (1 + square / cell**2))
                factors[frame, field, k] = around.levels[field] * (1 + gain)


@compiled
def _add_outlet(places: Floats, placings: Floats, outlet: _Outlet, factors: Floats) -> None:
    """`places` are the points' coordinates across it."""
    for frame in range(len(factors)):
        own, moved = places[frame % len(places)], moved_pins(outlet.pins, placings[frame % len(placings)], outlet.axis)
        for k in range(len(own)):
            place, _ = _at_rest(own[k], moved, outlet.pins.reference, outlet.nodes)
            nearness = max(1 - abs(place - outlet.place) / outlet.reach, 0.0)
            for field in range(len(outlet.gains)):
                factors[frame, field, k] += outlet.gains[field] * nearness


def _at_patches(layout: Layout, points: Floats, placings: Floats) -> Floats:
    """The end of a patch is as rough as a sharp corner. Distances count in cells of the reference grid."""
    grid, constants, nearest = layout.grid, layout.shared(constants_for), np.inf
    for patch, placing in zip(layout.domain.patches[::-1], placings.swapaxes(0, 1)[-2::-1], strict=False):
        side = patch.part.side
        for mark, at_rest in enumerate(patch.bounds):
            figure = np.where(np.arange(2) == side.axis, side.is_far, mark)
            end = placing[:, None, :2] * figure + placing[:, None, 2:]
            cell = grid.cell_sizes[grid.cells_at(at_rest[None])].max()
            nearest = np.minimum(nearest, ((points - end) ** 2).sum(axis=-1) / cell**2)
    nearness = constants.corner / (1 + np.asarray(nearest))
    return np.asarray(1 + _gains(layout)[:, None] * nearness[:, None])


def roughness(solution: Solution, points: Floats) -> Floats:
    """What the floor under each probed field's error is multiplied by: `(1 or frames, fields, points)`.

    In a sweep, the `points` may have a leading axis of frames.
    """
    layout, placings = solution.layout, solution.pose.stacked().placings
    points = points if points.ndim == 3 else points[None]
    factors = np.ones((max(len(points), len(placings)), len(probed(layout.flow)), points.shape[1]))
    if layout.domain.shapes:
        _fill(points, placings, layout.shared(_surroundings), factors)
    if layout.domain.patches:
        factors = np.maximum(factors, _at_patches(layout, points, placings))
    for outlet in layout.shared(_outlets) if layout.flow.species else ():
        _add_outlet(np.ascontiguousarray(points[..., outlet.axis]), placings, outlet, factors)
    return factors
