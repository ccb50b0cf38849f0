"""Streamlines in space, all traced together through the velocities on the cells' faces."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from rocflow.solver.arrays import Floats
from rocflow.solver.mac3d.drawing.sources import Solution, box_of, seams_of
from rocflow.solver.post.slices import midpoints

LINES = 48
_STEP = 0.5  # of a cell. Every second point is kept
_LAPS, _LAPS_TO_AN_EXIT = 1.5, 12  # the longest line, in the sum of the box's sides
_STEPS_PER_LINE_OF_CELLS = 30
_AT_REST = 1e-5  # of the peak speed
_NO_INFLOW = 1e-6  # of the peak speed times a wall's area
_EVEN_IN_A_CUBE = 1.2207440846057596 ** -np.arange(1.0, 4)  # the steps of an even sequence of points
_GOLDEN = 0.6180339887498949


class _Velocity:
    """Linear between the faces' centres. It repeats past a seam, and is held past a wall."""

    def __init__(self, lines: Sequence[Floats], faces: list[Floats], seams: list[int]) -> None:
        self.box, self._lines = np.array([each[-1] for each in lines]), lines
        self.repeats = np.isin(range(3), seams)
        self._widths = [np.diff(each) for each in lines]
        self._centres = [midpoints(each) for each in lines]
        self._mean_widths = list(zip(self._centres, self._widths, strict=True))
        for axis in seams:
            centres, side = self._centres[axis], self.box[axis]
            self._centres[axis] = np.concatenate([centres[-1:] - side, centres, centres[:1] + side])
        self._faces = [
            np.pad(each, [(int(k in seams and k != axis),) * 2 for k in (2, 1, 0)], mode="wrap") if seams else each
            for axis, each in enumerate(faces)
        ]

    def wrapped(self, points: Floats) -> Floats:
        return np.where(self.repeats, points % self.box, points)

    def __call__(self, points: Floats) -> Floats:
        along = self.wrapped(points).T
        on_lines, on_centres = (
            [np.interp(x, at, np.arange(len(at))) for x, at in zip(along, lattice, strict=True)]
            for lattice in (self._lines, self._centres)
        )
        places = ([(on_lines if k == axis else on_centres)[k] for k in (2, 1, 0)] for axis in range(3))
        parts = zip(self._faces, places, strict=True)
        return np.column_stack([ndimage.map_coordinates(each, at, order=1, mode="nearest") for each, at in parts])

    def cell_sizes(self, points: Floats) -> Floats:
        return np.column_stack([np.interp(x, *its) for x, its in zip(points.T, self._mean_widths, strict=True)])


def streamlines(solution: Solution) -> list[dict[str, Floats]]:
    """From the inflows, each with the same share of the flow; or else from points spread through the fluid.

    A line that crosses a seam goes on as another.
    """
    lines, seams = solution.solver.lines, seams_of(solution.flow)
    faces = [np.nan_to_num(solution.staggered(name)) for name in "uvw"]
    peak = max(float(np.abs(each).max()) for each in faces)
    if not peak:
        return []
    inflows = _inflows(lines, faces, seams, peak)
    seeds = _on_inflows(lines, inflows) if inflows else _in_the_fluid(solution)
    velocity = _Velocity(lines, faces, seams)
    has_exit = any(axis not in seams for axis, _ in inflows)
    length = (_LAPS_TO_AN_EXIT if has_exit else _LAPS) * velocity.box.sum()
    paths = _traced(velocity, seeds, length, _STEPS_PER_LINE_OF_CELLS * sum(map(len, lines)), _AT_REST * peak)
    pieces = [piece for path in paths for piece in _split_at_seams(_until_a_solid(solution, velocity, path), velocity)]
    return [{"points": piece} for piece in pieces if len(piece) > 1 and np.ptp(piece, axis=0).any()]


def _inflows(
    lines: Sequence[Floats], faces: list[Floats], seams: list[int], peak: float
) -> dict[tuple[int, int], Floats]:
    """What enters by each face of a wall, under the wall's axis and end. A seam counts if it has a net flow."""
    found = {}
    for axis, velocity in enumerate(faces):
        across, up = (np.diff(lines[k]) for k in range(3) if k != axis)
        areas = np.outer(up, across)
        for end, inward in ((0, 1), (-1, -1)):
            entering = inward * velocity.take(end, axis=2 - axis) * areas
            if (entering if axis in seams else np.maximum(entering, 0)).sum() > _NO_INFLOW * peak * areas.sum():
                found[axis, end] = np.maximum(entering, 0)
    return found


