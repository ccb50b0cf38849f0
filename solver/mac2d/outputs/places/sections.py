"""The stations along a section, and its flow rate and means.

A section stays where the spec puts it while a grid moves beneath it, so its stations are then found for each answer.
"""

from functools import cached_property, partial

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.solution import Pose
from rocflow.solver.grid.grid import Grid
from rocflow.solver.kernels import compiled
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.places.lattices import ChannelLattices, axes_of
from rocflow.solver.mac2d.outputs.places.rows import Rows, StationRows
from rocflow.solver.mac2d.outputs.places.stations import GAUSS, Stations, in_a_row, joined
from rocflow.solver.shapes.distance import TOUCHING, cut_links, nearest

_ON_SOLID = 1e-4  # of a cell


class Line:
    """A section at some parameters. It is cut into pieces on each of which every lattice is smooth."""

    def __init__(self, layout: Layout, pose: Pose, ends: Floats) -> None:
        self._layout, self._grid = layout, layout.domain.grid_at(pose)
        self.start, self._step = ends[0], ends[1] - ends[0]
        self.length = float(np.hypot(*self._step))
        self.direction = self._step / (self.length or 1)
        lines = [np.sort(np.append(self._grid.x_nodes, self._grid.x_centres))]
        lines.append(np.sort(np.append(self._grid.y_nodes, self._grid.y_centres)))
        self._wet = self._wet_stretches(_crossings(ends, *lines))  # the bounds of their pieces, from 0 to 1

    @property
    def is_dry(self) -> bool:
        return not self._wet

    def _points(self, shares: Floats) -> Floats:
        return np.clip(self.start + shares[:, None] * self._step, 0, [self._grid.width, self._grid.height])

    def _at_rest(self, points: Floats) -> Floats:
        """On the reference grid."""
        if not self._layout.motion.moves:
            return points
        moved, still = self._grid, self._layout.grid
        x = np.interp(points[:, 0], moved.x_nodes, still.x_nodes)
        return np.column_stack([x, np.interp(points[:, 1], moved.y_nodes, still.y_nodes)])

    def _wet_stretches(self, shares: Floats) -> list[Floats]:
        if len(shares) < 2 or not self._layout.domain.shapes:
            return [shares] if len(shares) > 1 else []
        points, bodies = self._at_rest(self._points(shares)), self._layout.domain.bodies
        is_wet = ~self._layout.domain.covers(points)
        changes = np.flatnonzero(is_wet[1:] != is_wet[:-1])
        wet, dry = changes + is_wet[changes + 1], changes + is_wet[changes]
        meeting = shares[wet] + cut_links(points[wet], points[dry], bodies)[0] * (shares[dry] - shares[wet])
        stretches = []
        for k, (first, last) in enumerate(zip([0, *(changes + 1)], [*(changes + 1), len(shares)], strict=True)):
            if is_wet[first]:
                bounds = np.concatenate([meeting[max(k - 1, 0) : k], shares[first:last], meeting[k : k + 1]])
                stretches.append(bounds[np.diff(bounds, prepend=-1) > TOUCHING])
        return [each for each in stretches if len(each) > 1]

    def for_integrals(self) -> Stations:
        """Two Gauss points in each piece, which are exact for a field and nearly so for its square."""
        lows = np.concatenate([np.zeros(0), *(each[:-1] for each in self._wet)])
        spans = np.concatenate([np.zeros(0), *(np.diff(each) for each in self._wet)])
        shares = (lows[:, None] + spans[:, None] * GAUSS).ravel()
        return self._stations(shares, np.repeat(spans * self.length / 2, 2), np.zeros((0, 4), dtype=np.int64))

    def for_values(self) -> Stations:
        """The ends of each wet stretch, and between them a point for each row or column of cells that it crosses."""
        grid, ends = self._grid, np.array([self.start, self.start + self._step])
        crossed = [_crossings(ends, np.r_[0, grid.x_centres, grid.width], np.array([0, grid.height]))]
        crossed.append(_crossings(ends, np.array([0, grid.width]), np.r_[0, grid.y_centres, grid.height]))
        centres, stretches = max(crossed, key=len), []
        for bounds in self._wet:
            between = centres[(centres > bounds[0] + TOUCHING) & (centres < bounds[-1] - TOUCHING)]
            stretches.append(np.concatenate([bounds[:1], between, bounds[-1:]]))
        shares = np.concatenate([np.zeros(0), *stretches])
        return self._stations(shares, np.zeros(len(shares)), joined([in_a_row(len(each)) for each in stretches]))

    def _stations(self, shares: Floats, lengths: Floats, neighbours: Ints) -> Stations:
        points = self._points(shares)
        rows_for = partial(_station_rows, self._layout, self._grid, points)
        return Stations(points, lengths, neighbours, rows_for, is_round=self._layout.flow.is_round)

    @cached_property
    def flow_rows(self) -> StationRows:
        """The rise of ψ from end to end, so that it is conserved as the walls' flow rates are."""
        ends = self._points(np.array([self._wet[0][0], self._wet[-1][-1]]))
        (first, before), (last, after) = (self._psi_at(end) for end in ends)
        shares = np.append(-before, after) * self._layout.flow.revolution
        return StationRows(self._layout.shared(_psi_rows), np.append(first, last)[None], shares[None])

    def _psi_at(self, point: Floats) -> tuple[Ints, Floats]:
        """Some nodes and their shares: cubic in the open, bilinear beside a solid, and on a solid its own."""
        grid, layout = self._grid, self._layout
        (i, across), (j, up) = _cubic(grid.x_nodes, point[0]), _cubic(grid.y_nodes, point[1])
        nodes = (j[:, None] * (grid.nx + 1) + i).ravel()
        if (layout.cuts.owners[nodes] < 0).all():
            return nodes, np.outer(up, across).ravel()
        corners, shares = _corners(grid.x_nodes, grid.y_nodes, point[None])
        distances, _, owners = nearest(self._at_rest(point[None]), layout.domain.bodies)
        of_solid = corners[layout.cuts.owners[corners] == owners[0]]
        if len(of_solid) and distances[0] < _ON_SOLID * min(grid.hx, grid.hy):
            return of_solid[:1], np.ones(1)
        return corners[0], shares[0]


