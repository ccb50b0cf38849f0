"""The spec's statistics, from the histories of its signals.

A *stretch* is one signal from one start to the end. Each has all the `MEASURES`, and a statistic is a function of them.
A number over a place has a row after theirs, with its value as the mean and its spread over the place as the rms.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.keys import Time
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.quantities import readable
from rocflow.solver.flow.statistics import MEASURES, parse_statistic, signals_of, statistics_order
from rocflow.solver.post.signals import AMPLITUDE, FREQUENCY, MEAN, PEAK, RMS, drifts, measures, repeat_change

LOCAL = "local_"  # before a statistic's name, it names its curve in a profile
UNSETTLED = 0.02  # a drift above this is a warning
_MOST_TIMES = 20_000  # of a history. A longer one skips steps
# The shares of a stretch at which it is compared with the one before. The golden ratio keeps them off any one phase.
_PHASES = np.arange(1, 13) * (5**0.5 - 1) / 2 % 1
# Two grids may agree in one measure by chance. So its bar is at least these shares of their difference in others.
_OF_RMS_IN_MEAN, _OF_PARTS_IN_PEAK, _OF_AMPLITUDE_IN_FREQUENCY, _OF_FREQUENCY_IN_AMPLITUDE = 0.1, 0.5, 0.02, 1.0


class AtPlace(NamedTuple):
    """What an expression in measures comes to over a place."""

    value: float
    spread: float  # its root mean square about its mean
    along: Floats | None  # at the stations of the place's profile, if it has one


def curve_key(name: str) -> str:
    """Among the numbers."""
    return f"curve of {name}"


class Statistics:
    def __init__(self, texts: Mapping[str, str], parameters: Collection[str], *, is_forced: bool) -> None:
        """Only where the flow `is_forced` in time can its author know a period, and measure over exactly one."""
        self.names, self.signals, self._is_forced = list(texts), signals_of(texts), is_forced
        parsed = {name: parse_statistic(text) for name, text in texts.items()}
        spelling = {name: key for key, name in readable(texts, parameters).items()}
        order = statistics_order(texts, parameters)
        self._steps = [(self.names.index(name), spelling.get(name), parsed[name].expression) for name in order]

        used = {each.key: each for one in parsed.values() for each in one.measures}
        self._stretches = list(dict.fromkeys((each.signal, each.start_time) for each in used.values()))
        self._places = {
            key: (self._stretches.index((each.signal, each.start_time)), MEASURES.index(each.kind))
            for key, each in used.items()
        }
        self._reads = {name: one.measures for name, one in parsed.items()}
        self.over_places = [*{each.key: each for one in parsed.values() for each in one.over_places}.values()]
        self._places |= {each.key: (k, MEAN) for k, each in enumerate(self.over_places, len(self._stretches))}
        self.shape = (len(self._stretches) + len(self.over_places), len(MEASURES))
        # Those that are one place's mean or extreme have a value at each of its points too.
        self.curves = {
            name: one.over_places[0]
            for name, one in parsed.items()
            if len({each.key for each in one.over_places}) == 1 and one.over_places[0].operation != "integral"
        }

    def times(self, time: Time) -> Floats:
        """Of the history: each step from the earliest start on, that start, the end, and a few steps before."""
        start = min((each for _, each in self._stretches), default=time.end)
        stride = -(-round((time.end - start) / time.step + 1) // _MOST_TIMES)
        steps = np.arange(np.floor(start / time.step + 1e-6) + 1, time.end / time.step - 1e-6, stride)
        earlier = [_stretch_before(each, time.end) for each in {each for _, each in self._stretches} if self._is_forced]
        before = np.ceil(np.concatenate([np.zeros(0), *earlier]) / time.step)
        before = before[before < start / time.step - 1e-6]
        return np.unique(np.r_[before * time.step, start, steps * time.step, time.end])

    def of_history(
        self, values: Values, times: Floats, history: Floats, at_places: Sequence[AtPlace] = ()
    ) -> dict[str, Floats]:
        """From the signals `(times, signals)`. Each of the numbers has a leading axis of length 1."""
        found, drifting, texts = np.zeros(self.shape), np.zeros(self.shape), list(self.signals.values())
        for k, each in enumerate(at_places, len(self._stretches)):
            found[k, [MEAN, RMS]] = each.value, each.spread
        with np.errstate(all="ignore"):
            for k, (text, start) in enumerate(self._stretches):
                stretch = np.append(start, times[times > start + 1e-9 * times[-1]])
                signal = np.interp(stretch, times, history[:, texts.index(text)])
                found[k] = measures(stretch, signal)
                drifting[k] = drifts(stretch, signal, found[k])
                if self._is_forced and drifting[k].max() > UNSETTLED:
                    repeat = _repeat(times, history[:, texts.index(text)], stretch, signal)
                    drifting[k] = drifts(stretch, signal, found[k], repeat)
        numbers = {"measures": found[None], "drifts": drifting[None], "statistics": self.evaluate(values, found[None])}
        for name, over in self.curves.items():
            if (along := at_places[self.over_places.index(over)].along) is not None:
                numbers[curve_key(name)] = self._curve(name, values, found, along)[None]
        return numbers

    def _curve(self, name: str, values: Values, found: Floats, along: Floats) -> Floats:
        """A statistic, with each point's value in place of that over the place."""
        scope = self._scope(values, found[None]) | {self.curves[name].key: along}
        expression = next(each for column, _, each in self._steps if self.names[column] == name)
        with np.errstate(all="ignore"):
            return np.asarray(expression.evaluate(scope))

    def _scope(self, values: Mapping[str, Any], found: Floats, result: Floats | None = None) -> dict[str, Any]:
        """All that a statistic may read. Each is put in `result` too."""
        scope = {**values, **{key: found[:, stretch, kind] for key, (stretch, kind) in self._places.items()}}
        result = np.empty((len(found), len(self.names))) if result is None else result
        with np.errstate(all="ignore"):
            for column, key, expression in self._steps:
                result[:, column] = expression.evaluate(scope)
                if key:
                    scope[key] = result[:, column]
        return scope

    def evaluate(self, values: Mapping[str, Any], found: Floats) -> Floats:
        """`(cases, statistics)`, from the measures `(cases, stretches, MEASURES)`."""
        result = np.empty((len(found), len(self.names)))
        self._scope(values, found, result)
        return result

    def moved_by(self, values: Values, found: Floats, errors: Floats) -> Floats:
        """How far these errors of the measures `(stretches, MEASURES)` can move each statistic."""
        moved = np.tile(found, (1 + len(self._places), 1, 1))
        for case, place in zip(moved[1:], self._places.values(), strict=True):
            case[place] += np.nan_to_num(errors[place])
        results = self.evaluate(values, moved)
        return np.asarray(np.abs(results[1:] - results[0]).sum(axis=0))

    def sizes(self, values: Values, found: Floats) -> Floats:
        """What each statistic's error is large or small beside. A mean near zero is judged by its signal's swing."""
        scales = np.abs(found)
        scales[:, [MEAN, PEAK]] = np.maximum(scales[:, [MEAN, PEAK]], scales[:, [AMPLITUDE]])
        by_measures = self.moved_by(values, found, 1e-3 * scales) / 1e-3
        return np.asarray(np.maximum(np.abs(self.evaluate(values, found[None])[0]), by_measures / 2) + 1e-300)

    def warnings(self, numbers: Mapping[str, Floats]) -> list[str]:
        found, drifting, warnings = numbers["measures"][0], numbers["drifts"][0], []
        for name, value in zip(self.names, numbers["statistics"][0], strict=True):
            reads = [(each, self._places[each.key]) for each in self._reads[name]]
            still = [each for each, place in reads if np.isnan(found[place]) and np.isfinite(found[place[0], MEAN])]
            moving = [(each, drifting[place]) for each, place in reads if drifting[place] > UNSETTLED]
            if still:
                warnings.append(
                    f"statistics.{name} is null, because {still[0].signal} does not oscillate: it has no regular "
                    f"cycles from t={still[0].start_time:g} to the end."
                )
            elif not np.isfinite(value):
                warnings.append(f"statistics.{name} is null: it reads a number that is null, or is not finite.")
            elif moving:
                each, drift = moving[0]
                warnings.append(
                    f"statistics.{name} has not settled: {each.signal} still changes by {drift:.0%} over the time "
                    f"from t={each.start_time:g}; start later, raise flow.time.end, or measure over whole periods."
                )
        return warnings


