"""The spec of what acts within the fluid: everywhere, or in a zone."""

from typing import Self

from pydantic import Field, model_validator

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.physical.schema import Value
from rocflow.solver.flow.schema import Coefficient, Formula, Schema, later_key
from rocflow.solver.flow.shapes import Shaped

MAX_ZONES = 32


class Force(Schema):
    """A force per unit mass, as expressions in the coordinates, t and the parameters."""

    x: Formula = "0"
    y: Formula = "0"
    z: Formula | None = later_key("In a 3-D flow. Default: 0")

    @property
    def is_zero(self) -> bool:
        return all(parse(text).is_zero for _, text in self if text is not None)


class Zone(Shaped):
    """A shape through which fluid passes. What it gives is added to the flow's own."""

    resistance: Coefficient = Field("0", description="Darcy's: times the velocity, it is taken from the force")
    inertial_resistance: Coefficient = Field("0", description="Forchheimer's: the same, times the speed too")
    permeability: Value | None = later_key("With flow.fluid: in place of resistance")
    force: Force = Force()
    source: Formula = Field("0", description="As heat.source")

    @model_validator(mode="after")
    def _has_an_inside(self) -> Self:
        if self.shape == "plate":
            raise InvalidInputError("a plate has no inside, so it cannot be a zone; draw a screen as a thin rectangle.")
        return self
