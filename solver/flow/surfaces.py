"""The spec of what bounds a flow: its walls and its solids."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.physical.schema import Material, Value
from rocflow.solver.flow.schema import ByAxis, Coefficient, Formula, Keyword, Schema, later_key, later_table
from rocflow.solver.flow.shapes import Shaped
from rocflow.solver.flow.sides import ALL_SIDES
from rocflow.solver.flow.species import MAX_SPECIES, Permeable

_WALL_WORDS: dict[str, dict[str, Any]] = {"outflow": {"pressure": 0}, "slip": {"slip": True}, "no-slip": {}}
_WALL_WORDS["periodic"] = {"periodic": True}
ONE_KIND_OF_WALL = "a wall takes a velocity, a pressure, a flow_rate or slip; give only one of them."


class Surface(Schema):
    """With `flow.heat`, a surface takes `T`, or `heat_flux` and `transfer`. It is otherwise insulated."""

    T: Formula | None = None
    heat_flux: Formula | None = Field(None, description="Positive into the fluid")
    transfer: Coefficient | None = Field(None, description="Times ambient − T, it is a flux into the fluid")
    ambient: Formula | None = Field(None, description="Beside transfer. Default: 0")
    power: Value | None = later_key("With flow.fluid: the heat that it gives in all, spread evenly")
    w: Formula | None = Field(None, description="Its velocity round the axis, or a 3-D flow's wall's along z")
    species: dict[str, Formula] = later_table("Their values. One that an inflow leaves out is 0", MAX_SPECIES)
    species_flux: dict[str, Formula] = later_table("Into the fluid. Each may read the species and T there", MAX_SPECIES)

    @model_validator(mode="after")
    def _has_one_condition(self) -> Self:
        for key in ("heat_flux", "transfer"):
            if self.T is not None and getattr(self, key) is not None:
                raise InvalidInputError(f"T and {key} are both given; a surface takes one of them.")
        if self.ambient is not None and self.transfer is None:
            raise InvalidInputError("ambient is given without transfer; add transfer, or give T.")
        for name in sorted(self.species.keys() & self.species_flux):
            raise InvalidInputError(f"species and species_flux both give {name}; a surface takes one of them.")
        return self

    @property
    def has_thermal_condition(self) -> bool:
        return self.T is not None or self.heat_flux is not None or self.transfer is not None

    @property
    def heats_conductors(self) -> bool:
        """Whether its thermal condition holds on a conductor that touches it. A solid's flux is for the fluid alone."""
        return self.T is not None

    @property
    def exchanges_heat(self) -> bool:
        return self.transfer is not None and not parse(self.transfer).is_zero


class Wall(Surface):
    """A velocity, a flow rate, a pressure, slip, or a seam. Expressions are in x, y, t and the parameters."""

    u: Formula = "0"
    v: Formula = "0"
    pressure: Formula | None = Field(None, description="Opens the wall in both directions")
    flow_rate: Formula | None = Field(None, description="Developed inflow over its wetted part. It may vary in time")
    slip: StrictBool = False
    periodic: StrictBool = Field(False, description="Joins it to the opposite wall")
    covered: Annotated[Literal["insulated", "held"] | None, Keyword] = later_key(
        "Whether a conductor that covers part of it is insulated there, or held to its thermal condition. "
        "Default: held, but insulated where fluid passes the wall of a physical or a 3-D flow"
    )

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        moves = not (parse(self.u).is_zero and parse(self.v).is_zero)
        if moves + (self.pressure is not None) + (self.flow_rate is not None) + self.slip > 1:
            raise InvalidInputError(ONE_KIND_OF_WALL)
        if self.periodic and (others := self.model_dump(exclude_defaults=True, exclude={"periodic", "flow_rate"})):
            raise InvalidInputError(f"a periodic wall takes only a flow_rate; remove {' and '.join(others)}.")
        return self

    @property
    def heats_conductors(self) -> bool:
        return self.has_thermal_condition and self.covered != "insulated"

    @property
    def holds_velocity(self) -> bool:
        return self.pressure is None and not self.slip and not self.periodic


