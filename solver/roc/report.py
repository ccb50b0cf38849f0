"""What a training run records about its model."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from solver.arrays import Floats, Ints
from solver.flow.parameters import Values
from solver.geometry.grid import Grid

EXACT = 1e-9  # errors below this are the full solver's own round-off

PointKind = Literal["geim", "eim", "enrichment", "extra", "leverage"]


class FieldErrors(BaseModel):
    """Max-norm errors, each relative to its field's largest magnitude."""

    velocity: float
    pressure: float

    @classmethod
    def of(cls, pair: Floats) -> "FieldErrors":
        velocity, pressure = np.nan_to_num(pair, nan=1e30, posinf=1e30).tolist()
        return cls(velocity=velocity, pressure=pressure)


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

    @classmethod
    def measure(cls, errors: Floats, estimates: Floats, tolerance: float) -> "Validation":
        """From errors and their estimates, `(samples, ..., 2)`. A failed solve has infinite errors."""
        solved = np.isfinite(errors).reshape(len(errors), -1).all(axis=1)
        worst = FieldErrors.of(errors[solved].reshape(-1, 2).max(axis=0) if solved.any() else np.ones(2))
        return cls(
            **worst.model_dump(),
            samples=len(errors),
            failures=int(np.count_nonzero(~solved)),
            tolerance=tolerance,
            meets_tolerance=bool(errors.max() <= tolerance),
            estimate={
                name: EstimateRecord.of(estimates[..., k], errors[..., k])
                for k, name in enumerate(FieldErrors.model_fields)
            },
        )

    def warning(self) -> str | None:
        if self.meets_tolerance:
            return None
        failed = f", and {self.failures} of {self.samples} reduced solves failed" if self.failures else ""
        return (
            f"This model misses its tolerance of {self.tolerance:g}: at unseen parameters its errors reached "
            f"{self.velocity:.2g} in velocity and {self.pressure:.2g} in pressure{failed}."
        )


class Stage(BaseModel):
    """The model at one basis size."""

    n: int
    points: int
    indicator: float | None = Field(description="The paper's reduced residual, at its worst over the training set")
    error: FieldErrors | None = Field(None, description="The worst error at the check points, where it was measured")


class Choice(BaseModel):
    """A snapshot that went into the basis. `t` is null for a steady one, and for a whole trajectory."""

    parameters: Values
    t: float | None = None


class Point(BaseModel):
    x: float
    y: float
    component: Literal["u", "v"]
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


class Summary(BaseModel):
    method: str
    basis_size: int = Field(description="Of the largest window, if there are several")
    collocation_points: int
    full_solves: int
    validation: Validation


def points_at(grid: Grid, rows: Ints, window: int = 0) -> list[Point]:
    x, y = grid.face_points(rows)
    return [
        Point(x=x[k], y=y[k], component="u" if row < grid.u_faces else "v", window=window) for k, row in enumerate(rows)
    ]
