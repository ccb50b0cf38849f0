"""What a query may ask."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, StrictBool, Tag, WithJsonSchema

from rocflow.solver.core.fields import FIELDS, OTHER_OUTPUTS
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.constants import Constants
from rocflow.solver.flow.definitions import Definitions
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import MAX_LENGTH
from rocflow.solver.flow.quantities import Quantities
from rocflow.solver.flow.schema import Number, Positive, PositiveCount, Schema
from rocflow.solver.flow.sections import Section
from rocflow.solver.flow.statistics import Statistics
from rocflow.solver.flow.tables import TABLES, Tables
from rocflow.solver.flow.units import Unit

Solver = Literal["rom", "fom", "auto"]
Word = Annotated[str, Field(max_length=1000)]  # the search for a name that it misspells takes time
OUTPUTS = (*FIELDS, *OTHER_OUTPUTS)  # and a flow's species, so the plan checks the names
_LISTED = {"anyOf": [{"type": "string", "enum": [*OUTPUTS]}, {"type": "string", "description": "A species' name"}]}
Output = Annotated[Word, WithJsonSchema(_LISTED)]
_BY_AXIS = Field(min_length=2, max_length=3)
ONLY_NUMBERS = "write bare numbers in its unit of length, or name one of its sections."
_WITH_A_UNIT = re.compile(r"(?<![\w.])[\d.]+(?:[eE][-+]?\d+)?+ *+(?!and\b|or\b)[^\W\d]")


def _has_no_unit(plane: Any) -> Any:
    given = plane.values() if isinstance(plane, dict) else ()
    for text in (each for value in given for each in (value[:3] if isinstance(value, list) else [value])):
        if isinstance(text, str) and _WITH_A_UNIT.search(text[:MAX_LENGTH]):
            raise InvalidInputError(f"{text[:40]!r} has a unit, which only a spec may have; {ONLY_NUMBERS}")
    return plane


Slice = Annotated[
    Annotated[Word, Tag("<name>")] | Annotated[Section, BeforeValidator(_has_no_unit), Tag("<section>")],
    Discriminator(lambda given: "<name>" if isinstance(given, str) else "<section>"),
]


class Options(Schema):
    times: Annotated[list[Annotated[Number, Field(ge=0)]], Field(min_length=1, fail_fast=True)] | None = Field(
        None, description="Unsteady only. Answered in the order given; the default is the end"
    )
    outputs: Annotated[list[Output], Field(min_length=1, max_length=1000, fail_fast=True)] | None = Field(
        None,
        description="Default: u, v, p and streamlines, with T, w, species, probes, profiles and quantities where there "
        "are any, and statistics if times is left out. A 3-D flow adds summary and surfaces",
    )
    points: Annotated[list[Annotated[tuple[Number, ...], _BY_AXIS]], Field(min_length=1, fail_fast=True)] | None = (
        Field(None, description="[x, y] or [x, y, z] of each probe, walls included")
    )
    along: Annotated[list[Word], Field(min_length=1, max_length=128)] | None = Field(
        None, description="The walls, patches, solids and sections of the profiles"
    )
    layout: Literal["centers", "staggered"] = "centers"
    resolution: Annotated[tuple[PositiveCount, ...], _BY_AXIS] | None = Field(
        None, description="Resample the centers to [nx, ny] or [nx, ny, nz]"
    )
    slice: Slice | None = Field(
        None,
        description="3-D only: give the fields in this plane, as 2-D arrays. It may be a section's name, or 'middle'",
    )
    meshes: StrictBool | None = Field(
        None,
        description="3-D only: the solids' surfaces as triangles. Default: with whole fields in vtu, npz and netcdf",
    )
    solver: Solver = Field("rom", description="rom: the reduced model; fom: the full solver; auto: rom if it will do")
    tolerance: Positive | None = Field(
        None, description="For auto: the largest estimate accepted. Default: the model's"
    )
    gradient: StrictBool = Field(
        False, description="Also give the derivatives of probes, summary, surfaces, balances, quantities and statistics"
    )
    uncertainty: StrictBool = Field(
        False, description="Also give their error bars from all causes, and extrapolated values"
    )
    checks: StrictBool = Field(True, description="False lets a full solve skip the work for grid_error and stable")


class ParameterSet(Schema):
    parameters: dict[Word, Number] = Field(
        {}, description="By name, in any letter case. In the presets, nu is the lid's shape, not the viscosity"
    )


class Query(Options, ParameterSet):
    """One parameter set."""


class Batch(Options):
    """Many parameter sets, each answered as if it were sent alone."""

    parameters: list[Any] = Field(description="Parameter sets. A bad one gets an error of its own", min_length=1)


class Solve(Query, Definitions):
    """A flow of its own, for the full solver."""

    flow: Flow
    constants: Constants = Field({}, description="As in a spec")
    quantities: Quantities = Field({}, description="Named outputs, as in a spec")
    statistics: Statistics = Field({}, description="As in a spec")
    tables: Tables = TABLES
    units: dict[str, Unit] = Field({}, max_length=256, description="Of the parameters, by name")
    solver: Literal["fom", "auto"] = "fom"
