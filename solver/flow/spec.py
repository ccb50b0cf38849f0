"""The schema of a model spec: one flow, the ranges of its parameters, its quantities, and how to train it."""

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.constants import Constants
from rocflow.solver.flow.definitions import Definitions, Units
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import RESERVED, canonical_name
from rocflow.solver.flow.keys import IDENTIFIER
from rocflow.solver.flow.quantities import Quantities
from rocflow.solver.flow.schema import Count, Keyword, Number, Positive, PositiveCount, Schema, whole
from rocflow.solver.flow.statistics import Statistics
from rocflow.solver.flow.tables import TABLES, Tables
from rocflow.solver.flow.units import Unit
from rocflow.solver.flow.viscosity import slowest_rate

MAX_VARYING, MAX_PARAMETERS = 12, 256  # the second with the fixed ones
MAX_SOLVES = 1000  # of a fitted model, whose query costs their square
FITTED_TOLERANCE = 1e-2
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
_VISCOSITY_NAMES = ("nu", "mu", "viscosity", "visc", "eta")


class Range(Schema):
    """The interval that a parameter is trained on."""

    min: Number
    max: Number
    samples: Annotated[int, Field(strict=True, ge=2, le=2**31), BeforeValidator(whole)] | None = None
    scale: Annotated[Literal["linear", "log"], Keyword] = "linear"
    unit: Unit | None = Field(None, description="A label, unless the flow has a fluid")

    @model_validator(mode="after")
    def _is_interval(self) -> Self:
        if not 0 < self.max - self.min < math.inf:
            raise InvalidInputError(f"min={self.min:g} must be below max={self.max:g}; a bare number fixes a value.")
        if self.scale == "log" and self.min <= 0:
            raise InvalidInputError(f"a log scale needs a positive min, not {self.min:g}.")
        return self

    @property
    def middle(self) -> float:
        return math.sqrt(self.min * self.max) if self.scale == "log" else self.min / 2 + self.max / 2


