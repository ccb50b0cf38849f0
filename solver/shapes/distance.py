"""The signed distance from points to the solids. It is positive in the fluid."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled

TOUCHING = 1e-9  # of the box: what lies closer than this touches
_OFF_SEAM = 1e-14  # of the period: a point on a seam belongs to what lies on its own side
_OFF_JOIN = 1e-12  # likewise where a shape that spans a period meets its own image, since round-off leaves a crack
_RUN = 32  # edges that a search passes over at once. About the root of a large polygon's count is quickest

_BLOCK = 32 * _RUN  # and edges that it passes over before it looks at their runs, for an array of many bodies


class _Packed(NamedTuple):
    table: Floats  # (solids, 5): −1 for `outside` and else 1; an ellipse's centre and radii
    starts: Ints  # (solids + 1,): each polygon's rows in `edges`; an ellipse has none
    edges: Floats  # (edges, 5): from x, y to x, y, anticlockwise; and 1 if it lies on or beyond a wall
    width: float
    height: float
    periods: Floats  # along x and y, at which the solids repeat; 0 if they do not
    bounds: Floats  # (solids + runs + blocks, 4): a box round each polygon, each run of `edges`, and each block


class Bodies(_Packed):
    """Every solid, packed for compiled code. The bounds follow from the edges."""

    def __new__(
        cls,
        table: Floats,
        starts: Ints,
        edges: Floats,
        width: float,
        height: float,
        periods: Floats,
        bounds: Floats | None = None,
    ) -> "Bodies":
        bounds = _bounds(edges, starts, width, height) if bounds is None else bounds
        return super().__new__(cls, table, starts, edges, width, height, periods, bounds)


def _bounds(edges: Floats, starts: Ints, width: float, height: float) -> Floats:
    """Each as its least x and y and then its greatest. A margin keeps round-off from hiding the nearest edge."""
    ends = edges[:, :4].reshape(-1, 2, 2)
    margin = TOUCHING * max(width, height, np.abs(ends).max(initial=0))
    low, high = ends.min(axis=1) - margin, ends.max(axis=1) + margin
    polygons = np.zeros((len(starts) - 1, 4))
    for solid in np.flatnonzero(np.diff(starts)):
        rows = slice(starts[solid], starts[solid + 1])
        polygons[solid] = np.append(low[rows].min(axis=0), high[rows].max(axis=0))
    firsts = [np.arange(0, len(edges), count) for count in (_RUN, _BLOCK)]
    groups = [np.hstack([np.minimum.reduceat(low, each), np.maximum.reduceat(high, each)]) for each in firsts]
    return np.vstack([polygons, *groups])


@compiled
def _to_ellipse(x: float, y: float, a: float, b: float) -> tuple[float, float, float]:
    """From the centre. Each iteration replaces the ellipse by its circle of curvature."""
    c, s = 0.5**0.5, 0.5**0.5
    for _ in range(1 if a == b else 12):
        ex, ey = (a * a - b * b) * c**3 / a, (b * b - a * a) * s**3 / b
        reach = np.hypot(abs(x) - ex, abs(y) - ey)
        if reach > 0:
            share = np.hypot(a * c - ex, b * s - ey) / reach
            c, s = max(((abs(x) - ex) * share + ex) / a, 0.0), max(((abs(y) - ey) * share + ey) / b, 0.0)
            length = max(np.hypot(c, s), 1e-300)
            c, s = c / length, s / length
    length = max(np.hypot(c / a, s / b), 1e-300)
    nx, ny = c / a / length, s / b / length
    return (abs(x) - a * c) * nx + (abs(y) - b * s) * ny, np.copysign(nx, x), np.copysign(ny, y)


@compiled
def _square_to_box(x: float, y: float, bounds: Floats, row: int) -> float:
    across = max(bounds[row, 0] - x, x - bounds[row, 2], 0.0)
    up = max(bounds[row, 1] - y, y - bounds[row, 3], 0.0)
    return float(across * across + up * up)


@compiled
def _square_to_start(x: float, y: float, edges: Floats, k: int) -> float:
    """To the start of an edge, which the surface can be no further than. An edge on a wall is no surface."""
    return np.inf if edges[k, 4] else float((x - edges[k, 0]) ** 2 + (y - edges[k, 1]) ** 2)


@compiled
def _just_inside(place: float, length: float) -> float:
    """A point on a wall belongs to whatever lies just inside the box."""
    return min(max(place, 2 * TOUCHING * length), (1 - 2 * TOUCHING) * length)


@compiled
def _is_on_ray(x: float, y: float, bounds: Floats, row: int) -> bool:
    return bool(bounds[row, 1] <= y <= bounds[row, 3] and x <= bounds[row, 2])


@compiled
def _reach(x: float, y: float, bodies: Bodies, first: int, end: int) -> float:
    """The square of a distance that the nearest of these edges is within."""
    first_block, reach = len(bodies.table) + (len(bodies.edges) + _RUN - 1) // _RUN, np.inf
    for k in range(first, end, _BLOCK):
        reach = min(reach, _square_to_start(x, y, bodies.edges, k))
    for block in range(first // _BLOCK, (end - 1) // _BLOCK + 1):
        if _square_to_box(x, y, bodies.bounds, first_block + block) <= reach:
            for k in range(max(block * _BLOCK, first), min((block + 1) * _BLOCK, end), _RUN):
                reach = min(reach, _square_to_start(x, y, bodies.edges, k))
    return reach


@compiled
def _to_polygon(x: float, y: float, bodies: Bodies, solid: int) -> tuple[float, float, float]:
    """Looks only at the runs of edges that may hold the nearest one, or that a ray along +x may cross."""
    inner_x = x if bodies.periods[0] else _just_inside(x, bodies.width)
    inner_y = y if bodies.periods[1] else _just_inside(y, bodies.height)
    edges, bounds, first, end = bodies.edges, bodies.bounds, bodies.starts[solid], bodies.starts[solid + 1]
    first_block, reach = len(bodies.table) + (len(edges) + _RUN - 1) // _RUN, _reach(x, y, bodies, first, end)
    least, away_x, away_y, best, inside = np.inf, 1.0, 0.0, first, False
    run = first // _RUN - 1
    while (run + 1) * _RUN < end:
        run += 1
        row = first_block + run * _RUN // _BLOCK
        is_far = run * _RUN % _BLOCK == 0 and _square_to_box(x, y, bounds, row) > min(reach, least)
        if is_far and not _is_on_ray(inner_x, inner_y, bounds, row):
            run += _BLOCK // _RUN - 1
            continue
        row = len(bodies.table) + run
        if not _is_on_ray(inner_x, inner_y, bounds, row) and _square_to_box(x, y, bounds, row) > min(reach, least):
            continue
        for k in range(max(run * _RUN, first), min((run + 1) * _RUN, end)):
            x0, y0, dx, dy = edges[k, 0], edges[k, 1], edges[k, 2] - edges[k, 0], edges[k, 3] - edges[k, 1]
            if (y0 > inner_y) != (edges[k, 3] > inner_y) and inner_x < x0 + (inner_y - y0) * dx / dy:
                inside = not inside
            along = min(max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy), 0.0), 1.0)
            rx, ry = x - x0 - along * dx, y - y0 - along * dy
            if rx * rx + ry * ry < least and edges[k, 4] == 0:
                least, away_x, away_y, best = rx * rx + ry * ry, rx, ry, k
    distance, sign = np.sqrt(least), -1.0 if inside else 1.0
    if distance > TOUCHING * min(bodies.width, bodies.height):
        return sign * distance, sign * away_x / distance, sign * away_y / distance
    dx, dy = edges[best, 2] - edges[best, 0], edges[best, 3] - edges[best, 1]
    return sign * distance, dy / np.hypot(dx, dy), -dx / np.hypot(dx, dy)


@compiled
def _to_shape(x: float, y: float, bodies: Bodies, solid: int) -> tuple[float, float, float]:
    row = bodies.table[solid]
    if bodies.starts[solid] == bodies.starts[solid + 1]:
        return _to_ellipse(x - row[1], y - row[2], row[3], row[4])
    return _to_polygon(x, y, bodies, solid)


@compiled
def _nearest_images(place: float, bodies: Bodies, solid: int, axis: int) -> tuple[float, float]:
    """The two images of a coordinate that are nearest to a solid's middle."""
    period, middle = bodies.periods[axis], bodies.table[solid, 1 + axis]
    if bodies.starts[solid] < bodies.starts[solid + 1]:
        middle = (bodies.bounds[solid, axis] + bodies.bounds[solid, 2 + axis]) / 2
    if not period:
        return place, place
    place = place if 0 <= place <= period else place % period
    place = min(max(place, _OFF_SEAM * period), (1 - _OFF_SEAM) * period)
    below = place + period * np.floor((middle - place) / period)
    is_at_join = abs(middle - period / 2 - below) < _OFF_JOIN * period
    if is_at_join and TOUCHING < place / period < 1 - TOUCHING:
        below = middle - period / 2 + _OFF_JOIN * period
    return below, below + period