def _stretch_before(start: float, end: float) -> Floats:
    """A few times in the stretch of the same length that ends at `start`; none if that would begin before 0."""
    first = 2 * start - end
    return first + _PHASES * (end - start) if first > -1e-9 * end else np.zeros(0)


def _repeat(times: Floats, history: Floats, stretch: Floats, signal: Floats) -> float:
    """How far a signal is from repeating the stretch before its own."""
    frames = np.searchsorted(times, _stretch_before(stretch[0], stretch[-1]))
    frames = frames[times[frames] <= stretch[0]]
    sampled = np.interp(times[frames] + stretch[-1] - stretch[0], stretch, signal)
    return repeat_change(signal, sampled, history[frames])


def floors(fine: Floats, coarse: Floats) -> Floats:
    """Under the grid's error in each measure `(stretches, MEASURES)`. None of them depends on a signal's phase."""
    apart, least = np.nan_to_num(np.abs(fine - coarse)), np.zeros(fine.shape)
    with np.errstate(all="ignore"):
        relative = np.nan_to_num(apart / np.abs(fine), posinf=0)
    least[:, MEAN] = _OF_RMS_IN_MEAN * apart[:, RMS]
    least[:, PEAK] = _OF_PARTS_IN_PEAK * np.maximum(apart[:, MEAN], apart[:, AMPLITUDE])
    least[:, [RMS, AMPLITUDE]] = _OF_FREQUENCY_IN_AMPLITUDE * relative[:, [FREQUENCY]] * fine[:, [RMS, AMPLITUDE]]
    least[:, FREQUENCY] = _OF_AMPLITUDE_IN_FREQUENCY * relative[:, AMPLITUDE] * fine[:, FREQUENCY]
    return least
