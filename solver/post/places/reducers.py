"""An expression's mean, integral or extreme over one place."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.fields import groups_of
from rocflow.solver.core.readable import Frames, Readable, Stations
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Reduction, parse
from rocflow.solver.flow.places import Place, places_of
from rocflow.solver.flow.tree import Node, evaluator
from rocflow.solver.post.places import channels
from rocflow.solver.post.places.peaks import cross_round, height, height_of_cross, is_near_an_end, window_round

Scope = Mapping[str, Any]  # numbers, and a value for each frame of the solution

# A reading's *slopes* are its sensitivity to a change in each group of fields everywhere, and last to a relative one in
# their derivatives. An error bar multiplies them by the error of each.
_NUDGE = 1e-6
# Beside a corner, a derivative is only of first order. Its error is this many times larger for each cell of the grid.
_AT_A_CORNER = 0.5
_MOST_STEPS = 1000  # of a climb
_CUSP = 0.5  # a least magnitude below this share of those round it may lie at the point of a cone
_FEW = 16  # stations


class Reducer:
    """Where the frames' basis has a shortcut under this one's `key`, only a few stations are read."""

    is_pointwise: bool

    def __init__(self, reduction: Reduction, flow: Flow, parameters: Collection[str]) -> None:
        self.key, self.operation, self.place = reduction.key, reduction.operation, places_of(flow)[reduction.place]
        self.label = f"{reduction.place}.{reduction.operation}(...)"
        self._groups, self._dimension = groups_of(flow), flow.dimension
        tree = channels.in_channels(
            _with_partitions(reduction.operand, flow, self.place), flow, parameters, pointwise=self.is_pointwise
        )
        self.channels = sorted(name for name in tree.names if name.startswith("@"))
        read = {node.word for node in tree.walk() if node.operation in ("name", "sample")}
        self.reads = sorted(read.difference(self.channels))  # from the scope
        self._evaluate = evaluator(tree)

    def stations(self, solution: Readable) -> Stations:
        return solution.stations(self.place, pointwise=self.is_pointwise)

    def reduce(self, stations: Stations, frames: Frames, scope: Scope, slopes: Floats | None = None) -> Floats:
        """For each of the frames; NaN where the place has no fluid. `slopes` `(all frames, any)` are filled in."""
        shortcut = frames.basis.shortcuts.get(self.key)
        if shortcut and stations.has(shortcut):
            return self.reduce_at(stations, shortcut.stations, shortcut.sizes, frames, scope, slopes)
        at = stations.candidates if self.is_pointwise else stations.weighted
        if not len(at):
            return np.full(len(frames), np.nan)
        return self.reduce_at(stations, at, stations.sizes[at], frames, scope, slopes)

    def reduce_at(
        self, stations: Stations, at: Ints, sizes: Floats, frames: Frames, scope: Scope, slopes: Floats | None = None
    ) -> Floats:
        raise NotImplementedError

    def values(self, stations: Stations, frames: Frames, scope: Scope, at: Ints) -> Floats:
        """The expression's, `(frames, len(at))`."""
        return self._values(self._known(stations, frames, scope, at), (len(frames), len(at)))

    def _known(self, stations: Stations, frames: Frames, scope: Scope, at: Ints) -> dict[str, Any]:
        known = {name: stations.read(name, frames, at) for name in self.channels}
        for name in self.reads:
            if (value := scope.get(name)) is not None:
                known[name] = value[frames.index, None] if isinstance(value, np.ndarray) and value.ndim else value
        return known

    def _values(self, known: Scope, shape: tuple[int, int]) -> Floats:
        values = self._evaluate(known)
        return np.asarray(values if np.shape(values) == shape else np.zeros(shape) + values)

    def _slopes(self, known: Scope, values: Floats) -> Floats:
        """At each of the points of `values`: `(frames, points, groups + 1)`."""
        slopes = np.zeros((*values.shape, len(self._groups) + 1))
        for name in self.channels:
            if group := channels.group_of(name):
                step = _NUDGE * (np.abs(known[name]).max() or 1.0)
                change = self._evaluate({**known, name: known[name] + step}) - values
                slopes[..., self._groups.index(group)] += np.abs(change) / step
            elif name in channels.SLOPES:
                slopes[..., -1] += np.abs(self._evaluate({**known, name: known[name] * (1 + _NUDGE)}) - values) / _NUDGE
        return np.nan_to_num(slopes)


class Integral(Reducer):
    """Or a mean."""

    is_pointwise = False

    def reduce_at(
        self, stations: Stations, at: Ints, sizes: Floats, frames: Frames, scope: Scope, slopes: Floats | None = None
    ) -> Floats:
        weights = sizes * stations.weights(frames.solution.pose.metric, at)
        if self.operation == "mean":
            weights /= weights.sum()
        known = self._known(stations, frames, scope, at)
        values = self._values(known, (len(frames), len(at)))
        if slopes is not None:
            slopes[frames.index] = weights @ self._slopes(known, values)
        return np.asarray(values @ weights)