def _station_rows(layout: Layout, grid: Grid, points: Floats, channel: str) -> StationRows:
    return StationRows(layout.shared(ChannelLattices).rows(channel), *_corners(*axes_of(grid, channel), points))


def _psi_rows(layout: Layout) -> Rows:
    index = np.arange(layout.grid.nodes + 1)
    return Rows(index, index[:-1].copy(), np.ones(len(index) - 1), 0 * index[:-1], np.zeros((1, 0), dtype=np.int64))


@compiled
def _crossings(ends: Floats, x: Floats, y: Floats) -> Floats:
    """The shares of the way at which a line meets these lines, between its ends and within the outermost of them."""
    first, last = 0.0, 1.0
    found, count = np.empty(len(x) + len(y) + 2), 0
    for axis in range(2):
        lines, start, step = y if axis else x, ends[0, axis], ends[1, axis] - ends[0, axis]
        slack = TOUCHING * lines[-1]
        if abs(step) > slack:
            near, far = (lines[0] - start) / step, (lines[-1] - start) / step
            first, last = max(first, min(near, far)), min(last, max(near, far))
            for line in lines:
                found[count] = (line - start) / step
                count += 1
        elif not -slack <= start <= lines[-1] + slack:
            return found[:0]
    if count == 0 or not last - first > TOUCHING:
        return found[:0]
    kept, size = np.full(count + 2, first), 1
    for share in np.sort(found[:count]):
        if kept[size - 1] + TOUCHING < share < last - TOUCHING:
            kept[size] = share
            size += 1
    kept[size] = last
    return kept[: size + 1]


@compiled
def _cubic(lines: Floats, position: float) -> tuple[Ints, Floats]:
    """The four lines round a position, or as many as there are, and their shares in it."""
    count = min(len(lines), 4)
    first = min(max(int(np.searchsorted(lines, position)) - 2, 0), len(lines) - count)
    near, shares = lines[first : first + count], np.ones(count)
    for k in range(count):
        for other in range(count):
            if other != k:
                shares[k] *= (position - near[other]) / (near[k] - near[other])
    return np.arange(first, first + count), shares


@compiled
def _corners(x: Floats, y: Floats, points: Floats) -> tuple[Ints, Floats]:
    """The four points of a lattice round each of `points`, and their shares in it."""
    corners, shares = np.empty((len(points), 4), np.int64), np.empty((len(points), 4))
    for k in range(len(points)):
        i = min(max(np.searchsorted(x, points[k, 0]) - 1, 0), len(x) - 2)
        j = min(max(np.searchsorted(y, points[k, 1]) - 1, 0), len(y) - 2)
        s, t = (points[k, 0] - x[i]) / (x[i + 1] - x[i]), (points[k, 1] - y[j]) / (y[j + 1] - y[j])
        for corner in range(4):
            right, above = corner % 2, corner // 2
            corners[k, corner] = (j + above) * len(x) + i + right
            shares[k, corner] = (s if right else 1 - s) * (t if above else 1 - t)
    return corners, shares