def _wall_from_word(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    word = value.strip().lower().replace("_", "-").replace(" ", "-")
    if word not in _WALL_WORDS:
        raise InvalidInputError(
            f"{value[:40]!r} is no kind of wall; {suggest(word, _WALL_WORDS)} Or write {{ u = 1 }}."
        )
    return _WALL_WORDS[word]


AnyWall = Annotated[
    Wall, BeforeValidator(_wall_from_word, json_schema_input_type=Wall | Literal["outflow", "slip", "periodic"])
]


_AT_REST = Wall()


class Walls(Schema):
    top: AnyWall = Wall()
    bottom: AnyWall = Wall()
    left: AnyWall = Wall()
    right: AnyWall = Wall()
    back: AnyWall | None = later_key("In a 3-D flow: at z = 0")
    front: AnyWall | None = later_key("In a 3-D flow: at the largest z")

    @model_validator(mode="after")
    def _has_whole_seams(self) -> Self:
        for side in ALL_SIDES:
            wall, other = self.side(side.name), self.side(side.opposite.name)
            is_given = side.opposite.name in self.model_fields_set and getattr(self, side.opposite.name) is not None
            if wall.periodic and not is_given:
                self.__dict__[side.opposite.name] = Wall(periodic=True)
            elif wall.periodic and not other.periodic:
                raise InvalidInputError(
                    f"{side.name} is periodic, but {side.opposite.name} is something else; remove {side.opposite.name}."
                )
            elif wall.periodic and None not in (wall.flow_rate, other.flow_rate) and wall.flow_rate != other.flow_rate:
                raise InvalidInputError(f"{side.name} and {side.opposite.name} are one seam; give it one flow_rate.")
        return self

    def side(self, name: str) -> Wall:
        return getattr(self, name) or _AT_REST


class Solid(Shaped, Surface):
    """A body at rest. Its place and size may be expressions in the parameters."""

    material: str | Material | None = later_key("With flow.fluid: a name, or its properties. Heat then passes through")
    spin: Formula | None = Field(None, description="A circle's anticlockwise angular velocity")
    conductivity: Formula | None = Field(None, description="Over the fluid's. Heat then passes through it")
    heat_capacity: Formula | None = Field(None, description="Beside conductivity: its ρc over the fluid's. Default: 1")
    source: Formula | None = Field(None, description="Beside conductivity: in the units of heat.source")
    conduction: Formula | ByAxis[Formula] | None = later_key(
        "In place of conductivity: its own over the fluid's ρc. It may read T, or be one for each axis"
    )
    contact_resistance: Coefficient | None = later_key("Against other conductors: the jump in T over the heat flux")
    permeable: dict[str, Permeable] = later_table("The species that spread through it", MAX_SPECIES)
    permeance: dict[str, Coefficient] = later_table("Of a plate: a species' flux over its jump across it", MAX_SPECIES)

    @model_validator(mode="after")
    def _conducts_or_has_a_condition(self) -> Self:
        if self.conductivity is not None and self.conduction is not None:
            raise InvalidInputError("conductivity and conduction are both given; keep one of them.")
        if not self.conducts:
            for key in ("heat_capacity", "source", "contact_resistance"):
                if getattr(self, key) is not None:
                    raise InvalidInputError(f"{key} is given without conductivity; add conductivity, or remove it.")
            return self
        for key in ("T", "heat_flux", "transfer", "spin"):
            if getattr(self, key) is not None:
                cure = "remove one of them" if key == "spin" else "heat it by a source, or by a wall that it covers"
                raise InvalidInputError(f"conductivity and {key} are both given; {cure}.")
        if self.shape == "plate":
            raise InvalidInputError("a plate has no inside to conduct; draw it as a thin rectangle.")
        return self

    @model_validator(mode="after")
    def _passes_each_species_one_way(self) -> Self:
        if self.permeable and self.shape == "plate":
            raise InvalidInputError("a plate has no inside to be permeable; give it a permeance.")
        if self.permeance and self.shape != "plate":
            raise InvalidInputError("permeance is for a plate; make this solid permeable.")
        if self.permeable and self.spin is not None:
            raise InvalidInputError("permeable and spin are both given; remove one of them.")
        for name in sorted(self.permeable.keys() & {*self.species, *self.species_flux}):
            raise InvalidInputError(f"it is permeable to {name}, so it takes no value or flux of {name}; remove one.")
        for name in sorted(self.permeance.keys() & self.species):
            raise InvalidInputError(f"permeance and species both give {name}; remove one of them.")
        return self

    @property
    def conducts(self) -> bool:
        return self.conductivity is not None or self.conduction is not None

    @property
    def resists_contact(self) -> bool:
        return self.contact_resistance is not None and not parse(self.contact_resistance).is_zero

    @property
    def conditions(self) -> dict[str, str]:
        """What it sets on its surface, by key. Without any, it is at rest and insulated."""
        return self.model_dump(include={*Surface.model_fields, "spin"}, exclude_none=True)
