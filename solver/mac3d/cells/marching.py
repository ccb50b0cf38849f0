"""The part of a cell in which a sampled depth is positive, by marching tetrahedra. The cell is the unit cube."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.kernels import compiled
from rocflow.solver.mac3d.cells.cover import STEPS

_STRIDES = (1, STEPS + 1, (STEPS + 1) ** 2)
_ORDERS = ((0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1))  # Kuhn's six ways across a cube: the first two steps of each


class Parts(NamedTuple):
    """Of some cells. The surface within a cell is gathered in six *facets*, by the side that it faces most."""

    volumes: Floats
    centroids: Floats  # (cells, 3)
    openings: Floats  # (cells, 6): the share of each side
    opening_centres: Floats  # (cells, 6, 3)
    facet_areas: Floats  # (cells, 6), in the flow's own units
    facet_vectors: Floats  # (cells, 6, 3): the sum of outward normals times areas, likewise
    facet_centres: Floats  # (cells, 6, 3)


def parts_of(depths: Floats, sizes: Floats) -> Parts:
    """`depths` is `(cells, samples)`, and `sizes` `(cells, 3)`."""
    volumes, moments = np.zeros(len(depths)), np.zeros((len(depths), 3))
    openings, facets = np.zeros((len(depths), 6, 4)), np.zeros((len(depths), 6, 7))
    if len(depths):
        _measure(depths, sizes, volumes, moments, openings, facets)
    # By the divergence theorem, to which the sides at 0 add nothing.
    volumes += openings[:, 1, 0]
    moments += openings[:, 1::2, 0] / 2

    def mean(total: Floats, weight: Floats) -> Floats:
        return np.asarray(np.clip(total / np.maximum(weight, 1e-300)[..., None], 0, 1))

    return Parts(
        volumes,
        mean(moments, volumes),
        openings[..., 0],
        mean(openings[..., 1:], openings[..., 0]),
        facets[..., 0],
        facets[..., 4:],
        mean(facets[..., 1:4], facets[..., 0]),
    )


Point = tuple[float, float, float]


@compiled
def _place(sample: int) -> Point:
    return sample % _STRIDES[1] / STEPS, sample // _STRIDES[1] % _STRIDES[1] / STEPS, sample // _STRIDES[2] / STEPS


@compiled
def _crossing(depths: Floats, inner: int, outer: int) -> Point:
    a, b = _place(inner), _place(outer)
    share = depths[inner] / (depths[inner] - depths[outer])
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


@compiled
def _area_vector(a: Point, b: Point, c: Point) -> Point:
    ux, uy, uz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    vx, vy, vz = c[0] - a[0], c[1] - a[1], c[2] - a[2]
    return (uy * vz - uz * vy) / 2, (uz * vx - ux * vz) / 2, (ux * vy - uy * vx) / 2


@compiled
def _add_opening(total: Floats, axis: int, a: Point, b: Point, c: Point) -> None:
    area = abs(_area_vector(a, b, c)[axis])
    total[0] += area
    for k in range(3):
        total[1 + k] += area * (a[k] + b[k] + c[k]) / 3


@compiled
def _open_triangle(total: Floats, axis: int, depths: Floats, i: int, j: int, k: int) -> None:
    """Adds the inner part of a triangle of samples on a side."""
    if depths[i] < depths[j]:
        i, j = j, i
    if depths[j] < depths[k]:
        j, k = k, j
    if depths[i] < depths[j]:
        i, j = j, i
    if depths[k] > 0:
        _add_opening(total, axis, _place(i), _place(j), _place(k))
    elif depths[j] > 0:
        _add_opening(total, axis, _place(i), _place(j), _crossing(depths, j, k))
        _add_opening(total, axis, _place(i), _crossing(depths, j, k), _crossing(depths, i, k))
    elif depths[i] > 0:
        _add_opening(total, axis, _place(i), _crossing(depths, i, j), _crossing(depths, i, k))


@compiled
def _add_triangle(
    a: Point, b: Point, c: Point, way_out: Point, sizes: Floats, moments: Floats, facets: Floats
) -> float:
    """Adds a triangle of the surface. Gives its part in the volume."""
    vector = _area_vector(a, b, c)
    sign = 1.0 if vector[0] * way_out[0] + vector[1] * way_out[1] + vector[2] * way_out[2] > 0 else -1.0
    scale = sign * sizes[0] * sizes[1] * sizes[2]
    true = scale * vector[0] / sizes[0], scale * vector[1] / sizes[1], scale * vector[2] / sizes[2]
    area, axis = np.sqrt(true[0] ** 2 + true[1] ** 2 + true[2] ** 2), 0
    for k in range(1, 3):
        if abs(vector[k]) > abs(vector[axis]):
            axis = k
    side = 2 * axis + (true[axis] > 0)
    facets[side, 0] += area
    for k in range(3):
        total = a[k] + b[k] + c[k]
        moments[k] += sign * vector[k] * (a[k] ** 2 + b[k] ** 2 + c[k] ** 2 + total**2) / 24
        facets[side, 1 + k] += area * total / 3
        facets[side, 4 + k] += true[k]
    return sign * vector[0] * (a[0] + b[0] + c[0]) / 3


@compiled
def _cut_tetrahedron(corners: np.ndarray, depths: Floats, sizes: Floats, moments: Floats, facets: Floats) -> float:
    inside = 0
    for k in range(4):  # the inner corners go first
        if depths[corners[k]] > 0:
            corners[inside], corners[k] = corners[k], corners[inside]
            inside += 1
    if inside == 0 or inside == 4:
        return 0.0
    i, j, m, n = corners[0], corners[1], corners[2], corners[3]
    start, end = _place(i), _place(n)
    way_out = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    first = _crossing(depths, i, n)
    if inside == 1:
        return _add_triangle(first, _crossing(depths, i, j), _crossing(depths, i, m), way_out, sizes, moments, facets)
    if inside == 3:
        return _add_triangle(first, _crossing(depths, j, n), _crossing(depths, m, n), way_out, sizes, moments, facets)
    opposite = _crossing(depths, j, m)
    volume = _add_triangle(first, _crossing(depths, i, m), opposite, way_out, sizes, moments, facets)
    return volume + _add_triangle(first, _crossing(depths, j, n), opposite, way_out, sizes, moments, facets)


@compiled
def _even_corner(block: int, axis: int) -> tuple[int, int]:
    """Along one axis: a small cube's even sample, and the step to its other. So neighbours mirror each other."""
    return (block + block % 2) * _STRIDES[axis], (1 - 2 * (block % 2)) * _STRIDES[axis]


