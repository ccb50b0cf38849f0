"""The spec of a shape, which a solid, a zone and a channel all have."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, StrictBool, create_model, model_validator

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import substituted
from rocflow.solver.flow.meshes import MESH_KEYS, Faces, Vertices
from rocflow.solver.flow.schema import (
    ByAxis,
    Formula,
    Keyword,
    Measure,
    PositiveCount,
    Schema,
    Triple,
    as_measure,
    later_key,
    require_no_file,
)
from rocflow.solver.flow.sides import ALL_AXES, AXES

MAX_POLYGON_POINTS = 2000
MAX_COPIES = 2000
CASING = "casing"  # the name and the shape of the solid that a flow's channels leave

_PLANAR_KEYS = {  # required, and optional
    "circle": (("center", "radius"), ("spin",)),
    "ellipse": (("center", "radii"), ("rotate",)),
    "rectangle": (("x", "y"), ("rotate",)),
    "polygon": (("points",), ("scale", "rotate", "shift")),
    "plate": (("points",), ("scale", "rotate", "shift")),
    "graph": ((), ("lower", "upper", "x")),
    "path": (("points", "width"), ("bend",)),
}
_SHAPE_KEYS = _PLANAR_KEYS | {
    "box": ((), ALL_AXES),
    "sphere": (("center", "radius"), ()),
    "cylinder": (("from", "to", "radius"), ()),
    "tube": (("points", "radius"), ("bend",)),
    "implicit": (("inside",), ()),
    "mesh": (MESH_KEYS, ("scale", "rotate", "shift")),
    CASING: ((), ()),
}
_IN_PLANE = (
    "center", "radius", "radii", "x", "y", "points", "scale", "rotate", "shift", "lower", "upper", "width", "bend",
)  # fmt: skip
PLACING_KEYS = (*_IN_PLANE, "z", "span", "from", "to", "inside", *MESH_KEYS)

Pair = tuple[Measure, Measure]


def _pair_from_one(value: Any) -> Any:
    return value if value is None or isinstance(value, list | tuple) else (value, value)


def _one_or_two(value: Any) -> Measure | Pair:
    if isinstance(value, list | tuple) and len(value) == 2:
        return as_measure(value[0]), as_measure(value[1])
    return as_measure(value)


def _one_or_three(value: Any) -> Measure | Triple:
    if isinstance(value, list | tuple) and len(value) == 3:
        return as_measure(value[0]), as_measure(value[1]), as_measure(value[2])
    return as_measure(value)


def _list_from_one(value: Any) -> Any:
    return [value] if isinstance(value, dict) else value


def _as_it_is(value: Any) -> Any:
    return value


Radius = Annotated[
    Measure | Pair, PlainValidator(_one_or_two, json_schema_input_type=Measure | Pair), PlainSerializer(_as_it_is)
]
Angles = Annotated[
    Measure | Triple, PlainValidator(_one_or_three, json_schema_input_type=Measure | Triple), PlainSerializer(_as_it_is)
]


class Repeat(Schema):
    """A row of copies."""

    count: PositiveCount = Field(description="With the first")
    step: ByAxis[Measure] = Field(description="From each copy to the next, along the box's axes")


if TYPE_CHECKING:
    _Ends = Schema
else:  # a class cannot have a field called `from`
    _END = (Triple | None, later_key("The centre of a cylinder's end"))
    _Ends = create_model("CylinderEnds", __base__=Schema, **dict.fromkeys(("from", "to"), _END))


def tidied_mesh(data: dict[str, Any]) -> dict[str, Any]:
    """One `scale` stands for three. `triangles`, which takes a file's place in a text, holds vertices and faces."""
    if isinstance(both := data.get("triangles"), dict):
        data = {key: value for key, value in data.items() if key != "triangles"} | both
    return data | {"scale": [data["scale"]] * 3} if isinstance(data.get("scale"), int | float | str) else data


