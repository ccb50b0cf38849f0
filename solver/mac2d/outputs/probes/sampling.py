"""The compiled work of a probe: find its place on the moving grid, and apply a few rows of each lattice to a basis."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.points import first_outside
from rocflow.solver.grid.metric import Pins, moved_pins
from rocflow.solver.kernels import compiled
from rocflow.solver.shapes.distance import Bodies, to_solids

FLUID, COVERED, OUTSIDE = -1, -2, -3  # where a probe is, unless it is on the solid with that number


class Rows(NamedTuple):
    """The lattices of all fields, one after another, as a sparse matrix whose entries have monomials."""

    x: Floats  # the lines of every lattice, likewise
    y: Floats
    starts: Ints  # (fields + 1, 3): into x, y and the rows
    pointers: Ints
    columns: Ints
    weights: Floats
    monomials: Ints
    factors: Ints  # (monomials, depth)
    finer: Ints  # for a companion `(fields + 1, 2)`: into x and y, for the lines of the finer grid's lattices


class Geometry(NamedTuple):
    x: Pins
    y: Pins
    bodies: Bodies
    tolerance: float  # a probe this little inside a solid is on it


@compiled
def _between(lines: Floats, position: float) -> int:
    low, high = 0, len(lines) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if lines[middle] <= position else (low, middle)
    return low


@compiled
def _carried(position: float, before: Floats, after: Floats) -> float:
    k = _between(before, position)
    return float(after[k] + (position - before[k]) * (after[k + 1] - after[k]) / (before[k + 1] - before[k]))


@compiled
def _gaps(lines: Floats, at_rest: float, position: float, reference: Floats, moved: Floats) -> tuple[int, float, float]:
    """The line before a point, and how far the point is from that line and from the next."""
    k = _between(lines, at_rest)
    return k, position - _carried(lines[k], reference, moved), _carried(lines[k + 1], reference, moved) - position


@compiled
def _add_curvature(
    shares: Floats, known: np.ndarray, lines: Floats, k: int, reference: Floats, moved: Floats, amount: float, t: float
) -> None:
    """Add `amount` times half the second derivative between line k and the next, to the 4 × 4 points around them."""
    before, after = known[1:3, :3].all(), known[1:3, 1:].all()
    for first in range(0 if before else 1, 2 if after else 1):
        a, b, c = (
            _carried(lines[k + first - 1], reference, moved),
            _carried(lines[k + first], reference, moved),
            _carried(lines[k + first + 1], reference, moved),
        )
        for place, spans in enumerate(((b - a) * (c - a), (a - b) * (c - b), (c - a) * (c - b))):
            share = amount / spans / (2 if before and after else 1)
            shares[1, first + place] += share * (1 - t)
            shares[2, first + place] += share * t


@compiled
def _place(x: float, y: float, geometry: Geometry) -> int:
    distance, nx, ny, owner = to_solids(x, y, geometry.bodies)
    if distance > 0.02 * geometry.tolerance:
        return FLUID
    step = 2 * geometry.tolerance  # beyond the seam of two solids there is no fluid
    if distance < -geometry.tolerance or to_solids(x + step * nx, y + step * ny, geometry.bodies)[0] < -step / 2:
        return COVERED
    return owner


@compiled
def sample(
    rows: Rows, geometry: Geometry, placings: Floats, metric: Floats, points: Floats, basis: Floats, c: Floats
) -> tuple[Floats, Ints]:
    """The values `(frames, fields, points)`, NaN where there is no fluid, and the place of each point.

    The error of bilinear interpolation depends on where a point lies in its cell. So a companion exchanges its own for
    four times the finer grid's, and the difference between the two shows that part of the error too.
    """
    fields, n = len(rows.starts) - 1, basis.shape[1]
    values, places = np.full((len(c), fields, len(points)), np.nan), np.empty(len(points), np.int64)
    moved_x, moved_y, vector = moved_pins(geometry.x, placings, 0), moved_pins(geometry.y, placings, 1), np.empty(n)
    shares, known = np.empty((4, 4)), np.empty((4, 4), np.bool_)
    along_x, along_y = (geometry.x.reference, moved_x), (geometry.y.reference, moved_y)
    for k in range(len(points)):
        px, py = points[k, 0], points[k, 1]
        x, y = _carried(px, moved_x, geometry.x.reference), _carried(py, moved_y, geometry.y.reference)
        inside = first_outside(points[k : k + 1], moved_x[-1], moved_y[-1]) < 0
        places[k] = _place(x, y, geometry) if inside else OUTSIDE
        if places[k] < FLUID:
            continue
        for field in range(fields):
            first, last = rows.starts[field], rows.starts[field + 1]
            xs, ys = rows.x[first[0] : last[0]], rows.y[first[1] : last[1]]
            (i, left, right), (j, below, above) = _gaps(xs, x, px, *along_x), _gaps(ys, y, py, *along_y)
            s, t, origin = left / (left + right), below / (below + above), first[2] + (j - 1) * len(xs) + i - 1
            shares[:], vector[:] = 0, 0
            shares[1, 1], shares[1, 2], shares[2, 1], shares[2, 2] = (1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t
            if len(rows.finer):
                for b in range(4):
                    for a in range(4):
                        row, exists = origin + b * len(xs) + a, 0 < i + a <= len(xs) and 0 < j + b <= len(ys)
                        known[b, a] = exists and rows.pointers[row] < rows.pointers[row + 1]
                first, last = rows.finer[field], rows.finer[field + 1]
                _, low, high = _gaps(rows.x[first[0] : last[0]], x, px, *along_x)
                _add_curvature(shares, known, xs, i, *along_x, 4 * low * high - left * right, t)
                _, low, high = _gaps(rows.y[first[1] : last[1]], y, py, *along_y)
                _add_curvature(shares.T, known.T, ys, j, *along_y, 4 * low * high - below * above, s)
            for corner in range(16):
                row, share = origin + corner // 4 * len(xs) + corner % 4, shares[corner // 4, corner % 4]
                if share == 0:
                    continue
                for entry in range(rows.pointers[row], rows.pointers[row + 1]):
                    weight, state = share * rows.weights[entry], basis[rows.columns[entry]]
                    for depth in range(rows.factors.shape[1]):
                        weight *= metric[rows.factors[rows.monomials[entry], depth]]
                    for m in range(n):
                        vector[m] += weight * state[m]
            for frame in range(len(c)):
                total = 0.0
                for m in range(n):
                    total += vector[m] * c[frame, m]
                values[frame, field, k] = 0.0 if field < 2 and places[k] >= 0 else total
    return values, places
