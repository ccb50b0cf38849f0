"""The points at which a place is read, with their weights in an integral and their neighbours round a peak."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.solution import Shortcut
from rocflow.solver.grid.motion import OFFSET, SCALE, Motion
from rocflow.solver.mac2d.outputs.places.rows import Frames, StationRows
from rocflow.solver.post.places.channels import GROWTH, X, Y
from rocflow.solver.post.places.peaks import LEFT, RIGHT

GAUSS = (1 + np.array([-1, 1]) / np.sqrt(3)) / 2  # shares of a length, at which two points integrate a cubic


def in_a_row(count: int, *, closed: bool = False) -> Ints:
    """The neighbours of stations along one line."""
    neighbours, index = np.full((count, 4), -1), np.arange(count)
    neighbours[:, LEFT], neighbours[:, RIGHT] = np.roll(index, 1), np.roll(index, -1)
    if count and not closed:
        neighbours[0, LEFT] = neighbours[-1, RIGHT] = -1
    return neighbours


def joined(neighbours: list[Ints]) -> Ints:
    """Those of several groups of stations, one after another."""
    firsts = np.cumsum([0, *map(len, neighbours)])
    shifted = [np.where(each < 0, -1, each + first) for each, first in zip(neighbours, firsts, strict=False)]
    return np.vstack([np.zeros((0, 4), dtype=np.int64), *shifted])


class Stations:
    """They lie on the reference grid and follow its `motion`, or else lie where they are.

    Along a line, `tangents` has its directions and `sizes` are lengths; otherwise those are areas.
    """

    def __init__(
        self,
        points: Floats,
        sizes: Floats,
        neighbours: Ints,
        rows_for: Callable[[str], StationRows],
        motion: Motion | None = None,
        tangents: Floats | None = None,
        may_peak: np.ndarray | None = None,
        *,
        is_round: bool,
    ) -> None:
        self.points, self.sizes, self.neighbours, self.tangents = points, sizes, neighbours, tangents
        self.weighted = np.flatnonzero(sizes)  # those that an integral reads
        self.candidates = np.arange(len(points)) if may_peak is None else np.flatnonzero(may_peak)  # for an extreme
        self._are_rings = is_round and bool(points[:, 1].any())  # along the axis, they count by length
        self._rows_for, self._rows = rows_for, dict[str, StationRows]()
        self._checked: dict[int, tuple[Shortcut, bool]] = {}
        self._factors = None  # (stations, scale or offset, axis)
        if motion is not None and motion.moves:
            factors = [[motion.factors(kind, axis, points) for axis in range(2)] for kind in (SCALE, OFFSET)]
            self._factors = np.ascontiguousarray(np.transpose(factors, (2, 0, 1)))

    def has(self, shortcut: Shortcut) -> bool:
        """Whether it was made for these stations. Compiled code trusts its numbers."""
        if (found := self._checked.get(id(shortcut))) is None:
            at, slack = shortcut.stations, 1e-9 * np.abs(self.points).max(initial=0)
            fits = at.max() < len(self.points) and np.abs(self.points[at] - shortcut.points).max() <= slack
            found = self._checked[id(shortcut)] = shortcut, bool(fits)
        return found[1]

    def station_rows(self, channel: str) -> StationRows:
        if channel not in self._rows:
            self._rows[channel] = self._rows_for(channel)
        return self._rows[channel]

    def placed(self, metric: Floats, at: Ints) -> Floats:
        """Where these stations are, `(len(at), 2)`."""
        if self._factors is None:
            return self.points[at]
        moved = metric[self._factors[at]]
        return np.asarray(moved[:, 0] * self.points[at] + moved[:, 1])

    def growth(self, metric: Floats, at: Ints) -> Any:
        """Of their sizes."""
        if self._factors is None:
            return 1.0
        scales = metric[self._factors[at, 0]]
        return scales[:, 0] * scales[:, 1] if self.tangents is None else np.hypot(*(scales * self.tangents[at]).T)

    def weights(self, metric: Floats, at: Ints) -> Any:
        """What their sizes are multiplied by in an integral."""
        growth = self.growth(metric, at)
        return growth * (2 * np.pi * self.placed(metric, at)[:, 1]) if self._are_rings else growth

    def read(self, channel: str, frames: Frames, at: Ints) -> Any:
        """It broadcasts to `(frames, len(at))`."""
        if channel in (X, Y):
            return self.placed(frames.solution.pose.metric, at)[:, int(channel == Y)]
        if channel == GROWTH:
            return self.growth(frames.solution.pose.metric, at)
        return frames.read(self.station_rows(channel), at)
