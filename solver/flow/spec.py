"""The schema of a model spec: one flow, the ranges of its parameters, and how to train it."""

import math
import re
from collections.abc import Collection
from operator import attrgetter
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from solver.arrays import Floats, Ints
from solver.errors import InvalidInputError, suggest
from solver.flow.expressions import COORDINATES, RESERVED, Expression, canonical_name, parse

MAX_PARAMETERS = 6
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _keyword(value: Any) -> Any:
    """`Navier-Stokes`, `navier_stokes` and `NAVIER STOKES` are one word."""
    return re.sub(r"[\s_–—-]+", "-", value.strip().lower()) if isinstance(value, str) else value


def _as_text(value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if not abs(value) < 1e308:
            raise InvalidInputError("the number must be finite.")
        return repr(value)
    return value


def _parses(text: str) -> str:
    parse(text)
    return text


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0)]
Count = Annotated[int, Field(strict=True, ge=0, le=2**31), BeforeValidator(_whole)]
PositiveCount = Annotated[int, Field(strict=True, ge=1, le=2**31), BeforeValidator(_whole)]
Cells = Annotated[int, Field(strict=True, ge=4, le=2**31), BeforeValidator(_whole)]
Length = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=1e-6, le=1e6)]
Keyword = BeforeValidator(_keyword)
Formula = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | float), AfterValidator(_parses)]


class Schema(BaseModel):
    """An immutable record that refuses keys it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Wall(Schema):
    """The velocity on one wall, as expressions in x, y, t and the parameters."""

    u: Formula = "0"
    v: Formula = "0"


class Walls(Schema):
    top: Wall = Wall()
    bottom: Wall = Wall()
    left: Wall = Wall()
    right: Wall = Wall()


class Force(Schema):
    """The body force per unit mass, as expressions in x, y, t and the parameters."""

    x: Formula = "0"
    y: Formula = "0"


class Time(Schema):
    """Makes the flow unsteady, starting from rest."""

    step: Length
    end: Positive

    @model_validator(mode="after")
    def _has_steps(self) -> Self:
        if not 1 - 1e-9 <= self.end / self.step <= 2**31:
            raise InvalidInputError(f"end={self.end:g} must be between 1 and 2^31 steps of {self.step:g}.")
        return self

    @property
    def steps(self) -> int:
        return math.ceil(self.end / self.step - 1e-6)

    def bracket(self, times: Floats) -> tuple[Ints, Floats]:
        """For each time, the step at or after it, and the weight of the step before that one."""
        position = times / self.step
        after = np.ceil(position - 1e-6)
        return after.astype(np.int64), np.where(after - position > 1e-6, after - position, 0.0)


class Flow(Schema):
    """An incompressible flow in a rectangle whose bottom left corner is the origin. The viscosity is 1/Re."""

    equations: Annotated[Literal["stokes", "navier-stokes"], Keyword] = "navier-stokes"
    grid: tuple[Cells, Cells] = Field(description="Cells in x and y")
    size: tuple[Length, Length] = (1.0, 1.0)
    walls: Walls = Walls()
    force: Force = Force()
    time: Time | None = None

    def expression(self, place: str) -> Expression:
        """The expression at a place in the spec, such as `walls.top.u`."""
        return parse(attrgetter(place)(self))

    def expressions(self) -> dict[str, Expression]:
        places = [f"walls.{side}.{part}" for side in Walls.model_fields for part in "uv"]
        return {place: self.expression(place) for place in (*places, "force.x", "force.y")}

    def used_names(self) -> set[str]:
        return {name for expression in self.expressions().values() for name in expression.names}

    def require_names(self, parameters: Collection[str]) -> None:
        """Refuse an expression that uses anything but coordinates and `parameters`."""
        for place, expression in self.expressions().items():
            if "t" in expression.names and self.time is None:
                raise InvalidInputError(f"flow.{place} uses t, but the flow is steady; add flow.time, or remove t.")
            for name in sorted(expression.names.difference(parameters, COORDINATES)):
                hint = suggest(name, [*parameters, *COORDINATES, "pi"])
                raise InvalidInputError(f"flow.{place} uses the unknown name '{name}'; {hint}")


class Range(Schema):
    """The interval that a parameter is trained on."""

    min: Number
    max: Number
    samples: Annotated[int, Field(strict=True, ge=2, le=2**31), BeforeValidator(_whole)] | None = None
    scale: Annotated[Literal["linear", "log"], Keyword] = "linear"

    @model_validator(mode="after")
    def _is_interval(self) -> Self:
        if not 0 < self.max - self.min < math.inf:
            raise InvalidInputError(f"min={self.min:g} must be below max={self.max:g}; a bare number fixes a value.")
        if self.scale == "log" and self.min <= 0:
            raise InvalidInputError(f"a log scale needs a positive min, not {self.min:g}.")
        return self


Parameter = Annotated[
    Annotated[Range, Tag("<range>")] | Annotated[Number, Tag("<number>")],
    Discriminator(lambda value: "<range>" if isinstance(value, dict | Range) else "<number>"),
]


class Training(Schema):
    """How to train. What is left out is chosen from the tolerance."""

    method: Annotated[Literal["r2-roc", "windowed"], Keyword] | None = Field(
        None, description="Default: r2-roc for a steady flow, windowed for an unsteady one"
    )
    tolerance: Annotated[Number, Field(ge=1e-14, le=1)] = 1e-4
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


def parameter_names(names: Collection[str]) -> list[str]:
    """The canonical spelling of each of a flow's parameters, refusing names that could be confused."""
    spelt = ["Re" if name.strip().casefold() == "re" else canonical_name(name) for name in names]
    if len(spelt) > MAX_PARAMETERS:
        raise InvalidInputError(f"there are {len(spelt)} parameters; the limit is {MAX_PARAMETERS}.")
    for index, name in enumerate(spelt):
        if not re.fullmatch(r"[^\W\d]\w{0,31}", name):
            raise InvalidInputError(f"{name[:40]!r} cannot name a parameter; use up to 32 letters, digits and '_'.")
        if name in RESERVED:
            raise InvalidInputError(f"'{name}' has a meaning in expressions; give the parameter another name.")
        if name.casefold() in (other.casefold() for other in spelt[:index]):
            raise InvalidInputError(f"the parameter '{name}' is given twice; letter case does not tell names apart.")
    if "Re" not in spelt:
        raise InvalidInputError("the parameter 'Re' is missing; the viscosity is 1/Re.")
    return spelt


