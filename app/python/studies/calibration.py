"""The parameters that best explain measurements, by weighted least squares, with their standard errors."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, stats

from rocflow.app.python.display import Page, Printable, Table
from rocflow.app.python.studies.region import Region, number_pair, require_count, starting_points
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, describe, suggest

_Z = 1.959964  # standard errors on each side of a 95% interval
_MOST_QUERIES = 60  # from one start
_UNLIKELY = 1e-3  # the chance of so bad a fit, below which it is a warning
_LOOSE = 0.25  # a standard error, in ranges, whose interval is as wide as the range
# How many times larger a standard error is than with the other parameters known: enough to blame them for a loose one,
# and so large that the gradients' own error is all that tells the parameters apart.
_ENTANGLED, _DEGENERATE = 2.0, 300.0
_UNBOUNDED = 1.0  # range: a standard error past this is given as infinite
_PRIOR = 10.0  # ranges. Narrower would shrink sound errors; wider lets the gradients' noise spoil a known parameter
_HUGE_MISFIT = 1e10  # stands for a quantity that has no value, so that the search steps back


@dataclass(frozen=True, repr=False)
class Calibration(Printable):
    """What `Model.calibrate` gives."""

    parameters: dict[str, float]  # the fixed ones too
    standard_errors: dict[str, float]  # of those that were fitted; infinite where the data say nothing
    intervals: dict[str, tuple[float, float]]  # 95%, within the bounds
    correlation: dict[str, dict[str, float]]
    quantities: dict[str, float]  # by the model, at the fit
    residuals: dict[str, float]  # model less measurement, over their joint standard deviation
    chi_squared: float
    on_bounds: dict[str, str]  # "min" or "max", for each parameter that lies on a bound
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _page(self) -> Page:
        fitted = [
            [name, self.parameters[name], f"{error:.2g}", *self.intervals[name], self.on_bounds.get(name)]
            for name, error in self.standard_errors.items()
        ]
        misfits = [[name, self.quantities[name], f"{residual:z.2f}"] for name, residual in self.residuals.items()]
        tables: list[Table] = [
            [["parameter", "value", "standard error", "95% from", "to", "on a bound"], *fitted],
            [["quantity", "model", "residual in sigmas"], *misfits],
        ]
        return Page(f"Calibration to {len(misfits)} measurement(s): chi-squared {self.chi_squared:.3g}", tables)


class _Fit:
    """The residuals as a function of a point of the region."""

    def __init__(self, region: Region, measured: Any) -> None:
        known = region.subject.quantities
        if not hasattr(measured, "items") or not len(measured):
            raise InvalidInputError(f"Give each measurement as a value and its sigma: {{'{known[0]}': (2.8, 0.05)}}.")
        pairs = {}
        for name, pair in measured.items():
            if name not in known:
                raise InvalidInputError(f"{name!r} is not a quantity of this model; {suggest(str(name), known)}")
            pairs[name] = number_pair(f"The measurement of '{name}'", pair, "a value and its sigma")
            if pairs[name][1] <= 0:
                raise InvalidInputError(f"The sigma of '{name}' must be positive, not {pairs[name][1]:g}.")
        self.region, self.names = region, list(pairs)
        self._values, self._sigmas = np.array(list(pairs.values())).T
        self._deviations = self._sigmas
        self._at = cache(lambda *point: region.with_slopes(np.array(point)))

    def count_error_bars_at(self, point: Floats) -> None:
        """Each as one more standard deviation, independent of the measurement's."""
        bars = self.region.subject.query(self.region.values(point), uncertainty=True).uncertainty
        self._deviations = np.hypot(self._sigmas, np.nan_to_num([bars.get(name, 0.0) for name in self.names]))

    def misfits(self, quantities: Mapping[str, Any]) -> Floats:
        found = np.transpose([quantities[name] for name in self.names])
        return np.where(np.isfinite(found), (found - self._values) / self._deviations, _HUGE_MISFIT)

    def residuals(self, point: Floats) -> Floats:
        return self.misfits(self._at(*point)[0])

    def jacobian(self, point: Floats) -> Floats:
        slopes = self._at(*point)[1]
        return np.nan_to_num([slopes[name] for name in self.names]) / self._deviations[:, None]

    def chi_squared(self, point: Floats) -> float:
        return float(np.sum(self.residuals(point) ** 2))

    def descend(self, start: Floats) -> Floats:
        found = optimize.least_squares(
            self.residuals, start, self.jacobian, (0, 1), ftol=1e-8, xtol=1e-7, gtol=1e-12, max_nfev=_MOST_QUERIES
        )
        return np.array(found.x)


