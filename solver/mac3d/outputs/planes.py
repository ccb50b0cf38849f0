"""The fluid in a plane: points that stand for its area, and the flow through it."""

import itertools

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.sections import Plane
from rocflow.solver.mac3d.mesh import Mesh

_POINTS = 40_000  # on a plane that is slanted, or a disc


def points_on(mesh: Mesh, plane: Plane) -> tuple[Floats, Floats]:
    """And the area that each stands for."""
    axis = int(np.abs(plane.normal).argmax())
    if abs(plane.normal[axis]) == 1 and np.isinf(plane.radius):
        points, areas = _across_cells(mesh, axis, plane.center[axis])
    else:
        points, areas = _spread_evenly(mesh, plane)
    return points[areas > 0], areas[areas > 0]


def _across_cells(mesh: Mesh, axis: int, place: float) -> tuple[Floats, Floats]:
    """Those of each piece's two sides, in proportion to their nearness."""
    fluid, lines = mesh.fluid, mesh.lattice.lines[axis]
    index = int(np.searchsorted(lines[1:-1], place))
    pieces = (
        np.flatnonzero(fluid.indices[axis] == index)
        if 0 <= place <= lines[-1] * (1 + 1e-12)
        else np.zeros(0, dtype=int)
    )
    share = np.clip((place - lines[index]) / (lines[index + 1] - lines[index]), 0, 1)
    low, high = fluid.openings(pieces, 2 * axis), fluid.openings(pieces, 2 * axis + 1)
    shares = (1 - share) * low.shares + share * high.shares
    points = low.centres + (high.centres - low.centres) * (share * high.shares / np.maximum(shares, 1e-300))[:, None]
    points[:, axis] = place
    return points, shares * fluid.side_areas(pieces, 2 * axis)


def _spread_evenly(mesh: Mesh, plane: Plane) -> tuple[Floats, Floats]:
    box, ways = mesh.lattice.box, np.linalg.svd(plane.normal[None])[2][1:]
    corners = (np.array([*itertools.product((0, 1), repeat=3)]) * box - plane.center) @ ways.T
    low, high = np.clip([corners.min(axis=0), corners.max(axis=0)], -plane.radius, plane.radius)
    if not (step := np.sqrt((high - low).prod() / _POINTS)) > 0:
        return np.zeros((0, 3)), np.zeros(0)
    first, second = np.meshgrid(
        *(np.arange(start - step / 2, stop + step, step) for start, stop in zip(low, high, strict=True))
    )
    points = plane.center + np.outer(first, ways[0]) + np.outer(second, ways[1])
    # A point near an edge stands for the share of its square that lies within.
    slants = np.maximum(np.sqrt(np.maximum(1 - plane.normal**2, 0)), 1e-9)
    to_walls = (np.minimum(points, box - points) + 1e-9 * step) / slants
    margins = [*to_walls.T, plane.radius - np.hypot(first, second).ravel(), mesh.domain.distance(points)]
    areas = step**2 * np.prod(np.clip(0.5 + np.array(margins) / step, 0, 1), axis=0)
    points = np.clip(points, 0, box)
    areas[areas > 0] *= mesh.fluid.pieces_at(points[areas > 0]) >= 0
    return points, areas


def flow_through(mesh: Mesh, fluxes: Floats, plane: Plane) -> float:
    """Through the faces that part the cells on its two sides, so that it conserves mass as they do."""
    faces, box = mesh.faces, mesh.lattice.box
    centre = (
        np.where(mesh.lattice.periodic, plane.center % box, plane.center)
        if np.abs(plane.normal).max() == 1
        else plane.center
    )
    heights = (faces.middles(np.arange(faces.count)) - centre) @ plane.normal
    steps = np.maximum(faces.half_spans, 1e-6 * box[faces.axes, None]) * plane.normal[faces.axes, None]
    tie = 1e-9 * box.min()  # a plane through the middles of cells is a little ahead of them
    return float(fluxes[:-1] @ ((heights + steps[:, 1] > tie).astype(int) - (heights - steps[:, 0] > tie)))
