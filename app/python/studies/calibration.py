"""The parameters that best explain measurements, by weighted least squares, with their standard errors."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, stats

from rocflow.app.python.display import Page, Printable, Table
from rocflow.app.python.plain import plain
from rocflow.app.python.studies.measurements import Data, Measurement
from rocflow.app.python.studies.region import Region, require_count, starting_points
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, describe

_Z = 1.959964  # standard errors on each side of a 95% interval
_MOST_QUERIES = 60  # from one start
_UNLIKELY = 1e-3  # the chance of so bad a fit, below which it is a warning
_LOOSE = 0.25  # a standard error, in ranges, whose interval is as wide as the range
# How many times larger a standard error is than with the other parameters known: enough to blame them for a loose one,
# and so large that the gradients' own error is all that tells the parameters apart.
_ENTANGLED, _DEGENERATE = 2.0, 300.0
_UNBOUNDED = 1.0  # range: a standard error past this is given as infinite
_PRIOR = 10.0  # ranges. Narrower would shrink sound errors; wider lets the gradients' noise spoil a known parameter
# Of the variance that a quantity's error bar stands for, the share that all runs have in common. With none, many runs
# would average a grid's error away; with all, the fit would trust the bars to give that error's exact shape.
_SHARED = 0.5
_HUGE_MISFIT = 1e10  # stands for a quantity that has no value, so that the search steps back


@dataclass(frozen=True, repr=False)
class Calibration(Printable):
    """What `Model.calibrate` gives. For a table, a quantity, bar or residual is an array with a value for each run."""

    parameters: dict[str, float]  # the fixed ones too, but not those that a table gives
    standard_errors: dict[str, float]  # of those that were fitted; infinite where the data say nothing
    intervals: dict[str, tuple[float, float]]  # 95%, within the bounds
    correlation: dict[str, dict[str, float]]
    quantities: dict[str, Any]  # by the model, at the fit
    uncertainty: dict[str, Any]  # their error bars, if they were counted
    residuals: dict[str, Any]  # model less measurement, over their joint standard deviation; NaN where there is none
    chi_squared: float
    on_bounds: dict[str, str]  # "min" or "max", for each parameter that lies on a bound
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(asdict(self)))

    def _page(self) -> Page:
        fitted = [
            [name, self.parameters[name], f"{error:.2g}", *self.intervals[name], self.on_bounds.get(name)]
            for name, error in self.standard_errors.items()
        ]
        misfits = []
        for name, residuals in self.residuals.items():
            values, bars = np.atleast_1d(self.quantities[name], self.uncertainty.get(name, np.nan * residuals))
            for k, residual in enumerate(np.atleast_1d(residuals)):
                run = k + 1 if np.ndim(residuals) else None
                bar = None if np.isnan(bars[k]) else f"{bars[k]:.2g}"
                misfits += [[name, run, values[k], bar, f"{residual:z.2f}"]] * int(np.isfinite(residual))
        tables: list[Table] = [
            [["parameter", "value", "standard error", "95% from", "to", "on a bound"], *fitted],
            [["quantity", "run", "model", "±", "residual in sigmas"], *misfits],
        ]
        return Page(f"Calibration to {len(misfits)} measurement(s): chi-squared {self.chi_squared:.3g}", tables)


class _Fit:
    """The residuals as a function of a point of the region."""

    def __init__(self, region: Region, measurements: list[Measurement]) -> None:
        self.region = region
        self._keys = [each.key for each in measurements]
        self._values = np.array([each.value for each in measurements])
        self._sigmas = np.array([each.sigma for each in measurements])
        quantities = np.array([each.quantity for each in measurements])
        self._of_quantity = np.unique(quantities)[:, None] == quantities  # (quantities, measurements)
        self._bars = np.zeros(len(measurements))
        self._at = cache(lambda *point: region.with_slopes(np.array(point)))

    def count_error_bars_at(self, point: Floats) -> None:
        """Each as one more standard deviation. A grid that makes a flow too strong does so in either direction."""
        bars = self.region.subject.query(self.region.values(point), uncertainty=True).uncertainty
        self._bars = np.copysign(np.nan_to_num([bars.get(key, 0.0) for key in self._keys]), self._values)

    def _whitened(self, differences: Floats) -> Floats:
        """Along the last axis, so that they are independent, each with a variance of 1.

        One quantity's covariance is a diagonal and an outer product, whose inverse root is of the same form.
        """
        own = np.hypot(self._sigmas, np.sqrt(1 - _SHARED) * self._bars)
        shared = self._of_quantity * np.sqrt(_SHARED) * self._bars / own
        size = np.sqrt(1 + (shared**2).sum(axis=1))
        scaled = differences / own
        return np.asarray(scaled - (scaled @ shared.T / (size * (size + 1))) @ shared)

    def _differences(self, quantities: Mapping[str, Any]) -> Floats:
        return np.asarray(np.transpose([quantities[key] for key in self._keys]) - self._values)

    def misfits(self, quantities: Mapping[str, Any]) -> Floats:
        differences = self._differences(quantities)
        has_value = np.isfinite(differences)
        return np.where(has_value, self._whitened(np.where(has_value, differences, 0)), _HUGE_MISFIT)

    def residuals(self, point: Floats) -> Floats:
        return self.misfits(self._at(*point)[0])

    def in_sigmas(self, point: Floats) -> Floats:
        """Each measurement's misfit, taken alone."""
        return self._differences(self._at(*point)[0]) / np.hypot(self._sigmas, self._bars)

    def jacobian(self, point: Floats) -> Floats:
        slopes = self._at(*point)[1]
        return self._whitened(np.nan_to_num([slopes[key] for key in self._keys]).T).T

    def chi_squared(self, point: Floats) -> float:
        return float(np.sum(self.residuals(point) ** 2))

    def descend(self, start: Floats) -> Floats:
        found = optimize.least_squares(
            self.residuals, start, self.jacobian, (0, 1), ftol=1e-8, xtol=1e-7, gtol=1e-12, max_nfev=_MOST_QUERIES
        )
        return np.array(found.x)


