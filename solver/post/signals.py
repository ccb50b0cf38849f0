"""The mean, root mean square, amplitude, peak and frequency of one signal, and whether it has settled."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.statistics import MEASURES
from rocflow.solver.post.places.peaks import peak_of

MEAN, RMS, AMPLITUDE, PEAK, FREQUENCY = range(len(MEASURES))

_SWING = 0.3  # of the amplitude: how far a cycle must go either side of the middle. Less would count ripples too
_IRREGULAR = 0.25  # of the period, by which the cycles may differ
_ALIKE = 2e-3  # of the period: cycles that differ by less do so only by where the steps fall
_SEEN = 0.5  # of a signal's range, which a few samples must span to stand for it
_WHOLE_CYCLE = 1.1  # periods, which surely hold a crest and a trough
_LAST = 0.05  # of the time: a peak this near the end, or within a cycle of it, may be followed by a higher one
_ROUND_OFF = 1e-9  # of a signal's size: an amplitude below this is no oscillation
_SMALL = 1e-3  # likewise: an amplitude below this need not hold steady


def measures(times: Floats, values: Floats) -> Floats:
    """In the order of MEASURES. The frequency is NaN unless the signal has regular cycles."""
    if not np.isfinite(values).all():
        return np.full(len(MEASURES), np.nan)
    duration = times[-1] - times[0]
    mean = np.trapezoid(values, times) / duration
    rms = np.sqrt(np.trapezoid((values - mean) ** 2, times) / duration)
    low, high = _bounds(times, values)
    return np.array([mean, rms, (high - low) / 2, high, _frequency(times, values, low, high)])


def drifts(times: Floats, values: Floats, found: Floats, repeat: float = np.inf) -> Floats:
    """For each of the measures `found`: how much the signal changes from the first half of the time to the second.

    The halves of one period differ however settled it is, so the change is at most that of a `repeat` of all the time.
    Each is relative to what matters to that measure. A peak is unsettled only if the signal is still rising.
    """
    duration = times[-1] - times[0]
    period = np.nan_to_num(1 / found[FREQUENCY], nan=_LAST * duration)
    part = max(duration / 2, _WHOLE_CYCLE * period)  # the halves overlap, if each would be less than a cycle
    first, last = times <= times[0] + part, times >= times[-1] - part
    early, late = _bounds(times[first], values[first]), _bounds(times[last], values[last])
    change = min(np.abs(np.subtract(late, early)).max(), repeat)
    rise, size = min(late[1] - early[1], repeat), np.abs(values).max() + 1e-300
    peaks_last = times[values.argmax()] >= times[-1] - period
    result = np.full(len(MEASURES), change / max(found[AMPLITUDE], _SMALL * size))
    result[MEAN], result[PEAK] = change / size, rise / size if peaks_last else 0.0
    return np.nan_to_num(result)


def repeat_change(values: Floats, sampled: Floats, earlier: Floats) -> float:
    """How far a few `sampled` of the `values` are from those that were a whole stretch `earlier`.

    It is infinite if they cannot tell, because there are none or they miss what the signal does.
    """
    if not len(sampled) or not np.ptp(sampled) >= _SEEN * np.ptp(values) or not np.isfinite(earlier).all():
        return np.inf
    in_bounds = max(abs(sampled.min() - earlier.min()), abs(sampled.max() - earlier.max()))
    return float(max(in_bounds, np.abs(sampled - earlier).mean()))


def _bounds(times: Floats, values: Floats) -> tuple[float, float]:
    times, values = np.ascontiguousarray(times), np.ascontiguousarray(values)
    return -peak_of(-values, times), peak_of(values, times)


def _frequency(times: Floats, values: Floats, low: float, high: float) -> float:
    """From the times at which the signal passes its middle, upward and downward."""
    if high - low <= 2 * _ROUND_OFF * max(abs(low), abs(high)):
        return np.nan
    swing = (2 * values - high - low) / (high - low)
    cycles, duration = 0, 0.0
    for periods in (np.diff(_rises(times, swing)), np.diff(_rises(times, -swing))):
        if len(periods) and np.abs(periods / periods.mean() - 1).max() > _IRREGULAR:
            return np.nan
        cycles, duration = cycles + len(periods), duration + _whole_time(periods)
    return cycles / duration if cycles else np.nan


def _whole_time(periods: Floats) -> float:
    """Of these cycles, had they their mean length.

    A second tone makes them long and short by turns, so their plain sum depends on which it starts and ends with.
    Hann's window takes that out.
    """
    if len(periods) < 3 or np.ptp(periods) < _ALIKE * periods.mean():
        return float(periods.sum())
    return float(len(periods) * np.average(periods, weights=np.hanning(len(periods) + 2)[1:-1]))


def _rises(times: Floats, swing: Floats) -> Floats:
    """When `swing` last passes 0 on each of its ways from well below to well above."""
    clear = np.flatnonzero(np.abs(swing) > _SWING)
    arrivals = clear[1:][(swing[clear[:-1]] < 0) & (swing[clear[1:]] > 0)]
    below = np.flatnonzero(swing <= 0)
    k = below[np.searchsorted(below, arrivals) - 1]
    return np.asarray(times[k] + (times[k + 1] - times[k]) * swing[k] / (swing[k] - swing[k + 1]))
