"""The spec of a shape, which a solid and a zone both have."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.schema import Formula, Keyword, Measure, Schema, require_no_file

MAX_POLYGON_POINTS = 2000

_SHAPE_KEYS = {  # required, and optional
    "circle": (("center", "radius"), ("spin",)),
    "ellipse": (("center", "radii"), ("rotate",)),
    "rectangle": (("x", "y"), ("rotate",)),
    "polygon": (("points",), ("scale", "rotate", "shift")),
    "plate": (("points",), ("scale", "rotate", "shift")),
    "graph": ((), ("lower", "upper", "x")),
}
PLACING_KEYS = ("center", "radius", "radii", "x", "y", "points", "scale", "rotate", "shift", "lower", "upper")

Pair = tuple[Measure, Measure]


def _pair_from_one(value: Any) -> Any:
    return value if value is None or isinstance(value, list | tuple) else (value, value)


class Shaped(Schema):
    """Its place and size may be expressions in the parameters."""

    shape: Annotated[Literal["circle", "ellipse", "rectangle", "polygon", "plate", "graph"], Keyword]
    center: Pair | None = None
    radius: Measure | None = None
    radii: Pair | None = None
    x: Pair | None = Field(None, description="A rectangle's or a graph's [from, to]")
    y: Pair | None = None
    points: Annotated[tuple[Pair, ...], Field(min_length=2, max_length=MAX_POLYGON_POINTS)] | None = None
    scale: Annotated[Pair | None, BeforeValidator(_pair_from_one, json_schema_input_type=Pair | Measure | None)] = None
    rotate: Measure | None = Field(
        None, description="Degrees anticlockwise: about the centre, or for points the origin"
    )
    shift: Pair | None = Field(None, description="Moves the points, after `scale` and `rotate`")
    lower: Formula | None = Field(None, description="Of a graph, in x. Default: the box's edge")
    upper: Formula | None = None
    outside: StrictBool = Field(False, description="It is everything outside the shape")

    @model_validator(mode="before")
    @classmethod
    def _has_no_file(cls, data: Any) -> Any:
        require_no_file(data, "its points")
        return data

    @model_validator(mode="after")
    def _fits_its_shape(self) -> Self:
        required, optional = _SHAPE_KEYS[self.shape]
        for key in (*PLACING_KEYS, "spin"):
            if getattr(self, key, None) is not None and key not in required + optional:
                raise InvalidInputError(f"the {self.shape} has no '{key}'; it takes {', '.join(required + optional)}.")
        if missing := [key for key in required if getattr(self, key) is None]:
            raise InvalidInputError(f"the {self.shape} needs '{missing[0]}'; give {' and '.join(required)}.")
        if self.shape == "graph" and self.lower is None and self.upper is None:
            raise InvalidInputError("the graph needs 'lower' or 'upper'; the other is then the box's edge.")
        if self.shape == "polygon" and len(self.points or ()) < 3:
            raise InvalidInputError("a polygon needs at least 3 points; a 'plate' takes 2.")
        if self.shape == "plate" and self.outside:
            raise InvalidInputError("a plate has no inside; remove 'outside', or use a polygon.")
        return self

    @cached_property
    def is_stock(self) -> bool:
        """Whether it is a fixed figure, which is only scaled along the axes and shifted."""
        has_formulas = any(isinstance(each, str) for point in self.points or () for each in point)
        return self.shape not in ("plate", "graph") and self.rotate is None and not has_formulas
