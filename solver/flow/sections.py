"""The spec of a section, over which numbers are taken: a straight line across the fluid, or in 3-D a plane."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from pydantic import create_model, model_validator

from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.schema import Measure, Schema, Triple, later_key
from rocflow.solver.flow.sides import ALL_AXES

MAX_SECTIONS = 32
SECTION_KEYS = ("flow_rate", "mean_pressure", "mean_T")  # of a surface's values
_LINE_KEYS = ("from", "to")
_FORMS = ({*_LINE_KEYS}, {"x"}, {"y"}, {"z"}, {"center", "normal"}, {"center", "normal", "radius"})

if TYPE_CHECKING:
    _Ends = Schema
else:  # a class cannot have a field called `from`
    _END = (tuple[Measure, Measure] | None, later_key("Of a line, in two dimensions"))
    _Ends = create_model("Ends", __base__=Schema, **dict.fromkeys(_LINE_KEYS, _END))


class Plane(NamedTuple):
    center: Floats
    normal: Floats  # of length 1
    radius: float  # infinite, unless it is a disc


class Section(_Ends):
    """It may be placed by parameters. Its flow rate counts to the right of a line, and along a plane's normal."""

    x: Measure | None = later_key("In 3-D: the plane at this x")
    y: Measure | None = later_key("In 3-D: the plane at this y")
    z: Measure | None = later_key("In 3-D: the plane at this z")
    center: Triple | None = later_key("In 3-D: a point of the plane")
    normal: Triple | None = later_key("Beside center")
    radius: Measure | None = later_key("Beside center: only the disc of this radius counts")

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if {key for key, value in self if value is not None} not in _FORMS:
            raise InvalidInputError(
                "a line takes 'from' and 'to'. In a 3-D flow, a plane takes one of x, y and z; or a center, a normal "
                "and optionally a radius."
            )
        return self

    @property
    def is_plane(self) -> bool:
        return getattr(self, "from") is None

    @property
    def coordinates(self) -> list[float | str]:
        given = (value for _, value in self if value is not None)
        return [each for value in given for each in (value if isinstance(value, tuple) else (value,))]

    @property
    def is_fixed(self) -> bool:
        return not any(parse(each).tree.names for each in self.coordinates if isinstance(each, str))

    def ends(self, values: Mapping[str, float]) -> Floats:
        """Of a line, `(2, 2)`: from, and to."""
        return _numbers(self.coordinates, values).reshape(2, 2)

    def plane(self, values: Mapping[str, float]) -> Plane:
        if not np.isfinite(_numbers(self.coordinates, values)).all():
            raise InvalidInputError("the plane is placed by a number that is not finite; change its expression.")
        if self.center is None or self.normal is None:
            along = [getattr(self, axis) for axis in ALL_AXES]
            normal = np.array([float(each is not None) for each in along])
            return Plane(_numbers((each or 0.0 for each in along), values), normal, math.inf)
        normal = _numbers(self.normal, values)
        radius = math.inf if self.radius is None else float(_numbers([self.radius], values)[0])
        if not normal.any():
            raise InvalidInputError("the plane's normal is zero; give it a direction, such as [1, 0, 0].")
        if radius <= 0:
            raise InvalidInputError(f"the plane's radius is {radius:g}; make it positive, or leave it out.")
        return Plane(_numbers(self.center, values), normal / math.hypot(*normal), radius)


@np.errstate(all="ignore")
def _numbers(measures: Iterable[float | str], values: Mapping[str, float]) -> Floats:
    return np.array([parse(each).evaluate(values) if isinstance(each, str) else each for each in measures], dtype=float)
