"""A solid's surface as triangles, by dual contouring of its distance.

Each cell of a lattice that the surface crosses gets one vertex, where the tangent planes of its crossings meet. That
keeps edges and corners, which marching cubes would cut off.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.mac3d.drawing.sources import Body
from rocflow.solver.post.slices import midpoints

_FEWEST_CELLS = 24  # across a solid. A coarser grid is divided
_INSET = 1e-7  # of the box: the lattice ends inside the walls, so a face that lies in one is left out
_BISECTIONS = 10
_DIFFERENCE = 1e-4  # of an edge, for the normal
_PULL = 1e-3  # toward the mean of a cell's crossings, which settles a vertex that flat faces leave free


class _Crossings(NamedTuple):
    """Of the lattice's edges along one axis."""

    starts: Ints  # each edge's low node
    leaves: np.ndarray  # whether the edge starts inside
    points: Floats
    normals: Floats


def mesh_of(body: Body, lines: Sequence[Floats]) -> dict[str, np.ndarray]:
    """`vertices`, and `faces` that wind anticlockwise as seen from the fluid. It is open where it meets a wall."""
    nodes = [_lattice(each, *ends) for each, ends in zip(lines, body.bounds.T, strict=True)]
    is_inside = np.array([_layer(body, x, *nodes[1:]) for x in nodes[0]])
    crossings = [_crossings(body, nodes, is_inside, axis) for axis in range(3)]
    rings = [_cells_round(each.starts, axis, is_inside.shape) for axis, each in enumerate(crossings)]
    cells, numbered = np.unique(np.vstack(rings), return_inverse=True)
    quads = numbered.reshape(-1, 4)
    _, leaves, points, normals = (np.concatenate(parts) for parts in zip(*crossings, strict=True))
    corners = np.column_stack(np.unravel_index(cells, np.add(is_inside.shape, 1)))
    low, high = _placed(nodes, corners - 1), _placed(nodes, corners)
    vertices = np.clip(_meeting_points(quads, points, normals), low, high)
    box = np.array([each[-1] for each in lines])
    vertices = np.where(vertices < 2 * _INSET * box, 0.0, np.where(vertices > (1 - 2 * _INSET) * box, box, vertices))
    is_whole = np.linalg.norm(np.cross(*(vertices[quads[:, 2:]] - vertices[quads[:, :2]]).swapaxes(0, 1)), axis=1) > 0
    quads = np.where(leaves[:, None], quads, quads[:, ::-1])[is_whole]
    return {"vertices": vertices, "faces": _triangles(body, vertices, quads)}


def _lattice(nodes: Floats, low: float, high: float) -> Floats:
    """Between the grid's lines, since a solid's flat faces often lie on those."""
    first, last = np.searchsorted(nodes, [low, high])
    near = nodes[max(first - 2, 0) : last + 2]
    parts = math.ceil(_FEWEST_CELLS / max(last - first, 4))
    divided = np.interp(np.arange((len(near) - 1) * parts + 1) / parts, np.arange(len(near)), near)
    return np.clip(np.concatenate([near[:1], midpoints(divided), near[-1:]]), *nodes[-1] * np.r_[_INSET, 1 - _INSET])


def _layer(body: Body, x: float, y: Floats, z: Floats) -> np.ndarray:
    points = np.stack(np.broadcast_arrays(x, y[:, None], z), axis=-1)
    return np.asarray(body.distance(points.reshape(-1, 3)) < 0).reshape(len(y), len(z))


def _placed(nodes: list[Floats], index: Ints) -> Floats:
    """Past the lattice's ends, its cells have no thickness."""
    return np.column_stack([each.take(at, mode="clip") for each, at in zip(nodes, index.T, strict=True)])


def _crossings(body: Body, nodes: list[Floats], is_inside: np.ndarray, axis: int) -> _Crossings:
    starts = np.argwhere(np.diff(is_inside, axis=axis))
    leaves = is_inside[tuple(starts.T)]
    near, far = _placed(nodes, starts), _placed(nodes, starts + np.eye(3, dtype=int)[axis])
    if not len(starts):
        return _Crossings(starts, leaves, near, near)
    step = _DIFFERENCE * (far - near)[:, axis, None]
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        is_near = ((body.distance(middle) < 0) == leaves)[:, None]
        near, far = np.where(is_near, middle, near), np.where(is_near, far, middle)
    before, after = body.distance(near), body.distance(far)
    points = near + (far - near) * (before / (before - after))[:, None]
    slopes = np.column_stack([body.distance(points + step * e) - body.distance(points - step * e) for e in np.eye(3)])
    lengths = np.linalg.norm(slopes, axis=1, keepdims=True)
    return _Crossings(starts, leaves, points, slopes / np.where(lengths > 0, lengths, 1))


def _cells_round(starts: Ints, axis: int, shape: tuple[int, ...]) -> Ints:
    """The numbers of the four cells of each edge, anticlockwise about it. A cell is known by its high corner."""
    along, first, second = np.roll(np.eye(3, dtype=int), -axis, axis=0)
    corners = starts[:, None] + along + np.array([0 * first, first, first + second, second])
    return np.asarray(np.ravel_multi_index(tuple(np.moveaxis(corners, -1, 0)), tuple(np.add(shape, 1))))


def _meeting_points(quads: Ints, points: Floats, normals: Floats) -> Floats:
    """For each cell, the point that is nearest to the tangent planes of its crossings, by least squares."""
    cells, points, normals = quads.ravel(), np.repeat(points, 4, axis=0), np.repeat(normals, 4, axis=0)

    def summed(columns: Floats) -> Floats:
        return np.column_stack([np.bincount(cells, each) for each in columns.T])

    means = summed(points) / np.bincount(cells)[:, None]
    heights = np.sum(normals * (points - means[cells]), axis=1, keepdims=True)
    matrices = np.stack([summed(normals * each[:, None]) for each in normals.T], axis=1) + _PULL * np.eye(3)
    return np.asarray(means + np.linalg.solve(matrices, summed(normals * heights)[..., None])[..., 0])


def _triangles(body: Body, vertices: Floats, quads: Ints) -> Ints:
    """Each quad is split along the diagonal that lies nearer to the surface, so that an edge gets no notches."""
    if len(quads):
        first, second = (np.abs(body.distance(vertices[quads[:, k::2]].mean(axis=1))) for k in (0, 1))
        quads = np.where((first <= second)[:, None], quads, np.roll(quads, 1, axis=1))
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
