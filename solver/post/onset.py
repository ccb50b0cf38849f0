"""Where in the ranges a steady flow is stable, from the growth rates at some parameters."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.report import Stability
from rocflow.solver.flow.parameters import ParameterSpace

_TRIED = 512  # points at which the unstable share of the ranges is counted


class Onset:
    """Interpolates by sums of distances, which is piecewise linear for one parameter."""

    def __init__(self, points: Floats, rates: Floats) -> None:
        self._points, self._everywhere = points, True if (rates < 0).all() else None if (rates < 0).any() else False
        if self._everywhere is None:
            system = np.pad(np.linalg.norm(points[:, None] - points, axis=2), (0, 1), constant_values=1)
            system[-1, -1] = 0
            self._weights = np.linalg.lstsq(system, np.append(rates, 0))[0]

    def are_stable(self, units: Floats) -> np.ndarray:
        if self._everywhere is not None:
            return np.full(len(units), self._everywhere)
        distances = np.sqrt(np.square(self._points - units[:, None]).sum(axis=2))
        return np.asarray(distances @ self._weights[:-1] < -self._weights[-1])

    def is_stable(self, unit: Floats) -> bool:
        return bool(self.are_stable(unit[None])[0]) if self._everywhere is None else self._everywhere


def crossings(points: Floats, rates: Floats) -> Floats:
    """Where the rate passes zero between a stable and an unstable point that have no other point between them."""
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    pairs = [
        (a, b)
        for a in np.flatnonzero(rates < 0)
        for b in np.flatnonzero(rates >= 0)
        if (squares[a] + squares[b] >= squares[a, b] - 1e-12).all()
    ]
    widest = sorted(pairs, key=lambda pair: -squares[pair])[: 8 * points.shape[1]]
    found = [points[a] + (points[b] - points[a]) * rates[a] / (rates[a] - rates[b]) for a, b in widest]
    return np.reshape(found, (len(found), points.shape[1]))


def stability_report(space: ParameterSpace, points: Floats, rates: Floats) -> Stability:
    units = np.array([space.to_unit(each) for each in space.sample(_TRIED, 0)])
    share = float(np.mean(~Onset(points, rates).are_stable(units)))
    onsets = [space.from_unit(each) for each in crossings(points, rates)]
    return Stability(unstable_share=max(share, 0.01 * (rates >= 0).any()), onset=onsets)
