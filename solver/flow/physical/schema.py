"""The keys that only a physical spec has. They are converted before a flow is validated, so no `Flow` holds one."""

from typing import Annotated

from pydantic import Field

from rocflow.solver.flow.schema import Number, Positive, Schema

PHYSICAL_KEYS = ("material", "power", "permeability", "gravity", "depth", "resolved", "fluid")

Value = Number | str  # a number, or an expression whose numbers may have units
Values = Annotated[list[Number], Field(min_length=2, max_length=1000)]


class Fluid(Schema):
    """A `name`, perhaps with `at`; or its properties, which may read T."""

    name: str | None = None
    at: Value | None = Field(None, description="The one temperature at which its properties are taken")
    density: Value | None = None
    viscosity: Value | None = Field(None, description="Dynamic. It may read x, y, T and shear_rate")
    conductivity: Value | None = None
    specific_heat: Value | None = None
    expansion: Value | None = Field(None, description="Thermal, by volume")


class Material(Schema):
    """A steady flow needs only its conductivity."""

    conductivity: Value | list[Value] = Field(description="It may read T, or be one for each axis")
    density: Value | None = None
    specific_heat: Value | None = None


class FluidTable(Schema):
    """In SI."""

    T: Values
    density: Values
    viscosity: Values
    conductivity: Values
    specific_heat: Values
    expansion: Values


class Resolved(Schema):
    """What was looked up when the spec was first read. A stored model keeps it, and so needs no library."""

    units: dict[str, tuple[Positive, Number, Annotated[list[Number], Field(min_length=7, max_length=7)]]] = {}  # noqa: RUF012
    fluids: dict[str, FluidTable] = {}  # noqa: RUF012
    solids: dict[str, tuple[Positive, Positive, Positive]] = {}  # noqa: RUF012
    labels: dict[str, dict[str, str]] = Field({}, description="The units that an answer has. They are never read")
