"""The segments of a surface in order, as *runs* that are unbroken and have no sharp corner."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.legacy import is_free_of_units
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.mac2d.cells.plates import feet_on
from rocflow.solver.mac2d.layout.layout import Layout

SHARP = 0.5  # radians between two segments of a polygon
_SLIVER = 1e-5  # of a cell
_GAP = 0.25  # of the longer of two segments, by which they may miss each other
# A fit along a surface reaches this many times the geometric mean of the cell and the radius of curvature, and at
# least so many cells. Further averages out more of the cut cells' noise, and flattens a peak more.
_REACH, _LEAST_REACH = 2.0, 2.5
_BETWEEN_RINGS = 0.1  # of the longest, so that each has runs of its own
_MOST_GAIN = 5.0  # by which a fit may multiply the errors of its sources
_RIDGE = 1e-7  # lets a fit to one or two values be a constant or a line


@dataclass(frozen=True, eq=False)
class Run:
    segments: Ints
    along: Floats  # each one's distance along the outline, rising
    lengths: Floats
    tangents: Floats
    cells: Floats  # the size of each one's cell
    period: float  # the length of the whole outline
    is_closed: bool

    @cached_property
    def stations(self) -> Floats:
        """Their distances: the middle of each segment, and the two ends if there are any."""
        if self.is_closed:
            return self.along
        return np.r_[self.along[0] - self.lengths[0] / 2, self.along, self.along[-1] + self.lengths[-1] / 2]

    @property
    def owners(self) -> Ints:
        """For each station, its place among the run's segments."""
        index = np.arange(len(self.segments))
        return index if self.is_closed else np.r_[0, index, index[-1]]

    @property
    def follows_a_line(self) -> bool:
        """Of the grid, or runs beside one, so that its cells are all cut alike."""
        return bool((np.abs(self.tangents).min(axis=1) < 1e-9).all())

    def unwrapped(self, along: Floats) -> Floats:
        """Distances along the outline, taken round it to lie nearest to this run."""
        middle = (self.stations[0] + self.stations[-1]) / 2
        return np.asarray((along - middle + self.period / 2) % self.period + middle - self.period / 2)

    def interpolation(self, sources: Floats) -> Floats:
        """Linear, from values at these rising distances to the stations: `(stations, sources)`."""
        shares, rows = np.zeros((len(self.stations), len(sources))), np.arange(len(self.stations))
        if len(sources) == 1:
            return shares + 1
        low = np.clip(np.searchsorted(sources, self.stations) - 1, 0, len(sources) - 2)
        share = (self.stations - sources[low]) / np.maximum(sources[low + 1] - sources[low], 1e-300)
        shares[rows, low + 1] = np.clip(share, -1, 2).round(12)
        shares[rows, low] = 1 - shares[rows, low + 1]
        return shares

    def fit(self, sources: Floats, weights: Floats) -> Floats:
        """The same by a parabola fitted round each station.

        Where the grid cuts a surface, a slope from it is only of first order from point to point, but its errors
        cancel along the surface. The fit's reach shrinks as the root of the cell, so its own error is of second order.
        """
        if self.follows_a_line or len(self.segments) < 3:
            return self.interpolation(sources)
        reaches = self._reaches()
        scaled = np.cumsum(self.lengths / reaches) - self.lengths / reaches / 2
        span = float((self.lengths / reaches).sum())
        apart = np.interp(sources, self.along, scaled) - np.interp(self.stations, self.along, scaled)[:, None]
        offsets = sources - self.stations[:, None]
        if self.is_closed:
            apart = (apart + span / 2) % span - span / 2
            offsets = (offsets + self.period / 2) % self.period - self.period / 2
        near = np.maximum(1 - apart**2, 0) ** 2 * weights
        near[np.arange(len(near)), np.abs(offsets).argmin(axis=1)] += 1e-9 * weights.max()
        near /= near.sum(axis=1, keepdims=True)
        return _local_fit(offsets / reaches[self.owners, None], near)

    def _reaches(self) -> Floats:
        angles = np.unwrap(np.arctan2(self.tangents[:, 1], self.tangents[:, 0]))
        ends = np.clip(self.along + self.cells * np.array([[-1], [1]]), self.along[0], self.along[-1])
        curvatures = np.abs(np.diff(np.interp(ends, self.along, angles), axis=0) / np.diff(ends, axis=0))[0]
        radii = 1 / np.maximum(curvatures, 2 * np.pi / self.lengths.sum())
        return np.asarray(np.maximum(_REACH * np.sqrt(self.cells * radii), _LEAST_REACH * self.cells))


