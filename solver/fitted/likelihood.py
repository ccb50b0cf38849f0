"""The kernel that makes some values likeliest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from rocflow.solver.arrays import Floats
from rocflow.solver.fitted.poles import Pole, poles_for
from rocflow.solver.fitted.process import Kernel, bent, distances, matern, packed_size, usable
from rocflow.solver.fitted.series import Columns

# The spreads of normal priors. Tighter ones keep a kernel plain while there are few samples, and slow to adapt.
_RATE_SPREAD = 1.5  # of the logarithm of a parameter's inverse length
_SHEAR_SPREAD = 0.5  # of how much one parameter's coordinate takes of another
_BEND_SPREAD = 1.0
_NOISE_SPREAD = 4.0
_USUAL_RATE, _USUAL_NOISE = 1.5, 1e-5
_LEAST_NOISE = 1e-11  # keeps the covariance positive definite
_SAMPLES_PER_SHEAR = 3  # with fewer, the parameters are not mixed
_ITERATIONS = 60
_WIDE = 1.2  # over a smaller ratio of values, a logarithm is nearly straight


class _Objective:
    """Minus the logarithm of the posterior, and its gradient, with the signal's variance at its likeliest.

    Its argument has the logarithms of the rates, the bends, the logarithm of the noise, and then the shears.
    """

    def __init__(self, units: Floats, values: Floats) -> None:
        self._units, self._values, (samples, dimension) = units, values, units.shape
        self._sheared = ~np.eye(dimension, dtype=bool) & (samples >= _SAMPLES_PER_SHEAR * dimension * (dimension - 1))
        counts = [dimension, dimension, 1, int(self._sheared.sum())]
        self.usual = np.repeat([np.log(_USUAL_RATE), 0, np.log(_USUAL_NOISE), 0], counts)
        self._spreads = np.repeat([_RATE_SPREAD, _BEND_SPREAD, _NOISE_SPREAD, _SHEAR_SPREAD], counts)
        self.bounds = np.repeat([(-5, 5), (-6, 6), (np.log(_LEAST_NOISE), 1), (-4, 4)], counts, axis=0)

    def kernel(self, point: Floats) -> Kernel:
        dimension = self._units.shape[1]
        shears = np.eye(dimension)
        shears[self._sheared] = point[2 * dimension + 1 :]
        rates, bends = np.exp(point[:dimension]), point[dimension : 2 * dimension]
        return Kernel(rates[:, None] * shears, bends, float(np.exp(point[2 * dimension])))

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        kernel, samples = self.kernel(point), len(self._units)
        along = bent(self._units, kernel.bends)
        sites = along @ kernel.mixing
        distance = distances(sites, sites)
        factor, failed = lapack.dpotrf(matern(distance) + kernel.noise * np.eye(samples), lower=True)
        if failed:
            return 1e30, np.zeros(len(point))
        precision = lapack.dpotri(factor, lower=True)[0]
        precision += np.tril(precision, -1).T
        solved = precision @ self._values
        misfit = float((solved * self._values).sum())
        value = samples / 2 * np.log(misfit / samples) + np.log(np.diag(factor)).sum()

        by_covariance = (precision - samples / misfit * solved @ solved.T) / 2
        pulls = by_covariance * -(3 + distance * (3 + distance)) / 15 * np.exp(-distance)  # dk/dr, over r
        by_sites = 2 * (pulls.sum(axis=1)[:, None] * sites - pulls @ sites)
        by_mixing = along.T @ by_sites
        gradient = [
            (by_mixing * kernel.mixing).sum(axis=1),
            (by_sites @ kernel.mixing.T * self._by_bends(along, kernel.bends)).sum(axis=0),
            [np.trace(by_covariance) * kernel.noise],
            (by_mixing * np.diag(kernel.mixing)[:, None])[self._sheared],
        ]
        away = (point - self.usual) / self._spreads
        return value + away @ away / 2, np.concatenate(gradient) + away / self._spreads

    def _by_bends(self, along: Floats, bends: Floats) -> Floats:
        bends = usable(bends)
        return (self._units * np.exp(bends * self._units) - along * np.exp(bends)) / np.expm1(bends)


def likeliest(units: Floats, values: Floats) -> tuple[Kernel, float]:
    """The kernel for `values` `(samples, columns)`, and how unlikely it leaves them: minus a logarithm."""
    centred = values - values.mean(axis=0) if np.ptp(values, axis=0).any() else 0 * values
    size = float(np.sqrt(np.square(centred).sum() / len(values)))
    if centred.shape[1] > len(values):  # only the products of the rows matter
        centred = np.transpose(np.linalg.qr(centred.T, mode="r"))
    objective = _Objective(units, centred / (size or 1))
    if not size > 0:
        return objective.kernel(objective.usual), -np.inf
    options = {"maxiter": _ITERATIONS, "ftol": 1e-5}
    found = minimize(objective, objective.usual, jac=True, method="L-BFGS-B", bounds=objective.bounds, options=options)
    return objective.kernel(found.x), found.fun + len(values) * np.log(size)


class _Choice(NamedTuple):
    """A scale for one column, its kernel there, and how unlikely the two leave the column itself."""

    kernel: Kernel
    cost: float
    sign: float = 0.0  # of a number whose logarithm is fitted
    pole: Pole | None = None


def fit_columns(units: Floats, output: Floats) -> Columns:
    """For an output `(samples, nodes, ...)`, which may have gaps."""
    values = output.reshape(*output.shape[:2], -1).transpose(2, 0, 1).copy()
    known = np.asarray(np.isfinite(values).all(axis=2))
    signs, kernels = np.zeros(len(values)), np.zeros((len(values), packed_size(units.shape[1])))
    poles = np.zeros((len(values), len(Pole._fields)))
    for k, (column, has) in enumerate(zip(values, known, strict=True)):
        if not has.any():
            column[:], kernels[k] = 0, likeliest(units, np.zeros(column.shape))[0].packed()
            continue
        best = min(_choices(units[has], column[has]), key=lambda each: each.cost)
        kernels[k], signs[k], poles[k] = best.kernel.packed(), best.sign, best.pole or 0
        if best.sign:
            column[has] = np.log(np.abs(column[has]))
        column[~has] = column[has].mean(axis=0)
    return Columns(values, known.astype(np.int64), signs, kernels, poles)


def _choices(units: Floats, column: Floats) -> Iterator[_Choice]:
    """A history is fitted as it is. A steady number may be smoother as its logarithm, or as a negative power."""
    if column.shape[1] > 1:
        spreads = column.std(axis=0)  # no node counts for much more than the others, as a sudden start's would
        yield _Choice(*likeliest(units, column / (np.maximum(spreads, np.quantile(spreads, 0.75)) + 1e-300)))
        return
    yield _Choice(*likeliest(units, column))
    sign = float(np.sign(column[0, 0]))
    if (sign * column > 0).all() and np.abs(column).max() > _WIDE * np.abs(column).min():
        logarithms = np.log(sign * column)
        kernel, cost = likeliest(units, logarithms)
        yield _Choice(kernel, cost + logarithms.sum(), sign=sign)
    for pole in poles_for(column):
        tamed = pole.tamed(column)
        kernel, cost = likeliest(units, tamed)
        yield _Choice(kernel, cost + np.log(pole.slopes(tamed)).sum(), pole=pole)
