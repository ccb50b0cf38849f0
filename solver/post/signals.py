"""The mean, root mean square, amplitude, peak and frequency of one signal, and whether it has settled."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.statistics import MEASURES
from rocflow.solver.post.places.peaks import peak_of

MEAN, RMS, AMPLITUDE, PEAK, FREQUENCY = range(len(MEASURES))

_SWING = 0.3  # of the amplitude: how far a cycle must go either side of the middle. Less would count ripples too
_IRREGULAR = 0.25  # of the period, by which the cycles may differ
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


def drifts(times: Floats, values: Floats, found: Floats) -> Floats:
    """For each of the measures `found`: how much the signal changes from the first half of the time to the second.

    Each is relative to what matters to that measure. A peak is unsettled only if the signal is still rising.
    """
    duration = times[-1] - times[0]
    period = np.nan_to_num(1 / found[FREQUENCY], nan=_LAST * duration)
    part = max(duration / 2, _WHOLE_CYCLE * period)  # the halves overlap, if each would be less than a cycle
    first, last = times <= times[0] + part, times >= times[-1] - part
    early, late = _bounds(times[first], values[first]), _bounds(times[last], values[last])
    change, size = np.abs(np.subtract(late, early)).max(), np.abs(values).max() + 1e-300
    peaks_last = times[values.argmax()] >= times[-1] - period
    result = np.full(len(MEASURES), change / max(found[AMPLITUDE], _SMALL * size))
    result[MEAN], result[PEAK] = change / size, (late[1] - early[1]) / size if peaks_last else 0.0
    return np.nan_to_num(result)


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
        cycles, duration = cycles + len(periods), duration + periods.sum()
    return cycles / duration if cycles else np.nan


def _rises(times: Floats, swing: Floats) -> Floats:
    """When `swing` last passes 0 on each of its ways from well below to well above."""
    clear = np.flatnonzero(np.abs(swing) > _SWING)
    arrivals = clear[1:][(swing[clear[:-1]] < 0) & (swing[clear[1:]] > 0)]
    below = np.flatnonzero(swing <= 0)
    k = below[np.searchsorted(below, arrivals) - 1]
    return np.asarray(times[k] + (times[k + 1] - times[k]) * swing[k] / (swing[k] - swing[k + 1]))