def _range_from_pair(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return value
    if len(value) != 2:
        raise InvalidInputError("write a range as { min = 10, max = 50 }; a model answers at every value between.")
    return {"min": value[0], "max": value[1]}


Parameter = Annotated[
    Annotated[Range, Tag("<range>")] | Annotated[Number, Tag("<number>")],
    Discriminator(lambda value: "<range>" if isinstance(value, dict | Range) else "<number>"),
    BeforeValidator(_range_from_pair),
]


class Training(Schema):
    """How to train. What is left out is chosen from the tolerance."""

    method: Annotated[Literal["r2-roc", "windowed", "fitted"], Keyword] | None = Field(
        None, description="Default: r2-roc if steady, windowed if not; fitted if one grid cannot follow the shapes"
    )
    tolerance: Annotated[Number, Field(ge=1e-14, le=1)] = Field(
        1e-4, description="On the fields. If fitted, on each quantity, and 1e-2 by default"
    )
    max_solves: Annotated[int, Field(strict=True, ge=4, le=MAX_SOLVES), BeforeValidator(whole)] | None = Field(
        None, description="Fitted: most full solves, with those that validate it"
    )
    max_basis: PositiveCount | None = Field(None, description="Most vectors (in each window, if windowed)")
    seed: Count = 0
    extra_points: Annotated[int, Field(strict=True, ge=0, le=32)] = Field(
        0, description="Steady: collocation points per vector beyond the published 2n-1"
    )
    enrichment: Annotated[bool, Field(strict=True)] = Field(True, description="Unsteady r2-roc: adaptive enrichment")
    gamma: tuple[Positive, Positive] = Field((5.0, 2.0), description="Allowed indicator growth: early, then late")
    gamma_switch: Count = Field(6, description="The basis size at which the late gamma starts")
    p_adap: Annotated[Number, Field(gt=0, le=1)] = Field(0.4, description="Top share of the residual to sample")
    n_adap_max: Count = Field(300, description="Most enrichment points for one basis vector")
    max_points: PositiveCount | None = Field(None, description="Unsteady r2-roc: most collocation points in all")

    @model_validator(mode="before")
    @classmethod
    def _has_fitted_tolerance(cls, data: Any) -> Any:
        is_fitted = isinstance(data, dict) and str(data.get("method")).strip().lower() == "fitted"
        return {"tolerance": FITTED_TOLERANCE} | data if is_fitted else data


def parameter_names(names: Collection[str]) -> list[str]:
    """The canonical spelling of each of a flow's parameters, refusing names that could be confused."""
    spelt = ["Re" if name.strip().casefold() == "re" else canonical_name(name) for name in names]
    if len(spelt) > MAX_PARAMETERS:
        raise InvalidInputError(f"there are {len(spelt)} parameters; the limit is {MAX_PARAMETERS}.")
    for index, name in enumerate(spelt):
        if not IDENTIFIER.fullmatch(name):
            raise InvalidInputError(f"{name[:40]!r} cannot name a parameter; use up to 32 letters, digits and '_'.")
        if name in RESERVED:
            raise InvalidInputError(f"'{name}' has a meaning in expressions; give the parameter another name.")
        if name.casefold() in (other.casefold() for other in spelt[:index]):
            raise InvalidInputError(f"the parameter '{name}' is given twice; letter case does not tell names apart.")
    return spelt


def _misplaced(name: str) -> InvalidInputError:
    return InvalidInputError(f"parameters.{name} is a training option; put a [training] line above it.")


def unused_parameters(varies: Mapping[str, bool], used: Collection[str]) -> list[str]:
    """A warning for each parameter that nothing reads. One that is a training option in the wrong place is refused."""
    warnings = []
    for name in (name for name in varies if name not in used):
        if name in Training.model_fields:
            raise _misplaced(name)
        hint = f'; if it is the viscosity, write flow.viscosity = "{name}"' * (name.casefold() in _VISCOSITY_NAMES)
        effect = ", so varying it changes nothing" * varies[name]
        warnings.append(f"The parameter '{name}' appears in no expression{effect}{hint}.")
    return warnings


class Spec(Definitions):
    """Everything that defines a model. In the presets, `nu` is the lid's shape, not the viscosity."""

    name: Annotated[str, Field(pattern=NAME_PATTERN)]
    description: Annotated[str, Field(max_length=500, pattern=r"^[^\x00]*$")] = ""
    constants: Constants = Field({}, description="Numbers, or expressions in the parameters and each other")
    flow: Flow
    parameters: dict[str, Parameter] = Field({}, description="A range varies; a bare number is fixed")
    quantities: Quantities = Field({}, description="Named outputs, such as 2 * cylinder.force_x")
    statistics: Statistics = Field({}, description="Unsteady: such as frequency(lift, 50)")
    tables: Tables = TABLES
    training: Training = Training()

    @model_validator(mode="before")
    @classmethod
    def _has_training_line(cls, data: Any) -> Any:
        given = data.get("parameters") if isinstance(data, dict) else None
        for name, value in given.items() if isinstance(given, dict) else ():
            if name in Training.model_fields and isinstance(value, str | bool):
                raise _misplaced(name)
        return data

    @field_validator("parameters")
    @classmethod
    def _canonical(cls, given: dict[str, Range | float]) -> dict[str, Range | float]:
        if (varying := sum(isinstance(each, Range) for each in given.values())) > MAX_VARYING:
            raise InvalidInputError(f"{varying} parameters vary, and the limit is {MAX_VARYING}; fix some at a number.")
        return dict(zip(parameter_names(given), given.values(), strict=True))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_names(self.parameters)
        reynolds = self.parameters.get("Re", 1.0)
        if self.flow.viscosity is None and (reynolds.min if isinstance(reynolds, Range) else reynolds) <= 0:
            raise InvalidInputError("parameters.Re must be positive; the viscosity is 1/Re.")
        # One model has one grid, which is laid out for the middle of the ranges and moves with the solids.
        self.__dict__["flow"] = self._laid_out(self.flow)
        if self.flow.time is None and self.method == "windowed":
            raise InvalidInputError(
                "training.method 'windowed' needs an unsteady flow; add flow.time, or use 'r2-roc'."
            )
        is_fitted = self.method == "fitted"
        if is_fitted and not self.varying:
            raise InvalidInputError("training.method 'fitted' needs a parameter that varies; give one a range.")
        paper = self.flow.time is not None and self.method == "r2-roc"
        if paper and self.flow.initial is not None:
            raise InvalidInputError("training.method 'r2-roc' starts from rest; use 'windowed' with flow.initial.")
        applies = dict.fromkeys(("enrichment", "gamma", "gamma_switch", "p_adap", "n_adap_max", "max_points"), paper)
        applies |= {"extra_points": self.flow.time is None and not is_fitted, "max_basis": not is_fitted}
        applies["max_solves"] = self.training.method in (None, "fitted")
        for option, allowed in applies.items():
            if not allowed and getattr(self.training, option) != Training.model_fields[option].default:
                raise InvalidInputError(f"training.{option} has no effect on this flow and method; remove it.")
        return self

    @property
    def method(self) -> str:
        return self.training.method or ("r2-roc" if self.flow.time is None else "windowed")

    @property
    def has_opening(self) -> bool:
        """Whether a model of it keeps a state at t = 0 other than zero."""
        return self.flow.initial is not None or (self.flow.starts_under_load and self.method == "windowed")

    @property
    def varying(self) -> list[str]:
        return [name for name, item in self.parameters.items() if isinstance(item, Range)]

    @property
    def middle(self) -> dict[str, float]:
        return {name: item.middle if isinstance(item, Range) else item for name, item in self.parameters.items()}

    def of_edition(self, edition: int) -> "Spec":
        return self.model_copy(update={"flow": self._laid_out(self.flow.placed(edition=edition, typical=()))})

    def _laid_out(self, flow: Flow) -> Flow:
        flow = flow.laid_out_for(self.middle)
        ends = {name: (item.min, item.max) for name, item in self.parameters.items() if isinstance(item, Range)}
        return flow.placed(slowest_rate=slowest_rate(flow, self.middle, ends))

    @property
    def parameter_units(self) -> dict[str, str]:
        if self.flow.physical:
            return self.flow.physical.labels["parameters"]
        return {name: item.unit for name, item in self.parameters.items() if isinstance(item, Range) and item.unit}

    @cached_property
    def units(self) -> Units:
        return self.units_with(self.parameter_units)
