"""A fitted model's prediction, as a query wants it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import groups_of
from rocflow.solver.core.readable import Drawn, FlowScales, Numbers
from rocflow.solver.fitted.judged import BAR, ESTIMATE
from rocflow.solver.fitted.prediction import Prediction
from rocflow.solver.flow.spec import Range
from rocflow.solver.post.gradients import differences
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.post.result import Bars, Result, doubts_of
from rocflow.solver.post.statistics import Statistics

_JUDGED = frozenset({"quantities", "surfaces", "balances"})


@dataclass(kw_only=True)
class FittedResult(Result):
    prediction: Prediction
    tolerance: float  # the model's, which is on its quantities alone
    of_numbers: float  # the estimate for the wanted quantities and statistics

    @classmethod
    def of(cls, prediction: Prediction, wanted: Wanted, tolerance: float) -> Self:
        of_numbers = _estimate_of_numbers(prediction, wanted)  # first, since it finds the quantities on its way
        return cls(
            flow=prediction.flow,
            values=prediction.values,
            times=prediction.times,
            wanted=wanted,
            numbers=prediction.measure(wanted),
            warnings=prediction.warnings,
            error_estimate=prediction.error_estimate,
            trust=prediction.trust,
            prediction=prediction,
            tolerance=tolerance,
            of_numbers=of_numbers,
        )

    @property
    def _reads_fields(self) -> bool:
        return "probes" in self.wanted.outputs or self.wanted.has_arrays

    def estimate(self) -> float:
        """Of the judged quantities, and of the fields if any are read."""
        estimate = self.of_numbers
        if self.wanted.in_frames or not self.wanted.statistics:
            estimate = max(estimate, _estimate_of_quantities(self.prediction))
        return max(estimate, *self.prediction.error_estimate) if self._reads_fields else estimate

    def doubts(self, large: float) -> list[str]:
        warnings, errors = doubts_of(self.of_numbers, large), self.prediction.error_estimate
        if max(errors) > self.tolerance and self._reads_fields:
            pairs = zip(groups_of(self.flow), errors, strict=True)
            listed = " and ".join(f"{error:.2g} in {name}" for name, error in pairs if error > self.tolerance)
            warnings.append(
                f"This model's tolerance of {self.tolerance:g} is not on its fields and probes, whose error estimate "
                f"here is {listed}; use solver 'fom' or 'auto' for those."
            )
        return warnings

    def arrays(self) -> Drawn:
        """On the grid that the full solver would use."""
        solver = self.prediction.fit.solver.laid_out_for(self.values)
        drawn = solver.arrays_from(self.prediction, self.wanted, self.prediction.error_estimate[0])
        if "T" not in self.prediction.fit.in_solids:
            drawn.shared.pop("conducting", None)
        return drawn

    def bars(self) -> Bars | None:
        """From the fit and the grid."""
        prediction, wanted, of_grids = self.prediction, self.wanted, self.prediction.fit.grid_errors
        if not of_grids:
            return None
        bars, best = Numbers(), Numbers()
        for name in filter(self.numbers.__contains__, wanted.outputs):
            found = self.numbers[name]
            if name == "statistics" and wanted.statistics:
                of_fit, of_grid, correction = prediction.statistics_errors(wanted.statistics)
            elif name == "probes":
                assert wanted.points is not None
                of_fit, of_grid, correction = prediction.probe_errors(wanted.points)
            else:
                of_fit = prediction.judged()[1] if name == "quantities" else prediction.output(name)[1]
                of_grid, correction = np.moveaxis(prediction.frames.of(of_grids[name] @ prediction.near), -1, 1)
            bars[name] = np.ascontiguousarray(np.where(np.isnan(found), np.nan, BAR * of_fit + np.abs(of_grid)))
            best[name] = np.ascontiguousarray(found + correction)
        return bars, best

    def gradients(self, by: Mapping[str, Range | None]) -> dict[str, Numbers]:
        nearby = partial(map, lambda values: self.prediction.nearby(values).measure(self.wanted))
        return differences(nearby, self.values, by)

    def regime(self) -> tuple[FlowScales, float] | None:
        scales = self.prediction.fit.flow_scales
        return None if scales is None else (scales.at(self.prediction.weights), self.flow.diffusion(self.values)[0])

    def unbounded_growths(self, quantities: Quantities) -> Floats:
        """Those of the nearest sample."""
        return np.asarray(self.prediction.fit.unbounded[self.prediction.near.argmax()])

    def statistics_errors(self, statistics: Statistics) -> Floats | None:
        if not self.prediction.fit.grid_errors:
            return None
        sizes = statistics.sizes(self.values, self.prediction.output("measures")[0][0])
        return np.asarray(np.abs(self.prediction.statistics_errors(statistics)[2][0]) / sizes)


def _estimate_of_quantities(prediction: Prediction) -> float:
    found, errors = prediction.judged()
    return ESTIMATE * float(np.fmax.reduce(errors / prediction.fit.scales.at(found), axis=None, initial=0))


def _estimate_of_numbers(prediction: Prediction, wanted: Wanted) -> float:
    """The judged quantities stand for the surfaces' values too."""
    estimate = 0.0 if _JUDGED.isdisjoint(wanted.outputs) else _estimate_of_quantities(prediction)
    if statistics := wanted.statistics:
        found, errors = (each[0] for each in prediction.output("measures"))
        shares = statistics.moved_by(prediction.values, found, errors) / statistics.sizes(prediction.values, found)
        estimate = max(estimate, ESTIMATE * float(np.nan_to_num(shares).max()))
    return estimate
