"""The height of a peak that lies between stations. It is continuous in their values, so its gradients are smooth."""

from itertools import pairwise

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled

LEFT, RIGHT, DOWN, UP = range(4)  # of `Stations.neighbours`. Along a line there are only the first two
_ARM = 2  # in space, where there are six neighbours: the stations on either side, along each axis
_ROWS, _COLUMNS = 2, 3  # on either side. A row reaches further, because a ridge may cross it at a slant


@compiled
def window_round(neighbours: Ints, centre: int) -> tuple[Ints, Ints]:
    """The stations near one, row by row, and where each row starts among them."""
    stations = np.empty((2 * _ROWS + 1) * (2 * _COLUMNS + 1), np.int64)
    starts, rows = np.zeros(2 * _ROWS + 2, np.int64), 0
    middle, below = _walked(neighbours, centre, DOWN, _ROWS)
    while middle >= 0 and rows <= below + _ROWS:
        station, before = _walked(neighbours, middle, LEFT, _COLUMNS)
        count = starts[rows]
        while station >= 0 and count - starts[rows] <= before + _COLUMNS:
            stations[count] = station
            station, count = neighbours[station, RIGHT], count + 1
        middle, rows = neighbours[middle, UP], rows + 1
        starts[rows] = count
    return stations[: starts[rows]], starts[: rows + 1]


def cross_round(neighbours: Ints, centre: int) -> tuple[Ints, Ints]:
    """The same in space. Its rows are the lines through the centre along each axis."""
    rows = []
    for axis in range(3):
        station, before = _walked(neighbours, centre, 2 * axis, _ARM)
        rows.append(row := [station])
        while len(row) <= before + _ARM and (station := neighbours[station, 2 * axis + 1]) >= 0:
            row.append(station)
    return np.concatenate(rows), np.cumsum([0, *map(len, rows)])


def height_of_cross(values: Floats, points: Floats, starts: Ints, periods: Floats) -> float:
    """Its centre is its highest station, and each row's peak raises that."""
    gaps = np.abs(np.diff(points, axis=0))
    gaps = np.where(periods > 0, np.minimum(gaps, np.abs(periods - gaps)), gaps)
    along, top = np.append(0, np.cumsum(np.linalg.norm(gaps, axis=1))), values.max()
    return float(top + sum(peak_of(values[a:b], along[a:b]) - top for a, b in pairwise(starts)))


def is_near_an_end(neighbours: Ints, station: int) -> bool:
    """Of a line, or of a surface in space."""
    if neighbours.shape[1] == 6:
        return any(1 < count <= 2 * _ARM for count in np.diff(cross_round(neighbours, station)[1]))
    return len(window_round(neighbours, station)[0]) <= 2 * _COLUMNS


@compiled
def _walked(neighbours: Ints, station: int, way: int, most: int) -> tuple[int, int]:
    """Where at most so many steps lead, and how many they were."""
    steps = 0
    while steps < most and neighbours[station, way] >= 0:
        station, steps = neighbours[station, way], steps + 1
    return station, steps


@compiled
def height(values: Floats, points: Floats, starts: Ints, periods: Floats) -> float:
    """Of a window, which may cross a seam: the peak along each row, and then the peak of those."""
    tops, levels = np.empty(len(starts) - 1), np.empty(len(starts) - 1)
    along, up = np.zeros(len(values)), np.zeros(len(values))
    for k in range(1, len(values)):
        dx = _gap(points[k - 1, 0], points[k, 0], periods[0])
        dy = _gap(points[k - 1, 1], points[k, 1], periods[1])
        along[k], up[k] = along[k - 1] + np.hypot(dx, dy), up[k - 1] + dy
    for row in range(len(tops)):
        first, last = starts[row], starts[row + 1]
        tops[row], levels[row] = peak_of(values[first:last], along[first:last]), up[first]
    return peak_of(tops, levels)


@compiled
def _gap(start: float, end: float, period: float) -> float:
    """Between two coordinates, through the seam if there is one and that way is shorter."""
    gap = abs(end - start)
    return min(gap, abs(period - gap)) if period else gap


@compiled
def peak_of(values: Floats, along: Floats) -> float:
    """Between each two values runs a parabola with the lesser of their curvatures, so a step does not overshoot."""
    best = values.max()
    for k in range(1, len(values) - 2):
        span = along[k + 1] - along[k]
        bend = min(_bend(values, along, k), _bend(values, along, k + 1)) * span * span
        rise = values[k + 1] - values[k]
        if abs(rise) < bend < np.inf:
            best = max(best, values[k] + (rise + bend) ** 2 / (4 * bend))
    return float(best)


@compiled
def _bend(values: Floats, along: Floats, k: int) -> float:
    """Minus half the second derivative."""
    before = (values[k] - values[k - 1]) / (along[k] - along[k - 1])
    after = (values[k + 1] - values[k]) / (along[k + 1] - along[k])
    return float((before - after) / (along[k + 1] - along[k - 1]))