def calibrate(
    region: Region, measured: Mapping[str, tuple[float, float]], starts: int, model_error: bool
) -> Calibration:
    require_count("starts", starts)
    fit = _Fit(region, measured)
    points, quantities = region.scan()

    def ranked() -> Floats:
        return points[np.argsort((fit.misfits(quantities) ** 2).sum(axis=1))]

    if model_error:
        fit.count_error_bars_at(ranked()[0])
    ends = [fit.descend(start) for start in starting_points(ranked(), starts)]
    point = min(ends, key=fit.chi_squared)
    if model_error:
        fit.count_error_bars_at(point)  # they vary with the parameters, but slowly
        point = fit.descend(point)
    answer = region.subject.query(region.values(point), uncertainty=model_error)
    residuals = fit.residuals(point)
    if np.abs(residuals).max() == _HUGE_MISFIT:
        raise InvalidInputError(f"'{fit.names[np.abs(residuals).argmax()]}' has no value over these ranges.")

    covariance = _covariance(fit.jacobian(point))
    spreads = np.sqrt(np.diag(covariance))  # in the unit cube
    errors = np.where(spreads > _UNBOUNDED, np.inf, spreads * region.stretch(point))
    low, high = (region.values(np.clip(point + way * _Z * spreads, 0, 1)) for way in (-1, 1))
    correlation = (covariance / np.outer(spreads, spreads)).tolist()
    doubts = _unresolved(region.names, fit.jacobian(point), spreads) or _rivals(fit, point, ends)
    doubts += _poor_fit(fit.names, residuals, len(point)) + region.bound_warnings(point, "fit")
    return Calibration(
        parameters=answer.parameters,
        standard_errors=dict(zip(region.names, errors.tolist(), strict=True)),
        intervals={name: (low[name], high[name]) for name in region.names},
        correlation={name: dict(zip(region.names, correlation[k], strict=True)) for k, name in enumerate(region.names)},
        quantities=answer.quantities,
        residuals=dict(zip(fit.names, residuals.tolist(), strict=True)),
        chi_squared=fit.chi_squared(point),
        on_bounds=region.on_bounds(point),
        warnings=answer.warnings + doubts,
    )


def _covariance(jacobian: Floats) -> Floats:
    """In the unit cube. A direction that the data do not see gets the prior's variance; `pinv` would give none."""
    faint_prior = np.eye(jacobian.shape[1]) / _PRIOR
    _, strengths, directions = np.linalg.svd(np.vstack([jacobian, faint_prior]), full_matrices=False)
    return np.asarray((directions.T / strengths**2) @ directions)


def _unresolved(names: list[str], jacobian: Floats, spreads: Floats) -> list[str]:
    """Parameters whose effects cancel, and those that have too little effect."""
    sensitivity = np.linalg.norm(jacobian, axis=0)
    inflation, is_loose = spreads * sensitivity, spreads > _LOOSE
    is_entangled = (inflation > _DEGENERATE) | (is_loose & (inflation > _ENTANGLED))
    if is_entangled.sum() < 2:
        is_entangled[:] = False
    warnings = []
    if entangled := [name for name, flag in zip(names, is_entangled, strict=True) if flag]:
        listed = f"{', '.join(entangled[:-1])} and {entangled[-1]}"
        warnings.append(f"The data cannot tell {listed} apart; fix one of them, or measure another quantity.")
    for name, flag in zip(names, is_loose & ~is_entangled, strict=True):
        if flag:
            warnings.append(f"The data do not determine {name} within its range; fix it, or measure another quantity.")
    return warnings


def _rivals(fit: _Fit, best: Floats, ends: list[Floats]) -> list[str]:
    """Another minimum that fits as well, where the standard errors say that none should."""
    for other in ends:
        is_far = np.linalg.norm(fit.jacobian(best) @ (other - best)) > 3 * _Z and np.abs(other - best).max() > 0.01
        if is_far and fit.chi_squared(other) < fit.chi_squared(best) + _Z**2:
            return [f"The data fit about as well at {describe(fit.region.values(other))}; narrow the bounds to choose."]
    return []


def _poor_fit(names: list[str], residuals: Floats, free: int) -> list[str]:
    if stats.chi2.sf(residuals @ residuals, max(len(names) - free, 1)) >= _UNLIKELY:
        return []
    worst = int(np.abs(residuals).argmax())
    return [
        f"The model does not fit the data: '{names[worst]}' is off by {abs(residuals[worst]):.3g} sigmas, so the "
        "standard errors do not hold."
    ]