def _local_fit(offsets: Floats, weights: Floats) -> Floats:
    """The shares `(stations, sources)` of a parabola, or of a line or a constant where that would amplify noise.

    It does at the end of a run, if the few sources within reach lie close together.
    """
    shares = weights
    for degree in (1, 2):
        powers = offsets[..., None] ** np.arange(degree + 1)
        normal = np.einsum("ts,tsi,tsj->tij", weights, powers, powers, optimize=True) + np.diag([0] + [_RIDGE] * degree)
        higher = weights * np.einsum("ti,tsi->ts", np.linalg.inv(normal)[:, 0], powers)
        shares = np.where(np.abs(higher).sum(axis=1, keepdims=True) <= _MOST_GAIN, higher, shares)
    return shares


def distances_along(layout: Layout, surface: int, points: Floats, normals: Floats) -> tuple[Floats, float]:
    """Toward rising x or y on a wall, and anticlockwise round a solid; and the length of that line."""
    if side := layout.flow.side_of(surface):
        return points[:, side.along], 2 * max(layout.grid.width, layout.grid.height)
    points = layout.domain.shapes[surface - WALLS].unwrapped(points)
    if (plate := layout.domain.shapes[surface - WALLS]).line is not None:  # along its right side, and back
        foot, length = feet_on(plate.placed_skeleton, points), np.hypot(*np.diff(plate.placed_skeleton, axis=0).T).sum()
        return np.where((foot.lefts * normals).sum(axis=1) > 0, 2 * length - foot.along, foot.along), 2 * float(length)
    import shapely  # slow to import

    shape, spots = layout.domain.shapes[surface - WALLS], shapely.points(points)
    rings = np.array([*map(shapely.LinearRing, np.split(shape.edges[0], shape.ring_ends[:-1]))])
    if len(rings) == 1:
        return shapely.line_locate_point(rings[0], spots), float(rings[0].length)
    own = shapely.STRtree(rings).query_nearest(spots, all_matches=False)[1]
    starts = np.append(0, np.cumsum(shapely.length(rings) + _BETWEEN_RINGS * shapely.length(rings).max()))
    return starts[own] + shapely.line_locate_point(rings[own], spots), float(starts[-1])


def are_slivers(layout: Layout) -> np.ndarray:
    """Where a curve touches a grid line, round-off decides if there are such segments."""
    segments = layout.cuts.segments
    least = _SLIVER * layout.grid.cell_sizes[segments.cells].min(axis=1) * is_free_of_units(layout.flow)
    return np.asarray((segments.lengths < least) & ~segments.are_on_walls)


def runs_of(layout: Layout, surface: int, *, with_slivers: bool = False) -> list[Run]:
    """An integral needs the slivers. A peak or a profile would depend on them, and so on the unit of length."""
    segments = layout.cuts.segments
    chosen = np.flatnonzero((segments.surfaces == surface) & (with_slivers | ~are_slivers(layout)))
    if not len(chosen):
        return []
    along, period = distances_along(layout, surface, segments.points[chosen], segments.normals[chosen])
    chosen, along = chosen[np.argsort(along)], np.sort(along)
    lengths, normals = segments.lengths[chosen], segments.normals[chosen]
    if side := layout.flow.side_of(surface):
        tangents, is_round = np.abs(normals[:, ::-1]), False
    else:
        shape = layout.domain.shapes[surface - WALLS]
        if shape.line is not None:  # its own, and not those of its staircase
            lefts = feet_on(shape.placed_skeleton, shape.unwrapped(segments.points[chosen])).lefts
            normals = lefts * np.where(along > period / 2, 1, -1)[:, None]
        tangents, is_round = normals[:, ::-1] * ([1, -1] if shape.outside else [-1, 1]), shape.is_ellipse
    cells = np.sqrt(layout.grid.cell_sizes[segments.cells[chosen]].prod(axis=1))

    # What parts each segment from the one before it, round the outline.
    before = np.roll(lengths, 1)
    gaps = np.diff(along, prepend=along[-1] - period) - (lengths + before) / 2
    turns = (tangents * np.roll(tangents, 1, axis=0)).sum(axis=1) < np.cos(SHARP)
    is_parted = gaps > _GAP * np.maximum(lengths, before)
    starts = np.flatnonzero(is_parted | (turns & (not is_round)))
    if not len(starts):
        return [Run(chosen, along, lengths, tangents, cells, period, is_closed=True)]
    first = int(gaps.argmax() if is_parted.any() and side is None else starts[0])
    order = np.roll(np.arange(len(chosen)), -first)
    along = np.where(np.arange(len(chosen)) < first, along + period, along)
    groups = np.split(order, np.sort((starts - first) % len(chosen))[1:])
    return [Run(chosen[k], along[k], lengths[k], tangents[k], cells[k], period, is_closed=False) for k in groups]


def shares_along(layout: Layout, surface: int, runs: list[Run]) -> Floats:
    """For each station of a surface's profile."""
    along = np.concatenate([run.along for run in runs])
    if side := layout.flow.side_of(surface):
        return np.asarray(along / (layout.grid.width, layout.grid.height)[side.along])
    return np.asarray(along / runs[0].period % 1)