@compiled
def _measure(depths: Floats, sizes: Floats, volumes: Floats, moments: Floats, openings: Floats, facets: Floats) -> None:
    corners = np.zeros(4, np.int64)
    for cell in range(len(depths)):
        own = depths[cell]
        for block in range(STEPS**3):
            x, dx = _even_corner(block % STEPS, 0)
            y, dy = _even_corner(block // STEPS % STEPS, 1)
            z, dz = _even_corner(block // STEPS**2, 2)
            start, steps, inside = x + y + z, (dx, dy, dz), 0
            for k in range(8):
                inside += own[start + (k & 1) * dx + (k >> 1 & 1) * dy + (k >> 2) * dz] > 0
            if inside == 0 or inside == 8:
                continue
            for first, second in _ORDERS:
                corners[0], corners[1] = start, start + steps[first]
                corners[2], corners[3] = corners[1] + steps[second], start + dx + dy + dz
                volumes[cell] += _cut_tetrahedron(corners, own, sizes[cell], moments[cell], facets[cell])
        for side in range(6):
            axis, total = side // 2, openings[cell, side]
            for block in range(STEPS**2):
                a, da = _even_corner(block % STEPS, (axis + 1) % 3)
                b, db = _even_corner(block // STEPS, (axis + 2) % 3)
                start = side % 2 * STEPS * _STRIDES[axis] + a + b
                _open_triangle(total, axis, own, start, start + da, start + da + db)
                _open_triangle(total, axis, own, start, start + db, start + da + db)
