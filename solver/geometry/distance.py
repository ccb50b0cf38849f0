"""The signed distance from points to the solids. It is positive in the fluid."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled

TOUCHING = 1e-9  # of the box: what lies closer than this touches


class Bodies(NamedTuple):
    """Every solid, packed for compiled code."""

    table: Floats  # (solids, 5): −1 for `outside` and else 1; an ellipse's centre and radii
    starts: Ints  # (solids + 1,): each polygon's rows in `edges`; an ellipse has none
    edges: Floats  # (edges, 5): from x, y to x, y, anticlockwise; and 1 if it lies on or beyond a wall
    width: float
    height: float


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
def _to_polygon(x: float, y: float, bodies: Bodies, solid: int) -> tuple[float, float, float]:
    # An edge on a wall is no surface, and a point on that wall belongs to whatever lies just inside the box.
    inner_x = min(max(x, 2 * TOUCHING * bodies.width), (1 - 2 * TOUCHING) * bodies.width)
    inner_y = min(max(y, 2 * TOUCHING * bodies.height), (1 - 2 * TOUCHING) * bodies.height)
    least, away_x, away_y, best, inside = np.inf, 1.0, 0.0, bodies.starts[solid], False
    edges = bodies.edges
    for k in range(bodies.starts[solid], bodies.starts[solid + 1]):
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
def to_solid(x: float, y: float, bodies: Bodies, solid: int) -> tuple[float, float, float]:
    """The distance to one solid, and the normal into the fluid at its nearest point."""
    row = bodies.table[solid]
    if bodies.starts[solid] == bodies.starts[solid + 1]:
        distance, nx, ny = _to_ellipse(x - row[1], y - row[2], row[3], row[4])
    else:
        distance, nx, ny = _to_polygon(x, y, bodies, solid)
    return row[0] * distance, row[0] * nx, row[0] * ny


@compiled
def to_solids(x: float, y: float, bodies: Bodies) -> tuple[float, float, float, int]:
    """The same for the nearest solid, and which one that is."""
    least, normal_x, normal_y, owner = np.inf, 0.0, 0.0, 0
    for solid in range(len(bodies.table)):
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
