"""Measures in time at each station of a place, summed as the frames pass, so that no history of them is kept."""

from collections.abc import Collection

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.readable import Readable
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.sides import AXES
from rocflow.solver.flow.statistics import OverPlace, OverTime
from rocflow.solver.post.places.peaks import RIGHT, height, window_round
from rocflow.solver.post.places.reducers import Scope, reducer_for
from rocflow.solver.post.statistics import AtPlace


def _weights_in_time(times: Floats, start: float) -> Floats:
    """Those of a mean from `start` by the trapezium rule. Its value at the start is interpolated."""
    first = int(np.searchsorted(times, start + 1e-9 * times[-1], side="right"))
    steps = np.diff(np.append(start, times[first:]))
    weights = np.zeros(len(times))
    weights[first:] = (steps + np.append(steps[1:], 0)) / 2
    share = (times[first] - start) / (times[first] - times[first - 1]) if first else 0.0
    weights[first - 1] += share * steps[0] / 2
    weights[first] += (1 - share) * steps[0] / 2
    return weights / weights.sum()


class _Signal:
    """One measure's, at every station."""

    def __init__(
        self, over: OverPlace, measure: OverTime, flow: Flow, names: Collection[str], times: Floats, *, pointwise: bool
    ) -> None:
        reduction = parse(f"{over.place}.{'max' if pointwise else 'mean'}({measure.signal})", True).reductions[-1]
        self.reducer, self._kind, self._times = reducer_for(reduction, flow, names), measure.kind, times
        self._weights, self._start = _weights_in_time(times, measure.start_time), measure.start_time - 1e-9 * times[-1]
        self._level: Floats = np.zeros(0)  # the sums are about this, which keeps a small rms from round-off

    def add(self, solution: Readable, scope: Scope) -> None:
        assert solution.times is not None
        stations = self.reducer.stations(solution)
        for frames in solution.frames():
            times = solution.times[frames.index]
            values = self.reducer.values(stations, frames, scope, np.arange(len(stations.points)))
            if not len(self._level):
                self._level = values[0].copy()
                self._sum, self._squares = np.zeros((2, values.shape[1]))
                self._least, self._largest = np.full(values.shape[1], np.inf), np.full(values.shape[1], -np.inf)
            weights, within = self._weights[np.searchsorted(self._times, times)], values[times >= self._start]
            self._sum += weights @ (values - self._level)
            self._squares += weights @ (values - self._level) ** 2
            self._least = np.minimum(self._least, within.min(axis=0, initial=np.inf))
            self._largest = np.maximum(self._largest, within.max(axis=0, initial=-np.inf))

    def measured(self) -> Floats:
        if self._kind == "mean":
            return np.asarray(self._level + self._sum)
        if self._kind == "rms":
            return np.asarray(np.sqrt(np.maximum(self._squares - self._sum**2, 0)))
        return self._largest if self._kind == "peak" else (self._largest - self._least) / 2


class _Reading:
    """The measures at one set of a place's stations: those for integrals, or the `pointwise` ones."""

    def __init__(self, over: OverPlace, solution: Readable, times: Floats, *, pointwise: bool) -> None:
        flow, self._over, self._values = solution.flow, over, solution.values
        self.signals = {
            each.key: _Signal(over, each, flow, solution.values, times, pointwise=pointwise) for each in over.measures
        }
        reducer = next(iter(self.signals.values())).reducer
        self.place, self.stations = reducer.place, reducer.stations(solution)
        (placings, metric), everywhere = solution.pose, np.arange(len(self.stations.points))
        self._points, self._periods = self.stations.placed(metric, everywhere), placings[-1, :2] * flow.periodic
        self._weights = self.stations.sizes * self.stations.weights(metric, everywhere)

    def _known(self) -> dict[str, Floats]:
        return dict(zip(AXES, self._points.T, strict=False)) | {
            key: each.measured() for key, each in self.signals.items()
        }

    def _evaluated(self, known: dict[str, Floats]) -> Floats:
        return np.asarray(np.zeros(len(known["x"])) + self._over.operand.evaluate({**self._values, **known}))

    def at(self, stations: Ints) -> Floats:
        return self._evaluated(self._known())[stations]

    def mean_and_spread(self) -> tuple[float, float, float]:
        """With the size of the place."""
        values, weights = self.at(self.stations.weighted), self._weights[self.stations.weighted]
        mean = values @ weights / weights.sum()
        return float(mean), float(np.sqrt((values - mean) ** 2 @ weights / weights.sum())), float(weights.sum())

    def extreme(self, sign: int) -> float:
        candidates, known = self.stations.candidates, self._known()
        values = sign * self._evaluated(known)
        if np.isnan(values[candidates]).all():
            return np.nan
        window, starts = window_round(self.stations.neighbours, int(candidates[np.nanargmax(values[candidates])]))
        turns, at_turns = self._where_a_mean_turns(known)
        # A parabola would overshoot a cusp.
        has_cusp = np.isin(turns, window).any() or not np.isfinite(values[window]).all()
        peak = (
            np.nanmax(values[window])
            if has_cusp
            else height(values[window], self._points[window], starts, self._periods)
        )
        return sign * float(np.fmax.reduce(sign * at_turns, initial=peak))

    def _where_a_mean_turns(self, known: dict[str, Floats]) -> tuple[Ints, Floats]:
        """The stations after which one passes zero, and the expression there. Its magnitude then has a cusp."""
        following = self.stations.neighbours[:, RIGHT]
        pairs = np.intersect1d(self.stations.candidates, np.flatnonzero(np.isin(following, self.stations.candidates)))
        turns: list[Ints] = [np.zeros(0, dtype=np.int64)]
        found: list[Floats] = [np.zeros(0)]
        for mean in (known[each.key] for each in self._over.measures if each.kind == "mean"):
            k = pairs[mean[pairs] * mean[following[pairs]] < 0]
            shares = mean[k] / (mean[k] - mean[following[k]])
            turns.append(k)
            found.append(
                self._evaluated({key: each[k] + shares * (each[following[k]] - each[k]) for key, each in known.items()})
            )
        return np.concatenate(turns), np.concatenate(found)


class PlaceHistory:
    """Of one number over a place. It is given a frame at each of the `times`, which rise."""

    def __init__(self, over: OverPlace, solution: Readable, times: Floats) -> None:
        self._operation, self._whole = over.operation, _Reading(over, solution, times, pointwise=False)
        self._is_line = self._whole.place.kind in ("surface", "section")
        is_read_at_points = self._is_line or over.operation in ("max", "min")
        self._at_points = _Reading(over, solution, times, pointwise=True) if is_read_at_points else self._whole

    def add(self, solution: Readable, scope: Scope) -> None:
        for reading in dict.fromkeys((self._whole, self._at_points)):
            for signal in reading.signals.values():
                signal.add(solution, scope)

    def result(self) -> AtPlace:
        reading, (mean, spread, size) = self._at_points, self._whole.mean_and_spread()
        drawn = reading.stations.candidates if reading.place.kind == "section" else reading.stations.weighted
        along = reading.at(drawn) if self._is_line else None
        if self._operation in ("max", "min"):
            return AtPlace(reading.extreme(1 if self._operation == "max" else -1), spread, along)
        scale = size if self._operation == "integral" else 1.0
        return AtPlace(scale * mean, scale * spread, along)
