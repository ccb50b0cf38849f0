"""The spec of a shape, which a solid and a zone both have."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.schema import Keyword, Measure, Number, Schema

MAX_POLYGON_POINTS = 2000

_SHAPE_KEYS = {  # required, and optional
    "circle": (("center", "radius"), ("spin",)),
    "ellipse": (("center", "radii"), ()),
    "rectangle": (("x", "y"), ()),
    "polygon": (("points",), ("scale", "shift")),
}
PLACING_KEYS = ("center", "radius", "radii", "x", "y", "scale", "shift")

Pair = tuple[Measure, Measure]


def _pair_from_one(value: Any) -> Any:
    return value if value is None or isinstance(value, list | tuple) else (value, value)


class Shaped(Schema):
    """Its place and size may be expressions in the parameters."""

    shape: Annotated[Literal["circle", "ellipse", "rectangle", "polygon"], Keyword]
    center: Pair | None = None
    radius: Measure | None = None
    radii: Pair | None = None
    x: Pair | None = Field(None, description="A rectangle's [from, to]")
    y: Pair | None = None
    points: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=3, max_length=MAX_POLYGON_POINTS)] | None = (
        None
    )
    scale: Annotated[Pair | None, BeforeValidator(_pair_from_one, json_schema_input_type=Pair | Measure | None)] = None
    shift: Pair | None = Field(None, description="Moves a polygon, after `scale`")
    outside: StrictBool = Field(False, description="It is everything outside the shape")

    @model_validator(mode="before")
    @classmethod
    def _has_no_file(cls, data: Any) -> Any:
        if isinstance(data, dict) and "file" in data:
            raise InvalidInputError(
                "the service never opens a 'file'; give its points, or let the command line or Python read it. In the "
                "explorer, open that file too."
            )
        return data

    @model_validator(mode="after")
    def _fits_its_shape(self) -> Self:
        required, optional = _SHAPE_KEYS[self.shape]
        for key in (*PLACING_KEYS, "points", "spin"):
            if getattr(self, key, None) is not None and key not in required + optional:
                raise InvalidInputError(f"the {self.shape} has no '{key}'; it takes {', '.join(required + optional)}.")
        if missing := [key for key in required if getattr(self, key) is None]:
            raise InvalidInputError(f"the {self.shape} needs '{missing[0]}'; give {' and '.join(required)}.")
        return self