def calibrate(data: Data, starts: int, model_error: bool) -> Calibration:
    require_count("starts", starts)
    region = Region(data.subject, data.limits)
    fit = _Fit(region, data.measurements)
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
    residuals = fit.in_sigmas(point)
    if not np.isfinite(residuals).all():
        missing = data.measurements[np.isfinite(residuals).argmin()]
        raise InvalidInputError(f"{_named(missing)} has no value over these ranges.")

    covariance = _covariance(fit.jacobian(point))
    spreads = np.sqrt(np.diag(covariance))  # in the unit cube
    errors = np.where(spreads > _UNBOUNDED, np.inf, spreads * region.stretch(point))
    low, high = (region.values(np.clip(point + way * _Z * spreads, 0, 1)) for way in (-1, 1))
    correlation = (covariance / np.outer(spreads, spreads)).tolist()
    doubts = _unresolved(region.names, fit.jacobian(point), spreads) or _rivals(fit, point, ends)
    doubts += _poor_fit(data.measurements, residuals, fit.chi_squared(point), len(point)) + region.bound_warnings(
        point, "fit"
    )
    return Calibration(
        parameters=region.values(point),
        standard_errors=dict(zip(region.names, errors.tolist(), strict=True)),
        intervals={name: (low[name], high[name]) for name in region.names},
        correlation={name: dict(zip(region.names, correlation[k], strict=True)) for k, name in enumerate(region.names)},
        quantities=_by_run(data, answer.quantities),
        uncertainty=_by_run(data, answer.uncertainty),
        residuals=_residuals_by_run(data, residuals),
        chi_squared=fit.chi_squared(point),
        on_bounds=region.on_bounds(point),
        warnings=data.subject.warnings + answer.warnings + doubts,
    )


def _named(measurement: Measurement) -> str:
    return f"'{measurement.quantity}'" + (f" ({measurement.place})" if measurement.place else "")


def _by_run(data: Data, values: dict[str, float]) -> dict[str, Any]:
    if data.keys is None or not values:
        return values
    return {name: np.array([values.get(key, np.nan) for key in keys]) for name, keys in data.keys.items()}


def _residuals_by_run(data: Data, residuals: Floats) -> dict[str, Any]:
    if data.keys is None:
        return {each.quantity: residual for each, residual in zip(data.measurements, residuals.tolist(), strict=True)}
    found: dict[str, Any] = {}
    for each, residual in zip(data.measurements, residuals, strict=True):
        found.setdefault(each.quantity, np.full(len(data.keys[each.quantity]), np.nan))[each.run] = residual
    return found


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


def _poor_fit(measurements: list[Measurement], residuals: Floats, chi_squared: float, free: int) -> list[str]:
    if stats.chi2.sf(chi_squared, max(len(measurements) - free, 1)) >= _UNLIKELY:
        return []
    worst = int(np.abs(residuals).argmax())
    return [
        f"The model does not fit the data: {_named(measurements[worst])} is off by {abs(residuals[worst]):.3g} sigmas, "
        "so the standard errors do not hold."
    ]
