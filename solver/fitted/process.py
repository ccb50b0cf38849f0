"""A Gaussian process over the unit box of the parameters, given its kernel.

Each parameter is first bent, so that one end of its range may vary faster than the other. A linear map then gives the
coordinates in which the kernel has length 1. That map may mix parameters: where two solids pass each other, the flow
changes fastest with the difference of their places.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.kernels import interpretable

_STRAIGHT = 1e-6  # a smaller bend is raised to this, because the formula is 0/0 at none
_UNKNOWN = 1e12  # the noise of a sample that has no value


class Kernel(NamedTuple):
    mixing: Floats  # (parameters, parameters)
    bends: Floats  # (parameters,)
    noise: float  # the variance of the jitter from one grid to the next, over that of the signal

    def packed(self) -> Floats:
        return np.concatenate([self.mixing.ravel(), self.bends, [self.noise]])

    @classmethod
    def unpacked(cls, row: Floats, dimension: int) -> "Kernel":
        return cls(row[: dimension**2].reshape(dimension, dimension), row[dimension**2 : -1], float(row[-1]))

    def coordinates(self, units: Floats) -> Floats:
        return bent(units, self.bends) @ self.mixing


def packed_size(dimension: int) -> int:
    return dimension**2 + dimension + 1


def usable(bends: Floats) -> Floats:
    return np.where(np.abs(bends) < _STRAIGHT, _STRAIGHT, bends)


def bent(units: Floats, bends: Floats) -> Floats:
    """From 0 to 1 along an exponential."""
    return np.expm1(usable(bends) * units) / np.expm1(usable(bends))


def distances(first: Floats, second: Floats) -> Floats:
    """From each row of `first` to each row of `second`."""
    squares = np.square(first).sum(axis=1)[:, None] + np.square(second).sum(axis=1) - 2 * first @ second.T
    return np.sqrt(np.maximum(squares, 0))


def matern(distance: Floats) -> Floats:
    """Of order 7/2."""
    return (1 + distance * (1 + distance * (2 / 5 + distance / 15))) * np.exp(-distance)


class Process:
    """Knows where its samples are, and not their values: a prediction is a weighted sum of any values."""

    def __init__(self, kernel: Kernel, units: Floats, known: np.ndarray | None = None) -> None:
        self.kernel, self.sites = kernel, kernel.coordinates(units)
        noises = np.where(np.ones(len(units)) if known is None else known, kernel.noise, _UNKNOWN)
        covariance = matern(distances(self.sites, self.sites)) + np.diag(noises)
        self.whitening = np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))  # W, with WᵀW the inverse covariance

    @cached_property
    def precision(self) -> Floats:
        return self.whitening.T @ self.whitening

    def _whitened(self, units: Floats) -> Floats:
        return matern(distances(self.kernel.coordinates(units), self.sites)) @ self.whitening.T

    def covariance(self, units: Floats) -> Floats:
        """Of the signal at these points, given the samples, and over the square of the `amplitude`."""
        places, whitened = self.kernel.coordinates(units), self._whitened(units)
        return matern(distances(places, places)) - whitened @ whitened.T

    def weights(self, units: Floats) -> tuple[Floats, Floats]:
        """Of each sample `(points, samples)`, which sum to 1; and each point's standard error over the `amplitude`."""
        whitened = self._whitened(units)
        weights = whitened @ self.whitening
        weights += (1 - weights.sum(axis=1, keepdims=True)) / len(self.sites)
        return weights, np.sqrt(np.maximum(1 - np.square(whitened).sum(axis=1), 0) + self.kernel.noise)

    def amplitude(self, values: Floats) -> Floats:
        """The likeliest standard deviation of the signal, for each column of `values` `(samples, columns)`."""
        return np.sqrt(np.square(self.whitening @ (values - values.mean(axis=0))).mean(axis=0))

    def left_out(self, values: Floats) -> tuple[Floats, Floats]:
        """Each sample's error when the others predict it; and its standard error then, over the `amplitude`."""
        diagonal = np.diag(self.precision)
        return self.precision @ (values - values.mean(axis=0)) / diagonal[:, None], diagonal**-0.5


class Bank(NamedTuple):
    """Several processes on the same samples, packed for a query. The first axis is the process."""

    mixings: Floats
    bends: Floats
    noises: Floats
    sites: Floats  # (processes, parameters, samples)
    whitenings: Floats  # transposed

    @classmethod
    def of(cls, processes: list[Process]) -> "Bank":
        return cls(
            np.array([each.kernel.mixing for each in processes]),
            np.array([usable(each.kernel.bends) for each in processes]),
            np.array([each.kernel.noise for each in processes]),
            np.ascontiguousarray([each.sites.T for each in processes]),
            np.ascontiguousarray([each.whitening.T for each in processes]),
        )


@interpretable
def weights_at(bank: Bank, chosen: np.ndarray, unit: Floats) -> tuple[Floats, Floats]:
    """`Process.weights` of the `chosen` processes at one point: `(chosen, samples)` and `(chosen,)`."""
    samples = bank.sites.shape[2]
    weights, errors = np.empty((len(chosen), samples)), np.empty(len(chosen))
    for row, k in enumerate(chosen):
        along = np.expm1(bank.bends[k] * unit) / np.expm1(bank.bends[k])
        squares = np.zeros(samples)
        for axis in range(len(unit)):
            squares += (bank.sites[k, axis] - (along * bank.mixings[k, :, axis]).sum()) ** 2
        distance = np.sqrt(squares)
        whitened = ((1 + distance * (1 + distance * (2 / 5 + distance / 15))) * np.exp(-distance)) @ bank.whitenings[k]
        found = bank.whitenings[k] @ whitened
        weights[row] = found + (1 - found.sum()) / samples
        errors[row] = np.sqrt(max(1 - (whitened * whitened).sum(), 0.0) + bank.noises[k])
    return weights, errors


@interpretable
def nearness(units: Floats, unit: Floats) -> Floats:
    """Positive weights that sum to 1, and favour the samples near one point. They never overshoot, as a fit may."""
    weights = (((units - unit) ** 2).sum(axis=1) + 1e-12) ** (-1 - len(unit) / 2)
    return np.asarray(weights / weights.sum())