def _on_inflows(lines: Sequence[Floats], inflows: dict[tuple[int, int], Floats]) -> Floats:
    """An even set of points in a square, mapped by the inverse of the flow's distribution over each wall."""
    total, seeds = sum(each.sum() for each in inflows.values()), []
    for (axis, end), entering in inflows.items():
        count = max(round(LINES * entering.sum() / total), 1)
        across, up = (lines[k] for k in range(3) if k != axis)
        for k in range(count):
            row, second = _quantile(entering.sum(axis=1), up, (k + 0.5) / count)
            _, first = _quantile(entering[row], across, (0.5 + k * _GOLDEN) % 1)
            seeds.append(np.insert([first, second], axis, lines[axis][end]))
    return np.array(seeds)


def _quantile(weights: Floats, nodes: Floats, share: float) -> tuple[int, float]:
    """The cell and the coordinate below which this share of the weight lies."""
    totals = np.cumsum(weights)
    cell = int(np.searchsorted(totals, share * totals[-1]))
    left = (totals[cell] - share * totals[-1]) / weights[cell]
    return cell, float(nodes[cell + 1] - left * (nodes[cell + 1] - nodes[cell]))


def _in_the_fluid(solution: Solution) -> Floats:
    points = (0.5 + np.arange(100 * LINES)[:, None] * _EVEN_IN_A_CUBE) % 1 * box_of(solution.solver)
    return np.asarray(points[_depths(solution, points) < 0][: LINES // 2])


def _depths(solution: Solution, points: Floats) -> Floats:
    """How far each point is inside a solid."""
    each = [-body.distance(points) for body in solution.solver.solids.values()]
    return np.asarray(np.max([np.full(len(points), -np.inf), *each], axis=0))


def _traced(velocity: _Velocity, seeds: Floats, length: float, most_steps: int, rest: float) -> list[Floats]:
    """By the classical Runge-Kutta method, in arc length. The paths run on past the seams."""

    def heading(points: Floats) -> Floats:
        found = velocity(points)
        return np.asarray(found / np.maximum(np.linalg.norm(found, axis=1, keepdims=True), rest))

    history, ends = [seeds], np.zeros(len(seeds), dtype=int)
    moving, travelled = np.arange(len(seeds)), np.zeros(len(seeds))
    while len(moving) and len(history) <= most_steps:
        here = history[-1][moving]
        first = heading(here)
        sizes = velocity.cell_sizes(velocity.wrapped(here))
        step = _STEP / np.maximum(np.linalg.norm(first / sizes, axis=1), 1 / sizes.max(axis=1))[:, None]
        second = heading(here + step / 2 * first)
        third = heading(here + step / 2 * second)
        move = step / 6 * (first + 2 * second + 2 * third + heading(here + step * third))
        share = _share_within(velocity, here, move)
        history.append(history[-1].copy())
        history[-1][moving] += share[:, None] * move
        ends[moving] = len(history)
        moved = np.linalg.norm(move, axis=1)
        travelled[moving] += moved
        is_stuck = moved < step[:, 0] / 2  # at rest, or turned round within one step
        moving = moving[(share == 1) & ~is_stuck & (travelled[moving] < length)]
    paths = np.array(history)
    return [paths[np.r_[0 : end - 1 : 2, end - 1], k] for k, end in enumerate(ends)]


def _share_within(velocity: _Velocity, points: Floats, moves: Floats) -> Floats:
    """Of each move, before it meets a wall."""
    room = np.where(moves > 0, velocity.box - points, points)
    shares = np.divide(room, np.abs(moves), out=np.ones_like(room), where=(moves != 0) & ~velocity.repeats)
    return np.asarray(np.clip(shares.min(axis=1), 0, 1))


def _until_a_solid(solution: Solution, velocity: _Velocity, path: Floats) -> Floats:
    inside = np.flatnonzero(_depths(solution, velocity.wrapped(path)) > 0)
    return path[: inside[0]] if len(inside) else path


def _split_at_seams(path: Floats, velocity: _Velocity) -> list[Floats]:
    """Each piece is moved back into the box, and reaches its walls."""
    turns = np.where(velocity.repeats, np.floor(path / velocity.box), 0)
    pieces, start, opening = [], 0, np.zeros((0, 3))
    for last in np.flatnonzero(np.diff(turns, axis=0).any(axis=1)).tolist():
        axis = np.argmax(turns[last] != turns[last + 1])
        seam, move = turns[last : last + 2, axis].max() * velocity.box[axis], path[last + 1] - path[last]
        crossing = path[last] + move * (seam - path[last, axis]) / move[axis]
        pieces.append(np.vstack([opening, path[start : last + 1], crossing]) - turns[last] * velocity.box)
        start, opening = last + 1, crossing[None]
    pieces.append(np.vstack([opening, path[start:]]) - turns[start : start + 1] * velocity.box)
    return [np.clip(piece, 0, velocity.box) for piece in pieces]