class Extreme(Reducer):
    is_pointwise = True

    @property
    def sign(self) -> int:
        return 1 if self.operation == "max" else -1

    @property
    def _has_ends(self) -> bool:
        """Whether its place may stop at a corner."""
        return self.place.kind != "section" if self._dimension == 2 else self.place.kind == "surface"

    @property
    def may_be_unbounded(self) -> bool:
        """The velocity and T are bounded even at a sharp corner."""
        return any(name == channels.FITTED_P or name in channels.SLOPES for name in self.channels)

    def reduce_at(
        self, stations: Stations, at: Ints, sizes: Floats, frames: Frames, scope: Scope, slopes: Floats | None = None
    ) -> Floats:
        """In each frame, by a climb from the best of these stations."""
        found = np.empty(len(frames))
        for k, start in enumerate(self.best_of(stations, frames, scope, at)):
            frame = frames.only(k)
            top, found[k] = self._climb(stations, frame, scope, start)
            if slopes is not None:
                known = self._known(stations, frame, scope, np.array([top]))
                slopes[frames.index[k]] = self._slopes(known, self._values(known, (1, 1)))[0, 0]
                if self._has_ends and is_near_an_end(stations.neighbours, top):
                    slopes[frames.index[k], -1] *= max(_AT_A_CORNER * min(frame.solution.flow.cells), 1)
        return found

    def moved_by(self, nudges: Mapping[str, float], stations: Stations, frames: Frames, scope: Scope) -> float:
        """The most by which such changes in its channels move the expression, judged at a few stations."""
        at = stations.candidates[:: len(stations.candidates) // _FEW + 1]
        known, shape = self._known(stations, frames, scope, at), (len(frames), len(at))
        nudged = known | {name: known[name] + nudges[name] for name in self.channels if name in nudges}
        return float(np.nan_to_num(np.abs(self._values(nudged, shape) - self._values(known, shape))).max(initial=0))

    def best_of(self, stations: Stations, frames: Frames, scope: Scope, seeds: Ints) -> list[int]:
        if len(seeds) == 1:
            return [int(seeds[0])] * len(frames)
        return list(seeds[(self.sign * self.values(stations, frames, scope, seeds)).argmax(axis=1)].tolist())

    def _climb(self, stations: Stations, frame: Frames, scope: Scope, top: int) -> tuple[int, float]:
        """The highest station of this hill, and the height of its peak."""
        reached = -np.inf
        near, height_of = (window_round, height) if self._dimension == 2 else (cross_round, height_of_cross)
        for _ in range(_MOST_STEPS):
            window, starts = near(stations.neighbours, top)
            values = self.sign * self.values(stations, frame, scope, window)[0]
            best = values.argmax()
            if window[best] == top or not values[best] > reached:
                break
            top, reached = int(window[best]), values[best]
        if not np.isfinite(values[best]):
            return top, np.nan
        placings, metric = frame.solution.pose
        periods = placings[-1, : self._dimension] * frame.solution.flow.periodic
        points = stations.placed(metric, window)
        peak = height_of(values, points, starts, periods)
        reads_shear_rate = channels.STRETCH in self.channels or channels.SHEAR_RATE in self.channels
        if self.sign < 0 and reads_shear_rate and _CUSP * values.min() < values[best] <= 0:
            peak = -np.sqrt(
                max(-height_of(-(values**2), points, starts, periods), 0)
            )  # a shear rate's square is smooth
        if self.sign < 0 and channels.WALL_SHEAR in self.channels:
            peak = max(peak, -self._where_the_shear_turns(stations, frame, scope, window).min(initial=np.inf))
        return top, self.sign * peak

    def _where_the_shear_turns(self, stations: Stations, frame: Frames, scope: Scope, window: Ints) -> Floats:
        """The expression there. The stress is a magnitude, so it has a cusp that no station need lie on."""
        known = self._known(stations, frame, scope, window)
        shear = known[channels.WALL_SHEAR][0]
        k = np.flatnonzero(shear[:-1] * shear[1:] < 0)
        shares = shear[k] / (shear[k] - shear[k + 1])
        for name in self.channels:
            along = np.broadcast_to(known[name], (1, len(window)))
            known[name] = along[:, k] + shares * (along[:, k + 1] - along[:, k])
        return self._values(known | {channels.WALL_SHEAR: np.zeros((1, len(k)))}, (1, len(k)))


def reducer_for(reduction: Reduction, flow: Flow, parameters: Collection[str]) -> Reducer:
    kind: Callable[..., Reducer] = Extreme if reduction.operation in ("max", "min") else Integral
    return kind(reduction, flow, parameters)


def _with_partitions(tree: Node, flow: Flow, place: Place) -> Node:
    """In a solid, a species' channel is its value over the partition."""
    permeable = flow.solids[place.name].permeable if place.kind == "inside" else {}

    def in_solid(node: Node) -> Node | None:
        is_species = node.operation == "name" and node.word in permeable
        return Node("multiply", (parse(permeable[node.word].partition).tree, node)) if is_species else None

    return tree.replaced(in_solid)
