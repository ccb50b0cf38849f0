"""The spec of a patch, and the *parts* that patches divide the walls into."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.schema import Keyword, Measure, as_measure, later_key
from rocflow.solver.flow.sides import ALL_AXES, ALL_SIDES, ALL_VELOCITIES, Side
from rocflow.solver.flow.surfaces import Wall

MAX_PATCHES = 32
PATCH_PLACING_KEYS = (*ALL_AXES, "center", "radius")
ON_EDGE = 1e-9  # of a side of the box: what is nearer to its end lies on it


def _coordinates(value: Any) -> Measure | tuple[Measure, ...]:
    return tuple(map(as_measure, value)) if isinstance(value, list | tuple) else as_measure(value)


_Point = Measure | tuple[Measure, ...]
_Center = Annotated[
    _Point, PlainValidator(_coordinates, json_schema_input_type=_Point), PlainSerializer(lambda value: value)
]


def measured(measure: Measure, values: Mapping[str, Any]) -> Any:
    """The values may be columns."""
    return parse(measure).evaluate(values) if isinstance(measure, str) else measure


class Patch(Wall):
    """Part of a wall, with conditions of its own. It takes none of that wall's: without any, it is at rest."""

    wall: Annotated[Literal["left", "right", "bottom", "top", "back", "front"], Keyword]
    x: tuple[Measure, Measure] | None = later_key("From and to. A range that is left out spans the wall")
    y: tuple[Measure, Measure] | None = later_key("From and to")
    z: tuple[Measure, Measure] | None = later_key("From and to")
    center: _Center | None = later_key("In place of ranges: a point of the wall, or its coordinates along the wall")
    radius: Measure | None = later_key("Beside center: of a disc, or in two dimensions half of a length")
    periodic: Literal[False] = Field(False, exclude=True, description="A patch cannot be a seam")

    @model_validator(mode="before")
    @classmethod
    def _is_no_seam(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("periodic"):
            raise InvalidInputError("only a whole wall can be periodic; remove periodic.")
        return data

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        given = {key for key in PATCH_PLACING_KEYS if getattr(self, key) is not None}
        if (across := ALL_AXES[self.side.axis]) in given:
            raise InvalidInputError(
                f"the {self.wall} wall lies at one {across}; give ranges along it, and no {across}."
            )
        if given != {"center", "radius"} and not (given and given <= {*ALL_AXES}):
            example = ALL_AXES[self.side.axis == 0]
            raise InvalidInputError(f"give it either ranges, such as {example} = [0, 1], or a center and a radius.")
        return self

    @property
    def side(self) -> Side:
        return next(side for side in ALL_SIDES if side.name == self.wall)

    @property
    def given_center(self) -> tuple[Measure, ...]:
        """With as many entries as the spec has."""
        if self.center is None:
            return ()
        return self.center if isinstance(self.center, tuple) else (self.center,)

    def center_along(self, dimension: int) -> dict[int, Measure]:
        """By each axis that its wall runs along. It is empty for a patch that has ranges."""
        axes = [axis for axis in range(dimension) if len(self.given_center) == dimension or axis != self.side.axis]
        return {axis: each for axis, each in zip(axes, self.given_center, strict=False) if axis != self.side.axis}

    def spans(self, values: Mapping[str, Any], size: Sequence[Any]) -> list[tuple[Any, Any]]:
        """From and to along each axis, in a box of this size. Across its wall, it has the whole box."""
        spans = [(0.0, side) for side in size]
        for axis, name in enumerate(ALL_AXES):
            if (ends := getattr(self, name)) is not None:
                spans[axis] = measured(ends[0], values), measured(ends[1], values)
        for axis, coordinate in self.center_along(len(size)).items():
            middle, radius = measured(coordinate, values), measured(self.radius or 0.0, values)
            is_first = np.abs(middle) <= ON_EDGE * size[axis]  # an edge through its centre halves it
            is_last = np.abs(middle - size[axis]) <= ON_EDGE * size[axis]
            spans[axis] = middle - np.where(is_first, 0, radius), middle + np.where(is_last, 0, radius)
        return spans


@dataclass(frozen=True, eq=False)
class WallPart:
    """A patch, or all that the patches leave of a wall."""

    name: str
    place: str  # in the spec
    number: int  # among the surfaces
    side: Side
    spec: Wall

    @property
    def is_patch(self) -> bool:
        return isinstance(self.spec, Patch)

    @property
    def normal_place(self) -> str:
        """That of the velocity through it."""
        return f"{self.place}.{ALL_VELOCITIES[self.side.axis]}"

    @property
    def tangential_place(self) -> str:
        """In two dimensions."""
        return f"{self.place}.{ALL_VELOCITIES[self.side.along]}"

    @property
    def pressure_place(self) -> str:
        return f"{self.place}.pressure"

    @property
    def is_open(self) -> bool:
        return self.spec.pressure is not None

    @property
    def is_crossed(self) -> bool:
        """Whether it gives a velocity through itself."""
        moves = not parse(getattr(self.spec, ALL_VELOCITIES[self.side.axis]) or "0").is_zero
        return not self.spec.periodic and (moves or self.spec.flow_rate is not None)

    @property
    def lets_through(self) -> bool:
        """Whether fluid may enter or leave the box there."""
        return self.is_open or self.is_crossed
