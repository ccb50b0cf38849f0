"""From triangles as a CAD program leaves them, to a closed surface whose faces all look outward."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.meshes import Rows
from rocflow.solver.shapes.errors import GeometryError, located

_WELD = 5e-7  # of the part's size: vertices that are nearer are one. It covers single precision
_CRACK = 1e-5  # of the same: an opening that is narrower is no hole
_SHARP = 0.85  # the cosine between the normals at an edge


class Surface(NamedTuple):
    vertices: Floats
    faces: Ints
    shells: int  # closed parts, or pieces that cracks leave
    has_crease: bool


class _Edges(NamedTuple):
    """Each side of each face, so that side k belongs to face k // 3."""

    ends: Ints  # (sides, 2)
    numbers: Ints  # which the sides on one edge share
    pairs: Ints  # (2, edges): the sides of each edge that has just two

    @classmethod
    def of(cls, faces: Ints) -> "_Edges":
        ends = np.stack([faces, np.roll(faces, -1, axis=1)], axis=2).reshape(-1, 2)
        keys = ends.min(axis=1) * (faces.max(initial=0) + 1) + ends.max(axis=1)
        order = np.argsort(keys)
        is_first = np.diff(keys[order], prepend=-1) != 0
        numbers, firsts = np.empty_like(order), np.flatnonzero(is_first)
        numbers[order] = np.cumsum(is_first) - 1
        shared = firsts[np.diff(firsts, append=len(keys)) == 2]
        return cls(ends, numbers, np.array([order[shared], order[shared + 1]]))

    @property
    def rises(self) -> np.ndarray:
        return np.asarray(self.ends[:, 0] < self.ends[:, 1])


@lru_cache(maxsize=4)
def closed_surface(vertices: Rows, faces: Rows) -> Surface:
    """Its errors are the rest of a sentence that starts with the shape's place."""
    points, triangles = merged(vertices.array, faces.array)
    size = float(np.ptp(points, axis=0).max())
    triangles = _without_twins(_welded(points, triangles, _WELD * size))
    if len(triangles) < 4:
        raise GeometryError(" has no volume; give it a closed surface")
    triangles, shells = _facing_outward(points, triangles)
    edges = _Edges.of(triangles)
    _require_no_hole(points, edges, size)
    if not volumes_under(points, triangles).sum() > (_WELD * size) * size**2:
        raise GeometryError(" has no volume; give it a closed surface that is not flat")
    normals = area_vectors(points, triangles)[edges.pairs // 3]
    lengths = np.linalg.norm(normals, axis=2)
    is_sharp = ((normals[0] * normals[1]).sum(axis=1) < _SHARP * lengths.prod(axis=0)) & lengths.all(axis=0)
    return Surface(points, triangles, shells, bool(is_sharp.any()) or shells > 1)


def merged(points: Floats, faces: Ints) -> tuple[Floats, Ints]:
    """With each point once, and none that no face has."""
    used = np.flatnonzero(np.bincount(faces.ravel(), minlength=len(points)))
    order = used[np.lexsort(points[used].T)]
    is_new = np.append(True, np.diff(points[order], axis=0).any(axis=1))
    numbers = np.zeros(len(points), dtype=np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return points[order[is_new]], numbers[faces]


def area_vectors(points: Floats, faces: Ints) -> Floats:
    first, second, third = points[faces.T]
    return np.asarray(np.cross(second - first, third - first) / 2)


def volumes_under(points: Floats, faces: Ints) -> Floats:
    """Of the tetrahedron from the middle of all the points to each face."""
    return np.asarray(((points[faces[:, 0]] - points.mean(axis=0)) * area_vectors(points, faces)).sum(axis=1) / 3)


def _labels(first: Ints, second: Ints, count: int) -> Ints:
    """For each of so many things: a number that it shares with all that these links join it to."""
    links = sparse.coo_array((np.ones(len(first), dtype=bool), (first, second)), (count, count))
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)


def _welded(points: Floats, faces: Ints, reach: float) -> Ints:
    """Without the slivers that this leaves with two corners in one. Each point is joined to its nearest few."""
    near = KDTree(points).query(points, k=min(8, len(points)), distance_upper_bound=reach)[1].reshape(len(points), -1)
    own, which = np.nonzero(near < len(points))
    labels = _labels(own, near[own, which], len(points))
    faces = np.unique(labels, return_index=True)[1][labels][faces]
    return np.asarray(faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)])


