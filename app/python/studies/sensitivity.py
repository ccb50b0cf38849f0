"""Sobol indices: the share of each quantity's variance that each parameter causes."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.stats import qmc, sobol_indices

from rocflow.app.python.display import Page, Printable
from rocflow.app.python.studies.region import Region, require_count
from rocflow.solver.arrays import Floats

_FIRST_SAMPLES, _MOST_SAMPLES = 256, 2**15  # each sample costs a query for every free parameter, and two more
_SETTLED = 0.005  # the sampling error at which the doubling stops
_FLAT = 1e-7  # a spread below this share of a quantity's size is the model's noise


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


def _evaluated(region: Region, pairs: Floats) -> tuple[Floats, list[str]]:
    """Saltelli's design, `(2 + free, quantities, samples)`: A, B, and then A with each column in turn from B."""
    first, second = np.hsplit(pairs, 2)
    crossed = [np.where(chosen, second, first) for chosen in np.eye(len(region.names), dtype=bool)]
    columns, warnings = region.subject.evaluate(region.columns(np.vstack([first, second, *crossed])))
    values = np.array([columns[name] for name in region.subject.quantities])
    return values.reshape(len(values), -1, len(pairs)).swapaxes(0, 1), warnings


def _indices(design: Floats) -> Floats:
    """`(2, quantities, free)`: of first order, and total. They are 0 for a constant, and NaN if any value is."""
    free, count, samples = len(design) - 2, *design.shape[1:]
    finite = np.asarray(np.isfinite(design).all(axis=(0, 2)))
    design = np.where(finite[:, None], design, 0.0)
    size = np.abs(design).max(axis=(0, 2))
    varies = design[:2].std(axis=(0, 2)) > _FLAT * size
    scaled = np.tile(design / np.where(varies, size, 1)[:, None], (1, 2, 1))  # twice: SciPy fails on a single index
    with np.errstate(all="ignore"):
        found = sobol_indices(func={"f_A": scaled[0], "f_B": scaled[1], "f_AB": scaled[2:]}, n=samples)
    indices = np.reshape([found.first_order, found.total_order], (2, 2 * count, free))[:, :count]
    return np.where(finite[:, None], np.where(varies[:, None], indices, 0.0), np.nan)


def _sampling_error(design: Floats) -> Floats:
    samples = design.shape[-1]
    stages = [_indices(design[..., : samples // share]) for share in (4, 2, 1)]
    earlier, last = np.abs(np.diff(stages, axis=0)).max(axis=(1, 3))
    return np.asarray(np.maximum(earlier / 2, last))  # the error falls as 1/samples, and the last may be small by luck


def analyse(region: Region, samples: int | None) -> Sensitivity:
    if samples is not None:
        require_count("samples", samples, 8)
    sequence = qmc.Sobol(2 * len(region.names), rng=region.seed)
    design, warnings = _evaluated(region, sequence.random_base2(int(np.ceil(np.log2(samples or _FIRST_SAMPLES)))))
    while samples is None and (_sampling_error(design) > _SETTLED).any() and design.shape[-1] < _MOST_SAMPLES:
        more, warnings = _evaluated(region, sequence.random(design.shape[-1]))
        design = np.concatenate([design, more], axis=-1)

    names = region.subject.quantities

    def by_quantity(values: Floats) -> dict[str, float]:
        return dict(zip(names, values.tolist(), strict=True))

    def by_both(values: Floats) -> dict[str, dict[str, float]]:
        return {
            name: dict(zip(region.names, row, strict=True)) for name, row in zip(names, values.tolist(), strict=True)
        }

    errors = by_quantity(_sampling_error(design))
    for name, error in errors.items():
        if np.isnan(error):
            warnings.append(f"'{name}' has no value at some parameters, so its indices are NaN; narrow the bounds.")
        elif error > 4 * _SETTLED:
            warnings.append(f"The indices of '{name}' are only known to about {error:.2g}; give more samples.")
    first_order, total = map(by_both, _indices(design))
    with np.errstate(all="ignore"):
        mean, deviation = by_quantity(design[:2].mean(axis=(0, 2))), by_quantity(design[:2].std(axis=(0, 2)))
    return Sensitivity(first_order, total, mean, deviation, design.shape[-1], errors, warnings)
