"""Sobol indices: the share of each quantity's variance that each parameter causes."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from rocflow.app.python.display import Page, Printable
from rocflow.app.python.studies.region import Region, require_count
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError

_FIRST_SAMPLES, _MOST_SAMPLES = 256, 2**15  # each sample costs a query for every free parameter, and two more
_SETTLED = 0.005  # the sampling error at which the doubling stops
_FLAT = 1e-7  # a spread below this share of a quantity's size is the model's noise
_WITHIN_BAR = 0.25  # of a quantity's error bar: with a smaller standard deviation, all its values lie within the bar
_BAR_POINTS = 8  # at which the bars are asked for
_FEWEST_SAMPLES = 8
_MOST_BESIDE_REFUSALS = 1024  # samples. Those near a part that was left out are slow, and may never settle


@dataclass(frozen=True, repr=False)
class Sensitivity(Printable):
    """What `Model.sensitivity` gives. The indices are `[QUANTITY][PARAMETER]`."""

    first_order: dict[str, dict[str, float]]  # by the parameter alone
    total: dict[str, dict[str, float]]  # with all its interactions
    mean: dict[str, float]
    standard_deviation: dict[str, float]
    samples: int
    sampling_error: dict[str, float]  # of a quantity's indices, from how far the last doublings moved them
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _page(self) -> Page:
        rows = [
            [quantity, name, f"{self.first_order[quantity][name]:z.3f}", f"{totals[name]:z.3f}"]
            for quantity, totals in self.total.items()
            for name in sorted(totals, key=totals.__getitem__, reverse=True)
        ]
        title = f"Sobol indices from {self.samples:,} samples"
        return Page(title, [[["quantity", "parameter", "first order", "total"], *rows]])


class _Batch(NamedTuple):
    design: Floats  # Saltelli's, `(2 + free, quantities, samples)`: A, B, and then A with each column in turn from B
    warnings: list[str]
    refused: float  # the share of the region. A sample that reaches into it is left out of the design


def _evaluated(region: Region, pairs: Floats) -> _Batch:
    first, second = np.hsplit(pairs, 2)
    crossed = [np.where(chosen, second, first) for chosen in np.eye(len(region.names), dtype=bool)]
    points = np.vstack([first, second, *crossed])
    columns, warnings, refusals = region.evaluate(points)
    values = np.array([columns[name] for name in region.subject.quantities])
    design = values.reshape(len(values), -1, len(pairs)).swapaxes(0, 1)
    kept = np.setdiff1d(np.arange(len(pairs)), np.array([*refusals], dtype=int) % len(pairs))
    return _Batch(design[..., kept], warnings, len(refusals) / len(points))


def _noise(region: Region, points: Floats) -> Floats:
    """For each quantity, the standard deviation below which it is constant within its error."""
    answers = filter(None, (region.answer(point, uncertainty=True) for point in points))
    bars = [[answer.uncertainty.get(name, 0) for name in region.subject.quantities] for answer in answers]
    return _WITHIN_BAR * np.median(np.nan_to_num(bars or [[0.0]]), axis=0)


def _varies(design: Floats, noise: Floats | float) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.asarray(design[:2].std(axis=(0, 2)) > np.maximum(_FLAT * np.abs(design).max(axis=(0, 2)), noise))


def _indices(design: Floats, noise: Floats) -> Floats:
    """`(2, quantities, free)`: of first order, and total. They are 0 for a constant, and NaN if any value is.

    The estimators are those of Saltelli and others (2010). SciPy's take only a power of two of samples.
    """
    with np.errstate(all="ignore"):
        scaled = (design - design[:2].mean(axis=(0, 2))[:, None]) / design[:2].std(axis=(0, 2))[:, None]
        changes = scaled[2:] - scaled[0]
        indices = np.array([(scaled[1] * changes).mean(axis=2).T, np.square(changes).mean(axis=2).T / 2])
    finite = np.asarray(np.isfinite(design).all(axis=(0, 2)))
    return np.where(finite[:, None], np.where(_varies(design, noise)[:, None], indices, 0.0), np.nan)


def _sampling_error(design: Floats, noise: Floats) -> Floats:
    samples = design.shape[-1]
    stages = [_indices(design[..., : samples // share], noise) for share in (4, 2, 1)]
    earlier, last = np.abs(np.diff(stages, axis=0)).max(axis=(1, 3))
    return np.asarray(np.maximum(earlier / 2, last))  # the error falls as 1/samples, and the last may be small by luck


def _sampled(region: Region, samples: int | None) -> tuple[_Batch, Floats]:
    """All the samples, and the `_noise`. Without a count, they double until the indices settle."""
    sequence = qmc.Sobol(2 * len(region.names), rng=region.seed)
    pairs = sequence.random_base2(int(np.ceil(np.log2(samples or _FIRST_SAMPLES))))
    design, warnings, refused = _evaluated(region, pairs)
    if design.shape[-1] < _FEWEST_SAMPLES:
        raise InvalidInputError(f"The model has no answer in {refused:.0%} of these bounds; narrow them.")
    noise = _noise(region, pairs[:_BAR_POINTS, : len(region.names)])
    while samples is None and (_sampling_error(design, noise) > _SETTLED).any():
        if sequence.num_generated >= (_MOST_BESIDE_REFUSALS if refused else _MOST_SAMPLES):
            break
        more = _evaluated(region, sequence.random(sequence.num_generated))
        design, warnings = np.concatenate([design, more.design], axis=-1), more.warnings
        refused = (refused + more.refused) / 2
    return _Batch(design, warnings, refused), noise


def analyse(region: Region, samples: int | None) -> Sensitivity:
    if samples is not None:
        require_count("samples", samples, _FEWEST_SAMPLES)
    (design, warnings, refused), noise = _sampled(region, samples)
    names = region.subject.quantities

    def by_quantity(values: Floats) -> dict[str, float]:
        return dict(zip(names, values.tolist(), strict=True))

    def by_both(values: Floats) -> dict[str, dict[str, float]]:
        return {
            name: dict(zip(region.names, row, strict=True)) for name, row in zip(names, values.tolist(), strict=True)
        }

    if refused:
        warnings.append(
            f"The model has no answer in about {max(refused, 0.01):.0%} of these bounds. The indices are of the rest, "
            "where the parameters are not independent, so they are rough; narrow the bounds."
        )
    for name in np.array(names)[_varies(design, 0) & ~_varies(design, noise)]:
        warnings.append(f"'{name}' is constant within its error bar, so its indices are 0.")
    errors = by_quantity(_sampling_error(design, noise))
    for name, error in errors.items():
        if np.isnan(error):
            warnings.append(f"'{name}' has no value at some parameters, so its indices are NaN; narrow the bounds.")
        elif error > 4 * _SETTLED:
            warnings.append(f"The indices of '{name}' are only known to about {error:.2g}; give more samples.")
    first_order, total = map(by_both, _indices(design, noise))
    with np.errstate(all="ignore"):
        mean, deviation = by_quantity(design[:2].mean(axis=(0, 2))), by_quantity(design[:2].std(axis=(0, 2)))
    return Sensitivity(first_order, total, mean, deviation, design.shape[-1], errors, warnings)
