"""The part of a model's ranges that a study covers, mapped onto the unit cube."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field
from scipy.stats import qmc

from rocflow.app.backends.reply import TooMuchError
from rocflow.app.python.answer import Answer
from rocflow.app.python.arrays import Columns, Refusals
from rocflow.app.python.plain import plain, plain_parameters
from rocflow.app.validation import validate
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import ConvergenceError, InvalidInputError, RocflowError
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.schema import Number, Schema
from rocflow.solver.flow.spec import Spec

_ON_BOUND = 1e-6  # of a range
_SCAN_EACH = 32  # points for each free parameter. More find narrower valleys, and each costs a query
_STARTS_APART = 0.2  # in the unit cube; starts closer than this mostly end at the same point


class Scan(NamedTuple):
    """The quantities at many sets. They are NaN at those that the model refuses, as in a part that it left out."""

    quantities: Columns
    warnings: list[str]
    refusals: Refusals


class Reading(NamedTuple):
    """What a study takes from an answer."""

    quantities: Values
    uncertainty: Values
    gradient: dict[str, Values]  # by parameter
    warnings: list[str]

    @classmethod
    def of(cls, answer: Answer) -> "Reading":
        return cls(answer.quantities, answer.uncertainty, answer.gradient, answer.warnings)


@dataclass(frozen=True)
class Subject:
    """A model, as a study uses it. None of the functions emits warnings."""

    space: ParameterSpace
    quantities: list[str]
    units: dict[str, str]  # of those parameters and quantities that have one
    is_physical: bool  # then a table's columns are converted to those
    is_unsteady: bool
    ask: Callable[..., list[Reading | RocflowError]]  # (sets, **options)
    evaluate: Callable[[Columns], Scan]
    refine: Callable[[Values], Reading]  # solves `on_finer_grid`
    constants: Values = field(default_factory=dict)  # further names that a formula may read
    warnings: list[str] = field(default_factory=list)  # from reading the study's table

    def query(self, values: Values, **options: Any) -> Reading:
        (found,) = self.ask([values], **options)
        if isinstance(found, RocflowError):
            raise found
        return found


def on_finer_grid(spec: Spec, values: Values) -> dict[str, Any]:
    """A request to solve a model's flow with twice the lines each way, and half the time step."""
    tables = spec.for_a_query(spec.parameter_units)
    flow = tables["flow"]
    flow |= {"grid": [2 * cells for cells in spec.flow.cells], "accuracy": None}
    if spec.flow.time:
        flow["time"]["step"] = spec.flow.time.step / 2
    return tables | {"parameters": values}


class _Limits(Schema):
    fixed: dict[str, Number]
    bounds: dict[str, Any]
    seed: Annotated[int, Field(strict=True, ge=0)]


@dataclass(frozen=True)
class Limits:
    """What every study takes, under the spec's own names."""

    fixed: Values
    bounds: dict[str, Any]
    seed: int

    @classmethod
    def read(cls, space: ParameterSpace, fixed: Any, bounds: Any, seed: Any) -> "Limits":
        given = {"fixed": plain_parameters(fixed), "bounds": plain_parameters(bounds), "seed": plain(seed)}
        limits = validate(_Limits, given)
        return cls(space.spell(limits.fixed), space.spell(limits.bounds), limits.seed)


def number_pair(place: str, given: Any, meaning: str) -> tuple[float, float]:
    pair = plain(given)
    are_numbers = isinstance(pair, list) and all(type(each) in (int, float) and np.isfinite(each) for each in pair)
    if not are_numbers or len(pair) != 2:
        raise InvalidInputError(f"{place} must be two finite numbers, {meaning}, not {repr(given)[:60]}.")
    return float(pair[0]), float(pair[1])


def require_count(name: str, given: Any, least: int = 1) -> None:
    if type(plain(given)) is not int or given < least:
        raise InvalidInputError(f"{name} must be a whole number of at least {least}, not {repr(given)[:60]}.")