class Spec(Schema):
    """Everything that defines a model. In the presets, `nu` is the lid's shape, not the viscosity."""

    name: Annotated[str, Field(pattern=NAME_PATTERN)]
    description: Annotated[str, Field(max_length=500, pattern=r"^[^\x00]*$")] = ""
    flow: Flow
    parameters: dict[str, Parameter] = Field(description="A range varies; a bare number is fixed")
    training: Training = Training()

    @field_validator("parameters")
    @classmethod
    def _canonical(cls, given: dict[str, Range | float]) -> dict[str, Range | float]:
        parameters = dict(zip(parameter_names(given), given.values(), strict=True))
        reynolds = parameters["Re"]
        if (reynolds.min if isinstance(reynolds, Range) else reynolds) <= 0:
            raise InvalidInputError("Re must be positive; the viscosity is 1/Re.")
        return parameters

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.flow.require_names(self.parameters)
        if self.flow.time is None and self.method == "windowed":
            raise InvalidInputError(
                "training.method 'windowed' needs an unsteady flow; add flow.time, or use 'r2-roc'."
            )
        paper = self.flow.time is not None and self.method == "r2-roc"
        applies = dict.fromkeys(("enrichment", "gamma", "gamma_switch", "p_adap", "n_adap_max", "max_points"), paper)
        for option, allowed in (applies | {"extra_points": self.flow.time is None}).items():
            if not allowed and getattr(self.training, option) != Training.model_fields[option].default:
                raise InvalidInputError(f"training.{option} has no effect on this flow and method; remove it.")
        return self

    @property
    def method(self) -> str:
        return self.training.method or ("r2-roc" if self.flow.time is None else "windowed")