def _without_twins(faces: Ints) -> Ints:
    """A face that is there twice lies between two bodies, or else was written twice."""
    corners = np.sort(faces, axis=1)
    order = np.lexsort(corners.T)
    firsts = np.flatnonzero(np.append(True, np.diff(corners[order], axis=0).any(axis=1))[: len(faces)])
    if len(firsts) == len(faces):
        return faces
    counts = np.diff(firsts, append=len(faces))
    choices = faces[order[firsts]], faces[order[firsts[counts % 2 == 1]]]
    return min(choices, key=lambda each: (np.bincount(_Edges.of(each).numbers) % 2).sum())


def _facing_outward(points: Floats, faces: Ints) -> tuple[Ints, int]:
    """And the count of its shells. A shell faces as most of it did, unless it is closed and within no other."""
    edges, count = _Edges.of(faces), len(faces)
    (first, second), agree = edges.pairs // 3, np.not_equal(*edges.rises[edges.pairs])
    # Each face is there twice, as it is and flipped. Neighbours are linked in the ways in which they agree.
    links = np.append(first, first + count), np.append(second + count * ~agree, second + count * agree)
    as_it_is, flipped = _labels(*links, 2 * count).reshape(2, count)
    shells = np.unique(np.minimum(as_it_is, flipped), return_inverse=True)[1]
    signs = np.where(as_it_is <= flipped, 1, -1)
    areas = np.linalg.norm(area_vectors(points, faces), axis=1)
    signs *= np.where(np.bincount(shells, signs * areas) < 0, -1, 1)[shells]
    volumes = np.bincount(shells, signs * volumes_under(points, faces))
    turns = np.full(len(volumes), -1 if volumes.sum() < 0 else 1)
    is_closed = 2 * np.bincount(shells[first], minlength=len(volumes)) == 3 * np.bincount(shells)
    corners = points[faces]
    low, high = np.full((len(volumes), 3), np.inf), np.full((len(volumes), 3), -np.inf)
    np.minimum.at(low, shells, corners.min(axis=1))
    np.maximum.at(high, shells, corners.max(axis=1))
    for shell in np.argsort(-np.abs(volumes)):
        if is_closed[shell]:
            around = np.flatnonzero(is_closed & ((low < low[shell]) & (high > high[shell])).all(axis=1))
            holder = next((k for k in around if _encloses(corners, signs * (shells == k), shells == shell)), None)
            turns[shell] = np.sign(volumes[shell]) or 1 if holder is None else turns[holder]
    return np.where((signs * turns[shells] < 0)[:, None], faces[:, ::-1], faces), len(volumes)


def _encloses(corners: Floats, signs: Ints, is_inner: np.ndarray) -> bool:
    """Whether the faces that have signs wind round a point of the inner ones. Van Oosterom and Strackee's angle."""
    a, b, c = (corners[signs != 0] - corners[is_inner.argmax()].mean(axis=0)).transpose(1, 0, 2)
    la, lb, lc = (np.linalg.norm(each, axis=1) for each in (a, b, c))
    below = la * lb * lc + (a * b).sum(axis=1) * lc + (b * c).sum(axis=1) * la + (c * a).sum(axis=1) * lb
    return bool(abs(signs[signs != 0] @ np.arctan2((a * np.cross(b, c)).sum(axis=1), below)) > np.pi)


def _require_no_hole(points: Floats, edges: _Edges, size: float) -> None:
    """The edges that no face goes back along make loops. One with no area is a crack, as where a sliver was dropped."""
    ways = np.where(edges.rises, 1, -1)
    ends = edges.ends[np.bincount(edges.numbers, ways)[edges.numbers] * ways > 0]
    if not len(ends):
        return
    loops = np.unique(_labels(ends[:, 0], ends[:, 1], len(points))[ends[:, 0]], return_inverse=True)[1]
    starts, stops = points[ends.T]
    lengths = np.linalg.norm(stops - starts, axis=1)

    def summed(vectors: Floats) -> Floats:
        return np.column_stack([np.bincount(loops, each) for each in vectors.T])

    rims = np.bincount(loops, lengths)
    middles = summed(lengths[:, None] * (starts + stops) / 2) / rims[:, None]
    areas = np.linalg.norm(summed(np.cross(starts - middles[loops], stops - middles[loops])), axis=1) / 2
    if (is_hole := 2 * areas / rims > _CRACK * size).any():
        largest = (areas * is_hole).argmax()
        holes = "a hole" if is_hole.sum() == 1 else f"{is_hole.sum():,} holes, the largest"
        raise GeometryError(
            f" has {holes} about {np.sqrt(areas[largest]):.3g} across at {located(middles[largest])} in its own "
            "coordinates; close it, or export the part as a solid"
        )