class Region:
    """A *point* has a coordinate from 0 to 1 for each free parameter: linear, or logarithmic on a log scale."""

    def __init__(self, subject: Subject, limits: Limits) -> None:
        space = subject.space
        self.subject, self.seed = subject, limits.seed
        self.fixed = space.fixed | limits.fixed
        ends = {name: (item.min, item.max) for name, item in space.ranges.items() if name not in self.fixed}
        for name, pair in limits.bounds.items():
            if name in self.fixed:
                raise InvalidInputError(f"'{name}' is fixed, so it cannot have bounds as well.")
            low, high = ends[name] = number_pair(f"bounds.{name}", pair, "the least and the most")
            if low >= high:
                raise InvalidInputError(f"bounds.{name} must rise, but is {low:g} to {high:g}; fix a single value.")
        if not ends:
            raise InvalidInputError("Every parameter is fixed; leave at least one free.")
        self.names = list(ends)
        self.low, self.high = np.array(list(ends.values())).T
        for corner in (self.low, self.high):
            try:
                space.require_inside(self.fixed | dict(zip(self.names, corner, strict=True)))
            except InvalidInputError as error:
                raise InvalidInputError(f"{str(error).partition('; ')[0]}; a study stays within it.") from None
        self._is_log = np.array([space.ranges[name].scale == "log" for name in self.names])
        self._log_span = np.log(np.where(self._is_log, self.high, 1) / np.where(self._is_log, self.low, 1))

    def _free(self, points: Floats) -> Floats:
        linear = self.low + points * (self.high - self.low)
        values = np.where(self._is_log, self.low * np.exp(points * self._log_span), linear)
        return np.where(points >= 1, self.high, np.clip(values, self.low, self.high))

    def values(self, point: Floats) -> Values:
        return self.subject.space.resolve(self.fixed | dict(zip(self.names, self._free(point).tolist(), strict=True)))

    def stretch(self, point: Floats) -> Floats:
        """Each free parameter's derivative by its coordinate."""
        return np.where(self._is_log, self._free(point) * self._log_span, self.high - self.low)

    def columns(self, points: Floats) -> Columns:
        """Every parameter at `points` `(count, free)`."""
        held = {name: np.full(len(points), value) for name, value in self.fixed.items()}
        return held | dict(zip(self.names, self._free(points).T, strict=True))

    def evaluate(self, points: Floats) -> Scan:
        scan = self.subject.evaluate(self.columns(points))
        if len(scan.refusals) == len(points):
            raise InvalidInputError(f"The model has no answer within these bounds; move them. {scan.refusals[0]}")
        return scan

    def scan(self) -> tuple[Floats, Columns]:
        """Points spread over the part of the region that the model answers, and the quantities there."""
        sequence = qmc.Sobol(len(self.names), rng=self.seed)
        points = sequence.random_base2(int(np.ceil(np.log2(_SCAN_EACH * len(self.names)))))
        quantities, _, refusals = self.evaluate(points)
        kept = np.setdiff1d(np.arange(len(points)), [*refusals])
        return points[kept], {name: column[kept] for name, column in quantities.items()}

    def answer(self, point: Floats, **options: Any) -> Reading | None:
        """None where the model refuses."""
        try:
            return self.subject.query(self.values(point), **options)
        except TooMuchError:
            raise
        except (InvalidInputError, ConvergenceError):
            return None

    def with_slopes(self, point: Floats) -> tuple[Values, dict[str, Floats]]:
        """The quantities, and each one's derivatives by the coordinates. Differences of the values would be noisy.

        All are NaN where the model refuses, so that a search steps back.
        """
        if (answer := self.answer(point, gradient=True)) is None:
            names = self.subject.quantities
            return dict.fromkeys(names, np.nan), dict.fromkeys(names, np.full(len(point), np.nan))
        gradient, stretch = answer.gradient, self.stretch(point)
        slopes: dict[str, Floats] = {
            name: stretch * [gradient[by][name] for by in self.names] for name in answer.quantities
        }
        return answer.quantities, slopes

    def snapped(self, point: Floats) -> Floats:
        """Onto the bounds that it all but touches."""
        return np.where(point < _ON_BOUND / 1e3, 0.0, np.where(point > 1 - _ON_BOUND / 1e3, 1.0, point))

    def on_bounds(self, point: Floats) -> dict[str, str]:
        ends = {name: "min" if share < 0.5 else "max" for name, share in zip(self.names, point, strict=True)}
        return {name: ends[name] for name, share in zip(self.names, point, strict=True) if not _is_inner(share)}

    def bound_warnings(self, point: Floats, what: str) -> list[str]:
        values, words = self.values(point), {"min": "lower", "max": "upper"}
        return [
            f"The {what} lies on the {words[end]} bound of {name}, {values[name]:.6g}; a wider range may do better."
            for name, end in self.on_bounds(point).items()
        ]


def _is_inner(share: float) -> bool:
    return _ON_BOUND < share < 1 - _ON_BOUND


def starting_points(ranked: Floats, count: int) -> list[Floats]:
    """Up to `count` of the `ranked` points, best first, that lie apart."""
    starts: list[Floats] = []
    for point in ranked:
        if len(starts) < count and all(np.linalg.norm(point - other) > _STARTS_APART for other in starts):
            starts.append(point)
    return starts