@compiled
def to_solid(x: float, y: float, bodies: Bodies, solid: int) -> tuple[float, float, float]:
    """The distance to one solid, and the normal into the fluid at its nearest point."""
    least, normal_x, normal_y, sign = np.inf, 1.0, 0.0, bodies.table[solid, 0]
    along_x, along_y = _nearest_images(x, bodies, solid, 0), _nearest_images(y, bodies, solid, 1)
    for i in range(2 if bodies.periods[0] else 1):
        for j in range(2 if bodies.periods[1] else 1):
            distance, nx, ny = _to_shape(along_x[i], along_y[j], bodies, solid)
            if not distance >= least:
                least, normal_x, normal_y = distance, nx, ny
    return sign * least, sign * normal_x, sign * normal_y


@compiled
def to_solids(x: float, y: float, bodies: Bodies) -> tuple[float, float, float, int]:
    """The same for the nearest solid, and which one that is. A polygon is passed over if another is surely nearer."""
    inner_x, inner_y = _just_inside(x, bodies.width), _just_inside(y, bodies.height)
    starts, bounds, reach = bodies.starts, bodies.bounds, np.inf
    repeats = bodies.periods[0] + bodies.periods[1] > 0
    for solid in range(len(bodies.table)):
        if starts[solid] < starts[solid + 1]:
            reach = min(reach, _square_to_start(x, y, bodies.edges, starts[solid]))
    least, normal_x, normal_y, owner = np.inf, 0.0, 0.0, 0
    for solid in range(len(bodies.table)):
        if starts[solid] < starts[solid + 1] and bodies.table[solid, 0] > 0 and not repeats:
            apart = min(_square_to_box(x, y, bounds, solid), _square_to_box(inner_x, inner_y, bounds, solid))
            if apart > min(reach, max(least, 0.0) ** 2):
                continue
        distance, nx, ny = to_solid(x, y, bodies, solid)
        if distance < least:
            least, normal_x, normal_y, owner = distance, nx, ny, solid
    return least, normal_x, normal_y, owner


