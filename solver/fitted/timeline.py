"""The steps at which an unsteady sample is kept, and how the times between them are read."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints

_MOST_NODES, _FEWEST_NODES = 500, 100  # more follow faster changes, and make a larger model
_MOST_CELLS = 5e6  # over all the states that one sample holds in memory
_SETTLING = np.arange(-1, 6)  # steps around a sudden change, all of which are kept


def kept_steps(steps: int, cells: int, jumps: Ints) -> Ints:
    """Evenly spaced, and every step around the start and the `jumps`."""
    stride = int(np.ceil(steps / np.clip(_MOST_CELLS / cells, _FEWEST_NODES, _MOST_NODES)))
    dense = np.append(0, jumps)[:, None] + _SETTLING
    return np.unique(np.clip(np.r_[0:steps:stride, steps, dense.ravel()], 0, steps)).astype(np.int64)


class Reading(NamedTuple):
    """Each frame as a weighted sum of a few nodes. All are `(frames, 4)`."""

    nodes: Ints
    weights: Floats
    doubts: Floats  # with these weights instead, the sum is about the interpolation's error

    def of(self, history: Floats) -> Floats:
        """From `(..., nodes)` to `(..., frames)`."""
        return np.asarray((history[..., self.nodes] * self.weights).sum(axis=-1))

    def error_of(self, history: Floats) -> Floats:
        return np.asarray(np.abs((history[..., self.nodes] * self.doubts).sum(axis=-1)))


STEADY = Reading(np.zeros((1, 1), dtype=np.int64), np.ones((1, 1)), np.zeros((1, 1)))


def _lagrange(nodes: Floats, at: Floats, used: tuple[int, ...]) -> Floats:
    weights = np.zeros(nodes.shape)
    for k in used:
        factors = [(at - nodes[:, other]) / (nodes[:, k] - nodes[:, other]) for other in used if other != k]
        weights[:, k] = np.prod(factors, axis=0)
    return weights


def reading(steps: Ints, at: Floats) -> Reading:
    """For times `at`, counted in steps. Cubic; but linear beside single steps, where the flow may change abruptly."""
    at = np.where(np.abs(at - at.round()) < 1e-6, at.round(), at)
    before = np.clip(np.searchsorted(steps, at) - 1, 0, len(steps) - 2)
    share = (at - steps[before]) / (steps[before + 1] - steps[before])
    nodes = np.clip(before - 1, 0, max(len(steps) - 4, 0))[:, None] + np.arange(4)
    linear = (nodes == before[:, None]) * (1 - share[:, None]) + (nodes == before[:, None] + 1) * share[:, None]
    if len(steps) == steps[-1] + 1:
        return Reading(np.minimum(nodes, len(steps) - 1), linear, 0 * linear)
    places = steps[nodes].astype(float)
    cubic, quadratic = _lagrange(places, at, (0, 1, 2, 3)), _lagrange(places, at, (0, 1, 2))
    is_abrupt = np.diff(places, axis=1).min(axis=1, keepdims=True) == 1
    doubts = cubic - np.where(is_abrupt, linear, quadratic)
    doubts[steps[before + 1] - steps[before] == 1] = 0
    return Reading(nodes, np.where(is_abrupt, linear, cubic), doubts)
