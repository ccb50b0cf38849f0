"""The error estimate of a march: a regression from what the march itself measures to its true error.

A march knows the residual that its least-squares solves leave, which follows the error of the basis, and the size of
its corrections, which follows the error of its long steps. The logarithm of the error is fitted to the logarithms of
both, locally in time, on trajectories that the basis never saw. Cross-validation sets the safety margin.
"""

from dataclasses import dataclass

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.core.report import EXACT
from rocflow.solver.kernels import compiled
from rocflow.solver.roc.unsteady.online import CORRECTION, RESIDUAL, SIZE

_PRIOR = np.array([0.4, 0.4, 0.1])  # slopes to fall back on where the data say little
_RIDGE = 0.03
_REACH = 10  # kept steps on either side that share a fit
_FLOOR = 0.1 * EXACT


def feature_count(dimension: int) -> int:
    return len(_PRIOR) + 2 * dimension


@compiled
def _logarithms(signals: Floats) -> Floats:
    """At each node, relative to the largest size so far: the residual, and the recent residuals and corrections."""
    logs = np.empty((len(signals), 3))
    size, residuals, corrections = 1e-300, 0.0, 0.0
    for j in range(len(signals)):
        size = max(size, signals[j, SIZE])
        residuals += 0.1 * (signals[j, RESIDUAL] - residuals)
        corrections += 0.05 * (signals[j, CORRECTION] * (j > 6) - corrections)
        logs[j, 0] = np.log(signals[j, RESIDUAL] / size + 1e-14)
        logs[j, 1] = np.log(residuals / size + 1e-14)
        logs[j, 2] = np.log(corrections / size + 1e-9)
    return logs


def features(signals: Floats, unit: Floats, index: Ints) -> Floats:
    """The regression's inputs at the nodes `index`: `(len(index), feature_count)`."""
    centred = 2 * unit - 1
    return np.hstack([_logarithms(signals)[index], np.tile(np.r_[centred, centred**2], (len(index), 1))])


@dataclass(frozen=True)
class Regression:
    profile: Floats  # (nodes, fields): the intercepts, with the safety margin
    slopes: Floats  # (nodes, features, fields)

    def predict(self, inputs: Floats, index: Ints) -> Floats:
        logs = self.profile[index] + np.einsum("kf,kfe->ke", inputs, self.slopes[index])
        return np.asarray(np.exp(np.minimum(logs, 10)) + _FLOOR)

    @classmethod
    def fit(cls, inputs: Floats, errors: Floats, steps: Ints, nodes: Ints) -> "Regression":
        """From `inputs` `(trajectories, steps, features)` and true `errors` `(trajectories, steps, fields)`."""
        if not len(inputs):  # every march failed, so claim no accuracy
            return cls(
                np.zeros((len(nodes), errors.shape[2])), np.zeros((len(nodes), inputs.shape[2], errors.shape[2]))
            )
        logs = np.log(np.maximum(errors, _FLOOR))
        misses = []
        for k in range(len(inputs)) if len(inputs) > 1 else ():
            others = np.arange(len(inputs)) != k
            profile, slopes = _fit(inputs[others], logs[others])
            miss = logs[k] - profile - np.einsum("kf,kfe->ke", inputs[k], slopes)
            misses.append(np.where(errors[k] > EXACT, miss, 0))
        margin = np.full(errors.shape[2], np.log(2))
        if misses:
            usual, worst = np.quantile(np.concatenate(misses), [0.98, 1], axis=0)
            margin = np.max([margin, usual + np.log(1.4), worst - np.log(1.8)], axis=0)
        profile, slopes = _fit(inputs, logs)
        owner = np.minimum(np.searchsorted(steps, nodes), len(steps) - 1)
        return cls(profile[owner] + margin, slopes[owner])


def _fit(inputs: Floats, logs: Floats) -> tuple[Floats, Floats]:
    """Intercepts `(steps, fields)` and slopes `(steps, features, fields)`, by ridge regression across trajectories."""
    count, size = inputs.shape[1:]
    prior = np.pad(_PRIOR, (0, size - len(_PRIOR)))[:, None]
    mean_input, mean_log = inputs.mean(axis=0), logs.mean(axis=0)
    x = inputs - mean_input
    y = logs - mean_log - x @ prior
    near = np.maximum(1 - np.abs(np.arange(count)[:, None] - np.arange(count)) / _REACH, 0)
    near /= near.sum(axis=1, keepdims=True) * len(inputs)
    gram = np.tensordot(near, np.einsum("tkf,tkg->kfg", x, x), 1) + _RIDGE * np.eye(size)
    slopes = prior + np.linalg.solve(gram, np.tensordot(near, np.einsum("tkf,tke->kfe", x, y), 1))
    # A query falls between kept steps, so each intercept also answers for its neighbours' errors.
    intercepts = mean_log - np.einsum("kf,kfe->ke", mean_input, slopes)
    before, after = np.r_[0, : count - 1], np.r_[1:count, count - 1]
    shared = [mean_log[side] - np.einsum("kf,kfe->ke", mean_input[side], slopes) for side in (before, after)]
    return np.max([intercepts, *shared], axis=0), slopes
