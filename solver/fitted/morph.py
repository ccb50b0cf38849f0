"""Where a point of one geometry lies in each of some others.

A point follows the edges near it, and turns with them, as in Beier and Neely's morphing of pictures. It slides along
the walls. No system is solved, so solids may pass each other or merge. Points are complex numbers here.
"""

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.kernels import compiled
from rocflow.solver.shapes.footprints import footprints_at
from rocflow.solver.shapes.shapes import Shape, box_size, shapes_at

_MOST_EDGES, _ELLIPSE_EDGES = 48, 16  # of one shape. More follow a changing outline better, and slow a query
_USUAL_IN_ALL, _MOST_IN_ALL, _FEWEST_EDGES = 192, 8000, 4  # of a compound shape; the last, of each of its strokes
_TURNING_REACH = 0.15  # of the box's shorter side: how far from an edge the fluid still turns with it
_ROUND_OFF = 1e-7


def edge_counts(flow: Flow, values: Values) -> Ints:
    """How many edges stand for each shape."""
    return np.array([*map(_edge_count, shapes_at(flow, values))], dtype=np.int64)


def _edge_count(shape: Shape) -> int:
    if shape.strokes is None:
        return min(len(shape.vertices), _ELLIPSE_EDGES if shape.is_ellipse else _MOST_EDGES)
    each = int(np.clip(_USUAL_IN_ALL // max(len(shape.strokes), 1), _FEWEST_EDGES, _ELLIPSE_EDGES))
    return min(each * len(shape.strokes), _MOST_IN_ALL)


def edges_at(flow: Flow, values: Values, counts: Ints) -> Floats:
    """The start and the end of each edge, `(2, edges, 2)`. An edge is the same part of its shape at any values."""
    starts: list[Floats] = [np.zeros((0, 2))]
    for shape, count in zip(shapes_at(flow, values), counts, strict=True):
        rings = (shape.vertices,) if shape.strokes is None else shape.strokes
        for k, ring in enumerate(rings):
            own = (count + k) // len(rings)
            starts.append(ring[np.arange(own) * len(ring) // max(own, 1)])
    starts += [patch.bounds for patch in footprints_at(flow, values)]  # there and back
    return np.array([np.vstack(starts), np.vstack([np.roll(ring, -1, axis=0) for ring in starts])])


def _complex(points: Floats) -> np.ndarray:
    return np.asarray(points[..., 0] + 1j * points[..., 1])


@compiled
def _pulls(points: np.ndarray, edges: np.ndarray, basis: np.ndarray, side: float) -> tuple[np.ndarray, ...]:
    """Sums over the `edges` `(2, edges)`, weighted by nearness: of what multiplies the other geometries' starts, ends
    and directions, in `basis` `(edges, 3, rank)`; of the offset that does not turn; and of the weights themselves.
    """
    mixes, offsets = np.zeros((len(points), basis.shape[2]), np.complex128), np.zeros(len(points), np.complex128)
    totals, lengths = np.zeros(len(points)), np.abs(edges[1] - edges[0]) + 1e-300
    directions = np.conj(edges[1] - edges[0]) * (1 / lengths)
    for p in range(len(points)):
        for e in range(len(lengths)):
            along = min(max(((points[p] - edges[0, e]) * directions[e]).real / lengths[e], 0.0), 1.0)
            offset = points[p] - edges[0, e] - along * (edges[1, e] - edges[0, e])
            square = offset.real**2 + offset.imag**2 + (_ROUND_OFF * side) ** 2
            weight = lengths[e] / (square * (lengths[e] + np.sqrt(square)))  # about the integral of distance⁻³
            turning = 1 / (1 + square / (_TURNING_REACH * side) ** 2)
            turned = weight * turning / side * offset * directions[e]
            for r in range(basis.shape[2]):
                mixes[p, r] += (
                    weight * ((1 - along) * basis[e, 0, r] + along * basis[e, 1, r]) + turned * basis[e, 2, r]
                )
            offsets[p] += weight * (1 - turning) * offset
            totals[p] += weight
    return mixes, offsets, totals


class Morph:
    """To the geometries of some samples, given by their `edges` `(samples, 2, edges, 2)` and boxes `(samples, 2)`."""

    def __init__(self, flow: Flow, counts: Ints, edges: Floats, sizes: Floats) -> None:
        self._flow, self._counts, self.sizes, self._side = flow, counts, sizes, float(sizes.min(axis=1).mean())
        starts, ends = _complex(edges[:, 0]), _complex(edges[:, 1])
        directions = np.exp(1j * np.angle(ends - starts))
        features = np.stack([starts, ends, self._side * directions], axis=2).reshape(len(edges), -1)
        # A few parameters move all the edges, so a few vectors span the geometries.
        left, strengths, right = np.linalg.svd(features, full_matrices=False)
        rank = np.count_nonzero(strengths > _ROUND_OFF * self._side)
        self._coefficients = left[:, :rank] * strengths[:rank]
        self._basis = np.ascontiguousarray(right[:rank].T).reshape(len(starts[0]), 3, rank)

    def carry(self, values: Values, points: Floats) -> tuple[Floats, Floats]:
        """The x and the y `(samples, points)` of `points` of the geometry at `values`."""
        size, edges = box_size(self._flow, values), _complex(edges_at(self._flow, values, self._counts))
        mixes, offsets, totals = _pulls(_complex(points), edges, self._basis, self._side)
        pulled, carried = self._coefficients @ mixes.T + offsets, []
        for axis, by_edges in enumerate((pulled.real, pulled.imag)):
            along, length = points[:, axis], size[axis]
            walls = sum(1 / (gap**2 + (_ROUND_OFF**2 * self._side) ** 2) for gap in (along, length - along))
            carried.append((by_edges + self.sizes[:, axis, None] * (walls * along / length)) / (totals + walls))
        return carried[0], carried[1]
