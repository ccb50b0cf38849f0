"""One output over the parameters and over time, with a Gaussian process for each of its numbers."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.fitted.poles import Pole
from rocflow.solver.fitted.process import Bank, Kernel, Process, weights_at
from rocflow.solver.kernels import with_fixed_types

_HELD_SHARE, _HELD_WITHIN = 0.95, 2.0  # standard errors are widened until so many left-out samples lie within so many

_NEAR_POLE = 0.25  # the share of the ranges over which `worth` falls
_FALL = 2  # of `worth`. At 1, samples would spread evenly, and many would land where the number is all but infinite


class Columns(NamedTuple):
    """What is stored of an output. Its numbers are flattened into columns."""

    values: Floats  # (columns, samples, nodes). Where a sign is not 0, the logarithms of their magnitudes
    known: np.ndarray  # (columns, samples): 0 where a sample has no value, and `values` has the mean of the others
    signs: Floats  # (columns,)
    kernels: Floats  # (columns, packed)
    poles: Floats  # (columns, 3): the `Pole` on whose scale the values are fitted, or zeros


class Series:
    """Its results are `(..., columns, nodes)`, each a value and a standard error."""

    def __init__(self, columns: Columns, units: Floats) -> None:
        self.columns, distinct = columns, dict[bytes, Process]()
        keys = [row.tobytes() + known.tobytes() for row, known in zip(columns.kernels, columns.known, strict=True)]
        for key, row, known in zip(keys, columns.kernels, columns.known, strict=True):
            if key not in distinct:
                distinct[key] = Process(Kernel.unpacked(row, units.shape[1]), units, known > 0)
        self.processes = [distinct[key] for key in keys]
        self._bank, self._chosen = Bank.of([*distinct.values()]), np.array([*map([*distinct].index, keys)], np.int64)
        self._soaring = np.flatnonzero(columns.poles[:, -1])
        self._poles = Pole(*columns.poles[self._soaring].T[..., None])
        self._values = columns.values.copy() if len(self._soaring) else columns.values
        for k in self._soaring:
            self._values[k] = Pole(*columns.poles[k]).tamed(columns.values[k])
        self._least = self._values[self._soaring].min(axis=1)
        amplitudes = [*map(_calibrated, self.processes, self._values)]
        self._amplitudes = np.reshape(amplitudes, (len(keys), columns.values.shape[2]))
        self.has_gaps = not columns.known.all()
        self._signs = columns.signs[:, None]
        self._is_logged, self._weights_at = self._signs != 0, with_fixed_types(weights_at)
        self._has_logarithms = bool(self._is_logged.any())

    def at(self, unit: Floats) -> tuple[Floats, Floats]:
        """At one point of the unit box."""
        if not self.processes:
            return self._amplitudes, self._amplitudes
        weights, errors = self._weights_at(self._bank, self._chosen, unit)
        return self._restored((weights[:, None] @ self._values)[:, 0], errors[:, None] * self._amplitudes)

    def over(self, units: Floats, nodes: np.ndarray) -> tuple[Floats, Floats]:
        """At many points, and at some of the nodes."""
        means, errors = np.empty((2, len(units), len(self.processes), len(nodes)))
        for k, process in enumerate(self.processes):
            weights, relative = process.weights(units)
            means[:, k] = weights @ self._values[k][:, nodes]
            errors[:, k] = relative[:, None] * self._amplitudes[k, nodes]
        return self._restored(means, errors)

    def worth(self, units: Floats) -> Floats:
        """How much each number's error counts when samples are chosen, `(points, columns)`.

        It falls to 0 toward a pole, where the relative error has no bound and would draw every sample.
        """
        worth = np.ones((len(units), len(self.processes)))
        for k in self._soaring:
            tamed = self.processes[k].weights(units)[0] @ self._values[k, :, 0]
            edge = max(np.quantile(tamed, _NEAR_POLE), self._values[k].min())
            worth[:, k] = np.clip(tamed / edge, 0, 1) ** _FALL
        return worth

    def _restored(self, means: Floats, errors: Floats) -> tuple[Floats, Floats]:
        if len(self._soaring):
            at = (..., self._soaring, slice(None))
            means[at], errors[at] = self._poles.restored(means[at], errors[at], self._least)
        if not self._has_logarithms:
            return means, errors
        magnitudes = np.exp(means * self._is_logged)
        return np.where(self._is_logged, self._signs * magnitudes, means), errors * magnitudes


def _calibrated(process: Process, values: Floats) -> Floats:
    """The amplitude at each node. The jitter between grids has longer tails than a normal distribution."""
    amplitude, (errors, expected) = process.amplitude(values), process.left_out(values)
    ratios = np.abs(errors) / (expected[:, None] * amplitude + 1e-300)
    return amplitude * max(1.0, float(np.quantile(ratios, _HELD_SHARE)) / _HELD_WITHIN)
