"""What a training run records about its model."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import GROUPS
from rocflow.solver.core.trust import COARSE_GRID, GridSizes
from rocflow.solver.errors import describe
from rocflow.solver.flow.parameters import Values

EXACT = 1e-9  # errors below this are the full solver's own round-off
_COARSE_IN_PRESSURE = 2 * COARSE_GRID  # it is singular at corners and tips, where few quantities read it

UNKNOWN_GRID_ERROR = (
    "The grid's error is not known, because a grid with half the lines has no solution in part of the ranges; this one "
    "is probably too coarse as well, so refine flow.grid."
)

PointKind = Literal["geim", "eim", "enrichment", "extra", "leverage"]


class FieldErrors(BaseModel):
    """Max-norm errors, each relative to its field's largest magnitude. Each species has one under its name."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float] = Field(init=False)

    velocity: float
    pressure: float
    temperature: float | None = Field(None, description="Only with heat", exclude_if=lambda value: value is None)

    @classmethod
    def of(cls, groups: Sequence[str], errors: Floats) -> "FieldErrors":
        return cls(**dict(zip(groups, np.nan_to_num(errors, nan=1e30, posinf=1e30).tolist(), strict=True)))

    @classmethod
    def of_grid(cls, sizes: GridSizes) -> "FieldErrors":
        """The grid's, at their worst over the leading axis."""
        return cls.of(sizes.groups, np.array([*sizes.worst().grid_error.values()]))

    def by_group(self) -> dict[str, float]:
        found = {name: error for name in GROUPS if (error := getattr(self, name)) is not None}
        return found | self.__pydantic_extra__

    def above(self, limit: float) -> dict[str, float]:
        return {name: error for name, error in self.by_group().items() if error > limit}


class EstimateRecord(BaseModel):
    """How one field's error estimate held at the validation points."""

    coverage: float = Field(description="Share of cases with estimate ≥ error")
    least_ratio: float | None = Field(description="Smallest estimate ÷ error; null if every error was round-off")
    median_ratio: float | None

    @classmethod
    def of(cls, estimates: Floats, errors: Floats) -> "EstimateRecord":
        counted = (errors > EXACT) & np.isfinite(errors)
        if not counted.any():
            return cls(coverage=1.0, least_ratio=None, median_ratio=None)
        ratios = estimates[counted] / errors[counted]
        coverage = 1 - np.count_nonzero(ratios < 1) / errors.size
        return cls(coverage=coverage, least_ratio=ratios.min(), median_ratio=np.median(ratios))


class Validation(FieldErrors):
    """The largest errors at parameters that neither training nor calibration saw."""

    samples: int
    failures: int = Field(description="Samples at which the reduced solve failed")
    tolerance: float
    meets_tolerance: bool
    estimate: dict[str, EstimateRecord]
    quantities: dict[str, float] | None = Field(
        None,
        description="Of a fitted model, whose tolerance is on these: each one's error over its largest magnitude",
        exclude_if=lambda value: value is None,
    )
    statistics: dict[str, float] | None = Field(
        None,
        description="The same for each statistic. The tolerance is on these too",
        exclude_if=lambda value: value is None,
    )

    def with_statistics(self, errors: dict[str, float]) -> "Validation":
        holds = self.meets_tolerance and max(errors.values(), default=0) <= self.tolerance
        return self.model_copy(update={"statistics": errors, "meets_tolerance": holds})

    @classmethod
    def measure(cls, groups: Sequence[str], errors: Floats, estimates: Floats, tolerance: float) -> "Validation":
        """From errors and their estimates, `(samples, ..., fields)`. A failed solve has infinite errors."""
        solved, count = np.isfinite(errors).reshape(len(errors), -1).all(axis=1), errors.shape[-1]
        worst = FieldErrors.of(
            groups, errors[solved].reshape(-1, count).max(axis=0) if solved.any() else np.ones(count)
        )
        return cls(
            **worst.model_dump(),
            samples=len(errors),
            failures=int(np.count_nonzero(~solved)),
            tolerance=tolerance,
            meets_tolerance=bool(errors.max() <= tolerance),
            estimate={name: EstimateRecord.of(estimates[..., k], errors[..., k]) for k, name in enumerate(groups)},
        )

    def fields_warning(self) -> str | None:
        """Of a fitted model."""
        if not self.quantities or not (errors := self.above(self.tolerance)):
            return None
        listed = " and ".join(f"{error:.2g} in {name}" for name, error in errors.items())
        return (
            f"The tolerance of {self.tolerance:g} is on the quantities alone: at unseen parameters, the errors of the "
            f"fields and probes reached {listed}."
        )

    def warning(self) -> str | None:
        if self.meets_tolerance:
            return None
        if self.statistics and max(self.statistics.values()) > self.tolerance:
            name, error = max(self.statistics.items(), key=lambda item: item[1])
            return (
                f"This model misses its tolerance of {self.tolerance:g}: at unseen parameters, its error in "
                f"statistics.{name} reached {error:.2g}."
            )
        if self.quantities:
            name, error = max(self.quantities.items(), key=lambda item: item[1])
            return (
                f"This model misses its tolerance of {self.tolerance:g}: at unseen parameters, its error in {name} "
                f"reached {error:.2g}. Raise training.max_solves, narrow the ranges, or refine flow.grid."
            )
        failed = f", and {self.failures} of {self.samples} reduced solves failed" if self.failures else ""
        scalars = list(self.by_group().items())[2:]
        heat = "".join(f", {error:.2g} in {name}" for name, error in scalars)
        return (
            f"This model misses its tolerance of {self.tolerance:g}: at unseen parameters its errors reached "
            f"{self.velocity:.2g} in velocity{heat} and {self.pressure:.2g} in pressure{failed}."
        )