class Shaped(_Ends):
    """Its place and size may be expressions in the parameters."""

    shape: Annotated[
        Literal[
            "circle", "ellipse", "rectangle", "polygon", "plate", "graph", "path", "implicit",
            "box", "sphere", "cylinder", "tube", "mesh", "casing",
        ],
        Keyword,
    ]  # fmt: skip
    center: ByAxis[Measure] | None = None
    radius: Radius | None = Field(None, description="A cylinder with one for each end is a cone")
    radii: Pair | None = None
    x: Pair | None = Field(None, description="A rectangle's, a box's or a graph's [from, to]")
    y: Pair | None = None
    points: Annotated[tuple[ByAxis[Measure], ...], Field(min_length=2, max_length=MAX_POLYGON_POINTS)] | None = None
    scale: Annotated[
        ByAxis[Measure] | None, BeforeValidator(_pair_from_one, json_schema_input_type=ByAxis[Measure] | Measure | None)
    ] = None
    rotate: Angles | None = Field(
        None,
        description="Degrees anticlockwise: about the centre, or for points the origin. A mesh's: about x, y and z",
    )
    shift: ByAxis[Measure] | None = Field(None, description="Moves the points, after `scale` and `rotate`")
    lower: Formula | None = Field(None, description="Of a graph, in x. Default: the box's edge")
    upper: Formula | None = None
    outside: StrictBool = Field(False, description="It is everything outside the shape")
    z: Pair | None = later_key("In a 3-D flow. A box spans the domain along an axis that it leaves out")
    along: Annotated[Literal["x", "y", "z"] | None, Keyword] = later_key(
        "In a 3-D flow: the axis that a planar shape is drawn out along. Default: z"
    )
    span: Pair | None = later_key("Its [from, to] along that axis. Default: the whole box")
    width: Measure | None = later_key("Of a path")
    bend: Measure | None = later_key("The radius of a path's or a tube's corners, at its centre line. Default: 0")
    inside: Formula | None = later_key("Of an implicit shape: in the coordinates, and negative within it")
    vertices: Vertices | None = later_key("Of a mesh")
    faces: Faces | None = later_key("Of a mesh: each triangle's vertices, counted from 0")
    repeat: Annotated[Annotated[tuple[Repeat, ...], Field(max_length=8)] | None, BeforeValidator(_list_from_one)] = (
        later_key("Each row repeats all that those before it made. The copies have one name")
    )

    @model_validator(mode="before")
    @classmethod
    def _has_no_file(cls, data: Any) -> Any:
        is_mesh = isinstance(data, dict) and str(data.get("shape")).strip().lower() == "mesh"
        require_no_file(data, "its vertices and faces" if is_mesh else "its points")
        return tidied_mesh(data) if is_mesh else data

    @model_validator(mode="after")
    def _fits_its_shape(self) -> Self:
        spelt = self._spelt
        required, optional = (tuple(spelt.get(key, key) for key in keys) for keys in _SHAPE_KEYS[self.shape])
        allowed = required + optional + ("along", "span") * self.is_planar
        takes = ", ".join(required + optional) or "no place of its own"
        for key in (*PLACING_KEYS, "along", "spin"):
            if getattr(self, key, None) is not None and key not in allowed:
                raise InvalidInputError(f"the {self.shape} has no '{key}'; it takes {takes}.")
        if missing := [key for key in required if getattr(self, key) is None]:
            raise InvalidInputError(f"the {self.shape} needs '{missing[0]}'; give {' and '.join(required)}.")
        self._require_coordinates()
        if isinstance(self.radius, tuple) and self.shape != "cylinder":
            raise InvalidInputError(f"the {self.shape} has one radius; write a number, or an expression in quotes.")
        if self.shape == "graph" and self.lower is None and self.upper is None:
            raise InvalidInputError("the graph needs 'lower' or 'upper'; the other is then the box's edge.")
        if self.shape == "polygon" and len(self.points or ()) < 3:
            raise InvalidInputError("a polygon needs at least 3 points; a 'plate' takes 2.")
        if self.shape == "plate" and self.outside:
            raise InvalidInputError("a plate has no inside; remove 'outside', or use a polygon.")
        if self.faces and self.vertices and (last := self.faces.array.max()) >= len(self.vertices.array):
            raise InvalidInputError(
                f"a face has the vertex {last}, but there are {len(self.vertices.array)}; count them from 0."
            )
        if self.copies > MAX_COPIES:
            raise InvalidInputError(
                f"repeat makes {self.copies:,} copies, and the limit is {MAX_COPIES:,}; solve one period of the array "
                "between periodic walls, or make it a porous zone."
            )
        if self.repeat and self.shape == "plate":
            raise InvalidInputError("a plate cannot be repeated; draw it as a thin rectangle or a path.")
        if self.repeat and getattr(self, "spin", None) is not None:
            raise InvalidInputError("repeat and spin are both given; draw each circle that spins by itself.")
        return self

    def _require_coordinates(self) -> None:
        count, hint = (2, ", in its own plane") if self.is_planar else (3, "")
        vectors = [("center", self.center), ("scale", self.scale), ("shift", self.shift)]
        for key, vector in (*vectors, *(("every point", each) for each in self.points or ())):
            if vector is not None and len(vector) != count:
                raise InvalidInputError(f"the {self.shape}'s {key} takes {count} coordinates{hint}.")
        if self.rotate is not None and isinstance(self.rotate, tuple) != (self.shape == "mesh"):
            angles = "one angle" if self.is_planar else "three angles: about x, then y, then z"
            raise InvalidInputError(f"the {self.shape}'s rotate takes {angles}.")

    @property
    def copies(self) -> int:
        return math.prod(row.count for row in self.repeat or ())

    @property
    def is_compound(self) -> bool:
        """Whether its outline in a plane may have several rings."""
        return bool(self.repeat) or self.shape in ("path", "implicit", CASING)

    @property
    def is_planar(self) -> bool:
        """In a 3-D flow, such a shape is drawn out along an axis."""
        return self.shape in _PLANAR_KEYS

    @property
    def plane_axes(self) -> tuple[str, ...]:
        """Of a planar shape: the names of its first and its second coordinate."""
        return tuple(axis for axis in ALL_AXES if axis != (self.along or "z"))

    @property
    def ends(self) -> tuple[Triple, Triple]:
        """Of a cylinder."""
        return getattr(self, "from"), getattr(self, "to")  # noqa: B009

    @property
    def _spelt(self) -> dict[str, str]:
        """A planar shape's keys x and y are named for the axes of its plane, unless it keeps them as they are."""
        keeps_them = self.z is None and getattr(self, self.along or "z") is not None
        return {} if keeps_them else dict(zip(AXES, self.plane_axes, strict=True))

    def in_plane(self) -> "Shaped":
        """A planar shape as one in x and y, which stand for its first and its second coordinate."""
        keys = {key: getattr(self, self._spelt.get(key, key)) for key in ("shape", "outside", *_IN_PLANE)}
        curves = {key: substituted(keys[key], {self.plane_axes[0]: "x"}) for key in ("lower", "upper") if keys[key]}
        return Shaped.model_validate(keys | curves)

    @cached_property
    def is_stock(self) -> bool:
        """Whether it is a fixed figure, which is only scaled along the axes and shifted."""
        has_formulas = any(isinstance(each, str) for point in self.points or () for each in point)
        is_fixed = self.shape not in ("plate", "graph") and not self.is_compound
        return is_fixed and self.rotate is None and not has_formulas
