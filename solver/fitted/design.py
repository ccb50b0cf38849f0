"""How sure a fit is over the ranges, and which samples would help it most."""

from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.fitted.contents import judged_quantities
from rocflow.solver.fitted.judged import ESTIMATE, Scales, combined, responses
from rocflow.solver.fitted.likelihood import fit_columns
from rocflow.solver.fitted.sample import Sample
from rocflow.solver.fitted.series import Series
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Spec

_JUDGED_NODES = 24  # of a history, when samples are chosen
_GUIDES = 6  # the readings that matter most choose the samples
_SETTLED = 1.3  # a standard error within this many times the jitter cannot be lowered much
_ROUND_OFF = 1e-10  # of a reading: the full solver's own accuracy


def calm_nodes(spec: Spec, steps: Ints | None) -> Ints:
    """The time nodes after the pressure of a sudden start, which lasts two steps."""
    if steps is None:
        return np.zeros(1, dtype=np.int64)
    return np.flatnonzero(steps >= (0 if spec.flow.initial == "steady" else min(3, steps[-1])))


class Survey:
    """A fit of the judged quantities to the samples so far. Errors are relative to `scales`."""

    def __init__(self, spec: Spec, steps: Ints | None, samples: list[Sample]) -> None:
        self._space, self._quantities = ParameterSpace(spec.parameters), judged_quantities(spec)
        self._times = None if steps is None or spec.flow.time is None else steps * spec.flow.time.step
        self._calm = calm_nodes(spec, steps)
        units = np.array([self._space.to_unit(each.values) for each in samples])
        self._series = Series(fit_columns(units, np.array([s.arrays["numbers.readings"] for s in samples])), units)
        truths = np.array([*map(self._truths, samples)])
        bars = np.array([each.arrays["bars.quantities"][self._calm] for each in samples if "sizes" in each.arrays])
        self.scales = Scales.of(truths, bars, self._round_off(samples[0]), spec.training.tolerance)

    def _round_off(self, sample: Sample) -> Floats:
        """Of each quantity, from that of its own readings: another quantity has other units."""
        readings = sample.arrays["numbers.readings"]
        moves = responses(self._quantities, sample.values, self._times, readings, _ROUND_OFF * readings)[1]
        return np.asarray(np.nan_to_num(combined(moves), posinf=0).max(axis=0))

    def _truths(self, sample: Sample) -> Floats:
        return self._quantities.evaluate(sample.values, self._times, sample.arrays["numbers.readings"])[self._calm]

    def _predict(self, sets: list[Values], nodes: Ints) -> tuple[Floats, Floats]:
        """The quantities `(sets, nodes, quantities)`, and their `responses` with a further first axis."""
        found = self._series.over(np.array([*map(self._space.to_unit, sets)]), nodes)
        readings, errors = (each.transpose(0, 2, 1).reshape(len(sets) * len(nodes), -1) for each in found)
        values: dict[str, Any] = {name: np.repeat([each[name] for each in sets], len(nodes)) for name in sets[0]}
        times = None if self._times is None else np.tile(self._times[nodes], len(sets))
        shape = (len(sets), len(nodes), len(self._quantities.names))
        predicted, moves = responses(self._quantities, values, times, readings, errors)
        return predicted.reshape(shape), np.nan_to_num(moves, posinf=0, neginf=0).reshape(len(moves), *shape)

    def try_on(self, samples: list[Sample]) -> tuple[Floats, Floats]:
        """The errors at unseen samples, and their standard errors: `(samples, nodes, quantities)`."""
        predicted, moves = self._predict([each.values for each in samples], self._calm)
        truths = np.array([*map(self._truths, samples)])
        errors, scales = np.nan_to_num(np.abs(predicted - truths), posinf=0), self.scales.at(truths)
        return errors / scales, combined(moves) / scales

    def look_over(self, candidates: list[Values]) -> "Outlook":
        nodes = self._calm[np.unique(np.linspace(0, len(self._calm) - 1, _JUDGED_NODES).round().astype(int))]
        predicted, moves = self._predict(candidates, nodes)
        units = np.array([*map(self._space.to_unit, candidates)])
        worth = self._series.worth(units).T[..., None, None]
        return Outlook(self._series, units, worth * np.abs(moves) / self.scales.at(predicted))


class Outlook:
    """`moves` are the relative `responses` at the candidates `units`: `(readings, candidates, nodes, quantities)`."""

    def __init__(self, series: Series, units: Floats, moves: Floats) -> None:
        self.estimate = ESTIMATE * float(combined(moves).max())
        stakes = moves.max(axis=(2, 3))
        guides = np.argsort(-stakes.max(axis=1), kind="stable")[:_GUIDES]
        self._noises = [series.processes[k].kernel.noise for k in guides]
        self._covariances = [series.processes[k].covariance(units) for k in guides]
        variances = [
            np.maximum(np.diag(each), 0) + noise for each, noise in zip(self._covariances, self._noises, strict=True)
        ]
        self._stakes = [stakes[k] ** 2 / variance for k, variance in zip(guides, variances, strict=True)]
        self._count = len(units)
        # Whether what is left of the worst reading's error is the jitter between grids.
        self.is_settled = not len(guides) or bool(variances[0].max() < _SETTLED**2 * self._noises[0])

    def best(self, count: int) -> list[int]:
        """The candidates that, one after another, take most from the variance over all of them."""
        chosen: list[int] = []
        covariances = [each.copy() for each in self._covariances]
        for _ in range(min(count, self._count)):
            gains = np.zeros(self._count)
            for covariance, noise, stakes in zip(covariances, self._noises, self._stakes, strict=True):
                gains += stakes @ np.square(covariance) / (np.abs(np.diag(covariance)) + noise)
            gains[chosen] = -1
            chosen.append(pick := int(gains.argmax()))
            for covariance, noise in zip(covariances, self._noises, strict=True):
                covariance -= np.outer(covariance[pick], covariance[pick] / (abs(covariance[pick, pick]) + noise))
        return chosen