@compiled
def nearest(points: Floats, bodies: Bodies) -> tuple[Floats, Floats, Ints]:
    """Distances, normals `(points, 2)` and owners."""
    distances, normals, owners = np.empty(len(points)), np.empty((len(points), 2)), np.empty(len(points), np.int64)
    for k in range(len(points)):
        distances[k], normals[k, 0], normals[k, 1], owners[k] = to_solids(points[k, 0], points[k, 1], bodies)
    return distances, normals, owners


@compiled
def cut_links(starts: Floats, ends: Floats, bodies: Bodies) -> tuple[Floats, Floats, Floats, Ints]:
    """Where each link from the fluid into a solid meets the surface.

    Gives its wet share, the normal distance from its start to that surface, the normal, and the surface's owner.
    """
    shares, depths = np.empty(len(starts)), np.empty(len(starts))
    normals, owners = np.empty((len(starts), 2)), np.empty(len(starts), np.int64)
    for k in range(len(starts)):
        x, y, dx, dy = starts[k, 0], starts[k, 1], ends[k, 0] - starts[k, 0], ends[k, 1] - starts[k, 1]
        low, high = 0.0, 1.0
        for _ in range(45):
            middle = (low + high) / 2
            if to_solids(x + middle * dx, y + middle * dy, bodies)[0] > 1e-13 * (bodies.width + bodies.height):
                low = middle
            else:
                high = middle
        shares[k] = 1.0 if high > 1 - 1e-4 else high
        _, nx, ny, owners[k] = to_solids(x + 0.999 * high * dx, y + 0.999 * high * dy, bodies)
        depths[k], normals[k, 0], normals[k, 1] = to_solid(x, y, bodies, owners[k])
        # In a polygon's concave corner, the nearest edge may not be the one that the link meets.
        square_on = -high * (dx * nx + dy * ny)
        if bodies.starts[owners[k]] < bodies.starts[owners[k] + 1] and square_on > depths[k]:
            depths[k], normals[k, 0], normals[k, 1] = square_on, nx, ny
    return shares, depths, normals, owners