class Stage(BaseModel):
    """The model at one basis size."""

    n: int
    points: int
    indicator: float | None = Field(
        description="The paper's reduced residual, at its worst over the training set; if fitted, the expected error"
    )
    error: FieldErrors | None = Field(None, description="The worst error at the check points, where it was measured")


class Choice(BaseModel):
    """A snapshot that went into the basis. `t` is null for a steady one, and for a whole trajectory."""

    parameters: Values
    t: float | None = None


class Point(BaseModel):
    x: float
    y: float
    component: str
    window: int = 0


class Window(BaseModel):
    start: float
    end: float
    basis_size: int
    points: int
    steps: int


class History(BaseModel):
    """How the model was built."""

    history: list[Stage]
    chosen: list[Choice]
    collocation: dict[PointKind, list[Point]]
    windows: list[Window] = []


class Stability(BaseModel):
    """Where in the ranges a steady flow is unstable."""

    unstable_share: float
    onset: list[Values] = Field(description="Parameters at which the flow turns unstable")

    def warning(self) -> str | None:
        if not self.unstable_share:
            return None
        where = f"; it turns unstable near {', and near '.join(map(describe, self.onset[:3]))}" if self.onset else ""
        return f"The steady flow is unstable in about {self.unstable_share:.0%} of the ranges{where}."


class Unsolved(BaseModel):
    """The part of a fitted model's ranges where the flow is impossible, or the full solver found no solution."""

    share: float
    within: dict[str, tuple[float, float]] = Field(description="The least and the most of each parameter there")
    parameters: list[Values] = Field(description="The samples that failed")
    causes: list[str] = Field(description="The first message of each kind")

    def warning(self) -> str:
        where = ", ".join(f"{name} from {low:.3g} to {high:.3g}" for name, (low, high) in self.within.items())
        return (
            f"About {max(self.share, 0.01):.0%} of the ranges has no solution, and queries there are refused. It lies "
            f"within {where}. For example: {' '.join(self.causes)}"
        )


class Summary(BaseModel):
    method: str
    basis_size: int = Field(description="Of the largest window, if there are several; if fitted, the samples")
    collocation_points: int
    full_solves: int
    validation: Validation
    grid_error: FieldErrors | None = Field(
        None, description="The grid's mean relative error, at its worst in the ranges"
    )
    statistics_grid_error: dict[str, float] | None = Field(
        None,
        description="The grid's worst error in each statistic, over its largest magnitude",
        exclude_if=lambda value: value is None,
    )
    stability: Stability | None = None
    unsolved: Unsolved | None = Field(None, exclude_if=lambda value: value is None)

    cautions: list[str] = Field([], description="What training saw in the flow", exclude_if=lambda value: not value)

    def standing_warnings(self) -> list[str]:
        """Those that every answer carries."""
        return [*filter(None, [self.validation.warning()]), *self.cautions]

    def all_warnings(self) -> list[str]:
        found = [part.warning() for part in (self.validation, self.stability, self.unsolved) if part]
        found += [self.validation.fields_warning(), self._grid_warning()]
        return [each for each in found if each] + self.cautions

    def _grid_warning(self) -> str | None:
        large = self.grid_error.above(COARSE_GRID) if self.grid_error else {}
        if large.get("pressure", 0) <= _COARSE_IN_PRESSURE:
            large.pop("pressure", None)
        if self.statistics_grid_error:  # the error in a field may be only one of phase
            name, worst = max(self.statistics_grid_error.items(), key=lambda item: item[1])
            large = {name: worst} if worst > COARSE_GRID else {}
        if not large:
            return None
        listed = ", and ".join(f"in {name} reaches {error:.0%}" for name, error in large.items())
        return f"The grid is too coarse in part of the ranges: its error {listed}."
