"""The keys of one flow: its box, surfaces, forces, heat and time."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.channels import MAX_CHANNELS, Channel, with_casing
from rocflow.solver.flow.curves import Curve
from rocflow.solver.flow.expressions import Expression, canonical_name, parse
from rocflow.solver.flow.patches import MAX_PATCHES, Patch, WallPart
from rocflow.solver.flow.physical.record import Physical
from rocflow.solver.flow.physical.schema import Fluid, Resolved, Value
from rocflow.solver.flow.schema import (
    ByAxis,
    Cells,
    Coefficient,
    Formula,
    Keyword,
    Length,
    Measure,
    Number,
    Positive,
    Schema,
    later_key,
    later_table,
    whole,
)
from rocflow.solver.flow.sections import MAX_SECTIONS, Section
from rocflow.solver.flow.shapes import PLACING_KEYS, Shaped
from rocflow.solver.flow.sides import ALL_AXES, ALL_SIDES, ALL_VELOCITIES, Side, dimension_of
from rocflow.solver.flow.species import MAX_REACTIONS, MAX_SPECIES, Reaction, Species
from rocflow.solver.flow.surfaces import Solid, Surface, Walls
from rocflow.solver.flow.units import FlowUnits
from rocflow.solver.flow.zones import MAX_ZONES, Force, Zone

MAX_SOLIDS = 32
# Of the grid's layout and the scheme. It rises with any release in which they give another discrete solution.
EDITION = 4
IDENTIFIER = re.compile(r"[^\W\d]\w{0,31}")
_NAMED = {"solids": "solid", "zones": "zone", "sections": "section", "patches": "patch"}
_DEFAULT_VISCOSITY = "1 / Re"
_FEWEST_CELLS = {2: (32, 32), 3: (16, 16, 16)}
_LOAD = re.compile(r"(zones\.\w+\.)?force\.[xy]|(walls|patches)\.\w+\.pressure|heat\.reference")
# The keys whose values are no expressions.
WORDS = ("equations", "coordinates", "shape", "covered", "transport", "equation", "zone", "along", "wall")
FLOW_VALUES = ("T", "u", "v", "shear_rate")  # that a source may read, unless a parameter has the name
PLACING = re.compile(
    rf"(size|(solids|zones|channels|patches)\.\w+\.({'|'.join(PLACING_KEYS)}|repeat\[\d\]\.step))(\[\d+\])*"
)
SOURCE = re.compile(r"(heat|(zones|species)\.\w+)\.source|reactions\.\w+\.rate")
PROPERTY = re.compile(r"viscosity|(heat|species\.\w+)\.diffusivity")  # of the fluid, and it may vary
CONDUCTION = re.compile(r"solids\.\w+\.conduction(\[\d\])?")
OF_A_SOLID = re.compile(r"solids\.\w+\.(conductivity|heat_capacity|permeable\.\w+\.\w+)")  # each is positive
SPECIES_FLUX = re.compile(r"(walls|solids|patches)\.\w+\.species_flux\.\w+")


def reads_the_flow(place: str) -> bool:
    return any(each.fullmatch(place) for each in (PROPERTY, SOURCE, CONDUCTION, SPECIES_FLUX))


class Heat(Schema):
    """A temperature or a concentration T, carried by the flow."""

    diffusivity: Formula = Field(description="It may read x, y, T and the species")
    source: Formula = Field("0", description="It may also read T, the species, u, v and shear_rate")
    buoyancy: Force = Field(Force(), description="Times T − reference, it is added to the force")
    reference: Formula | None = later_key("The T at which there is no buoyancy. Default: 0")
    transport: Annotated[Literal["central", "bounded"] | None, Keyword] = later_key(
        "With bounded, T stays within its bounds on any grid, as a species does. Default: central; in 3-D, bounded"
    )


class Initial(Schema):
    """The state at t = 0."""

    u: Formula = "0"
    v: Formula = "0"
    w: Formula = "0"
    T: Formula = "0"
    species: dict[str, Formula] = later_table("Their values. One that is left out is 0", MAX_SPECIES)


class Time(Schema):
    """Makes the flow unsteady."""

    step: Length
    end: Positive
    order: Annotated[int, Field(strict=True, ge=1, le=2), BeforeValidator(whole)] = Field(
        1, description="1: backward Euler; 2: BDF2"
    )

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


class Placement(NamedTuple):
    """Which of a flow's grids to use. It is no part of the spec."""

    reference_values: tuple[tuple[str, float], ...] = ()  # the grid is laid out for these, and moves away from them
    cut_at: tuple[tuple[str, float], ...] = ()  # if given, the grid moves to these values, and is cut anew there
    coarsening: int = 1  # only every such line is kept
    shadowed: tuple[str, ...] = ()  # those of FLOW_VALUES that are the names of parameters
    typical: tuple[tuple[str, float], ...] = ()  # of what a viscosity that varies reads
    spans: tuple[tuple[str, float], ...] = ()  # about how far each bounded scalar ranges; 0 if that is not known
    inflows: tuple[str, ...] = ()  # with species: the places of the walls whose given velocity lets fluid in
    slowest_rate: float = math.inf  # of the typical shear rates in a model's ranges
    gives_stress: bool = False  # every open wall gives p − viscosity · ∂u/∂n, the other usual condition
    edition: int = EDITION  # a stored model keeps the one that it was trained with
    physical: Physical | None = None  # if its spec has a fluid
    curves: tuple[Curve, ...] = ()  # that its expressions call. They go with it to any other process


def _steady_word(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() != "steady":
        raise InvalidInputError('write "steady", or expressions such as { u = "y", v = 0 }.')
    return "steady" if isinstance(value, str) else value if value is None else Initial.model_validate(value)


class FlowKeys(Schema):
    """What a `Flow` is given, and what follows from that alone."""

    equations: Annotated[Literal["stokes", "navier-stokes"], Keyword] = "navier-stokes"
    coordinates: Annotated[Literal["planar", "axisymmetric"], Keyword] = Field(
        "planar", description="If axisymmetric, x runs along the axis, y is the radius, and the bottom wall is the axis"
    )
    grid: ByAxis[Cells] | None = Field(None, description="Cells along each axis. Default: as many as `accuracy` needs")
    accuracy: Annotated[Number, Field(ge=1e-5, le=0.2)] | None = Field(
        None,
        description="Without a grid: the largest grid_error wanted in velocity and T. Default: 0.005; in 3-D, 0.02",
    )
    size: ByAxis[Measure] = Field((1.0, 1.0), description="Three entries make the flow 3-D")
    stretch: Annotated[Number, Field(ge=1, le=1000)] | None = Field(
        None, description="About the largest cell over the smallest. Default: 1, or with solids what serves best"
    )
    viscosity: Formula | None = Field(
        None, description="Kinematic. It may read x, y, T, the species and shear_rate. Default: 1 / Re"
    )
    walls: Walls = Walls()
    solids: dict[str, Solid] = Field({}, max_length=MAX_SOLIDS)
    zones: dict[str, Zone] = Field({}, max_length=MAX_ZONES)
    channels: dict[str, Channel] = later_table("The fluid is their union, and the rest is the casing", MAX_CHANNELS)
    casing: dict[str, Any] | None = later_key("With channels: a solid's keys, without a shape. It joins the solids")
    sections: dict[str, Section] = Field({}, max_length=MAX_SECTIONS, description="Lines or planes to read over")
    patches: dict[str, Patch] = later_table("Parts of the walls that have conditions of their own", MAX_PATCHES)
    force: Force = Force()
    resistance: Coefficient = Field("0", description="Darcy's: times the velocity, it is taken from the force")
    inertial_resistance: Coefficient = Field("0", description="Forchheimer's: the same, times the speed too")
    heat: Heat | None = None
    species: dict[str, Species] = later_table("Concentrations that the flow carries", MAX_SPECIES)
    reactions: dict[str, Reaction] = later_table("Between the species", MAX_REACTIONS)
    time: Time | None = None
    initial: Annotated[Initial | Literal["steady"] | None, BeforeValidator(_steady_word)] = Field(
        None, description="Unsteady: the state at t = 0. Default: rest"
    )
    units: FlowUnits = FlowUnits()
    fluid: str | Fluid | None = later_key("A name, or its properties. It makes the spec physical: its units convert")
    gravity: list[Value] | None = later_key("With a fluid: a vector, which gives it buoyancy")
    depth: Value | None = later_key("With a fluid, of a planar flow: flow rates, powers and forces are then totals")
    permeability: Value | None = later_key("With a fluid: in place of resistance")
    resolved: Resolved | None = later_key("With a fluid: written by rocflow")
    _placement: Placement = PrivateAttr(Placement())

    @model_validator(mode="before")
    @classmethod
    def _has_cells_by_axis(cls, data: Any) -> Any:
        """One number stands for all."""
        if isinstance(data, dict) and isinstance(grid := data.get("grid"), int | float) and not isinstance(grid, bool):
            return data | {"grid": (grid,) * dimension_of(data.get("size"))}
        return data

    @model_validator(mode="before")
    @classmethod
    def _has_casing(cls, data: Any) -> Any:
        return with_casing(data) if isinstance(data, dict) else data

    @field_validator("size")
    @classmethod
    def _is_a_box(cls, size: tuple[Measure, ...]) -> tuple[Measure, ...]:
        if not all(isinstance(side, str) or 1e-30 <= side <= 1e30 for side in size):
            sides = "the width and the height" if len(size) == 2 else "all three sides"
            raise InvalidInputError(f"{sides} must be positive, from 1e-30 to 1e30.")
        return size

    @field_validator(*_NAMED)
    @classmethod
    def _has_usable_names(cls, named: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        sides = ALL_SIDES[: 2 * dimension_of(info.data.get("size"))]
        kind, taken = _NAMED[str(info.field_name)], {side.name: "wall" for side in sides}
        taken |= {canonical_name(name): other for key, other in _NAMED.items() for name in info.data.get(key, ())}
        for name in named:
            if not IDENTIFIER.fullmatch(name):
                raise InvalidInputError(f"{name[:40]!r} cannot name a {kind}; use up to 32 letters, digits and '_'.")
            if other := taken.get(canonical_name(name)):
                raise InvalidInputError(f"'{name}' is the name of a {other}; give the {kind} another.")
        if len({canonical_name(name) for name in named}) < len(named):
            raise InvalidInputError(f"two {info.field_name} have names that expressions cannot tell apart; rename one.")
        return named

    @property
    def dimension(self) -> int:
        return len(self.size)

    @property
    def sides(self) -> tuple[Side, ...]:
        return ALL_SIDES[: 2 * len(self.size)]

    @property
    def axes(self) -> tuple[str, ...]:
        return ALL_AXES[: len(self.size)]

    @property
    def velocities(self) -> tuple[str, ...]:
        """Along its axes."""
        return ALL_VELOCITIES[: len(self.size)]

    @property
    def in_sources(self) -> tuple[str, ...]:
        """What a source may read of the flow, besides the species."""
        return FLOW_VALUES if len(self.size) == 2 else (*FLOW_VALUES, "w")

    @property
    def in_viscosity(self) -> tuple[str, ...]:
        return *self.axes, "T", "shear_rate", *self.species

    def source_reads(self, name: str) -> bool:
        sources = [self.heat.source, *(zone.source for zone in self.zones.values())] if self.heat else []
        return any(name in parse(text).names for text in sources)

    @property
    def source_reads_t(self) -> bool:
        return "T" in self.flow_values and self.source_reads("T")

    @property
    def flow_values(self) -> frozenset[str]:
        """The names that mean the flow's own values in a source."""
        return frozenset((*self.in_sources, *self.species)).difference(self._placement.shadowed)

    @property
    def viscosity_reads(self) -> frozenset[str]:
        return self.read_by(self.viscosity or "0")

    def read_by(self, text: str) -> frozenset[str]:
        """Those of the coordinates, T, the species and the shear rate with which a property varies."""
        return parse(text).names & {*self.in_viscosity}.difference(self._placement.shadowed)

    @property
    def bounded(self) -> list[str]:
        """The scalars that are transported within their bounds."""
        default = "bounded" if self.dimension == 3 else "central"
        return ["T"] * bool(self.heat and (self.heat.transport or default) == "bounded") + [*self.species]

    def knowing(self, parameters: Collection[str]) -> Self:
        """The same flow, in whose sources and viscosity these names are parameters."""
        return self.placed(shadowed=tuple(name for name in self.in_sources if name in parameters))

    def surfaces(self) -> dict[str, Surface]:
        """The walls, the solids and then the patches, each under its place in the spec."""
        walls = {side.place: self.walls.side(side.name) for side in self.sides}
        solids = {f"solids.{name}": solid for name, solid in self.solids.items()}
        return {**walls, **solids, **{f"patches.{name}": patch for name, patch in self.patches.items()}}

    @property
    def wall_parts(self) -> list[WallPart]:
        """The walls, and then the patches."""
        walls = [WallPart(side.name, side.place, side.number, side, self.walls.side(side.name)) for side in self.sides]
        patches = enumerate(self.patches.items(), len(walls) + len(self.solids))
        return walls + [WallPart(name, f"patches.{name}", k, patch.side, patch) for k, (name, patch) in patches]

    def side_of(self, surface: int) -> Side | None:
        """That which the surface with this number lies on; None for a solid."""
        sides = [*self.sides, *[None] * len(self.solids), *(patch.side for patch in self.patches.values())]
        return sides[surface]

    @property
    def wall_numbers(self) -> list[int]:
        """Those of the `wall_parts` among the surfaces."""
        walls, first = 2 * len(self.size), 2 * len(self.size) + len(self.solids)
        return [*range(walls), *range(first, first + len(self.patches))]

    def shapes(self) -> dict[str, Shaped]:
        """The solids and then the zones, likewise."""
        solids = {f"solids.{name}": solid for name, solid in self.solids.items()}
        return {**solids, **{f"zones.{name}": zone for name, zone in self.zones.items()}}

    def drawn_shapes(self) -> dict[str, Shaped]:
        """With the channels too, which are the casing's shape."""
        return self.shapes() | {f"channels.{name}": channel for name, channel in self.channels.items()}

    @property
    def cells(self) -> tuple[int, ...]:
        """Along each axis. Until a grid is chosen, about the fewest that it will have."""
        return self.grid or _FEWEST_CELLS[self.dimension]

    @property
    def surface_names(self) -> list[str]:
        return [side.name for side in self.sides] + [*self.solids, *self.patches]

    @property
    def conductors(self) -> list[str]:
        """The names of the solids that heat passes through."""
        return [name for name, solid in self.solids.items() if solid.conducts]

    @property
    def is_round(self) -> bool:
        return self.coordinates == "axisymmetric"

    @property
    def has_swirl(self) -> bool:
        if not self.is_round:
            return False
        is_turning = isinstance(self.initial, Initial) and not parse(self.initial.w).is_zero
        return is_turning or any(each.w is not None for each in self.surfaces().values())

    @property
    def disturbances(self) -> str | None:
        """Those whose growth can be found, if they are not all that the real flow has in its plane."""
        kinds = "axisymmetric " * self.is_round + "disturbances" + " that repeat with the box" * any(self.periodic)
        return kinds if self.is_round or any(self.periodic) else None

    @property
    def periodic(self) -> tuple[bool, ...]:
        """Along each axis."""
        planar = self.walls.left.periodic, self.walls.bottom.periodic
        return planar if len(self.size) == 2 else (*planar, self.walls.side("back").periodic)

    @property
    def pumped_sides(self) -> list[Side]:
        """The periodic walls that give a flow rate, one for each seam."""
        giving = [
            side for side in self.sides if (wall := self.walls.side(side.name)).periodic and wall.flow_rate is not None
        ]
        return [side for side in giving if not (side.is_far and side.opposite in giving)]

    @property
    def revolution(self) -> float:
        """A round flow's scheme is for one radian, and its totals are this many times that."""
        return math.tau if self.is_round else 1.0

    @property
    def is_open(self) -> bool:
        return any(part.is_open for part in self.wall_parts)

    @property
    def is_buoyant(self) -> bool:
        return bool(self.buoyant)

    @property
    def buoyant(self) -> list[str]:
        """The scalars that make a force."""
        forces = {"T": self.heat.buoyancy} if self.heat else {}
        forces |= {name: each.buoyancy for name, each in self.species.items()}
        return [name for name, force in forces.items() if not force.is_zero]

    @property
    def starts_under_load(self) -> bool:
        """From rest, but with a force or an open wall's pressure, so that it has a pressure at t = 0."""
        loads = (each for place, each in self.expressions().items() if _LOAD.fullmatch(place))
        is_from_rest = self.time is not None and self.initial is None and self._placement.edition >= 3
        return is_from_rest and not all(each.is_zero for each in loads)

    def texts(self) -> dict[str, str]:
        """Every expression, under its place in the spec, such as `walls.top.u`."""
        return dict(_texts(self, "")) | {"viscosity": self.viscosity or _DEFAULT_VISCOSITY}

    def expressions(self) -> dict[str, Expression]:
        return {place: parse(text) for place, text in self.texts().items()}

    def used_names(self, places: re.Pattern[str] | None = None) -> set[str]:
        """Of parameters and coordinates."""
        names: set[str] = set()
        for place, expression in self.expressions().items():
            if places is None or places.fullmatch(place):
                names |= expression.tree.names - (self.flow_values if reads_the_flow(place) else set())
        return names

    def shape_names(self) -> set[str]:
        """The parameters that move the box, a solid, a zone or a patch."""
        return self.used_names(PLACING)

    @property
    def placement(self) -> Placement:
        return self._placement

    @property
    def physical(self) -> Physical | None:
        return self._placement.physical

    def placed(self, **changes: Any) -> Self:
        flow = self.model_copy()
        flow._placement = self._placement._replace(**changes)
        return flow

    def shape_values(self, values: Mapping[str, float]) -> tuple[tuple[str, float], ...]:
        names = self.shape_names()
        return tuple((name, value) for name, value in values.items() if name in names)

    def coarsened(self) -> Self:
        """On every second line of the grid."""
        return self.placed(coarsening=2 * self._placement.coarsening)


def _texts(item: Any, place: str) -> Iterator[tuple[str, str]]:
    if isinstance(item, Schema | dict):
        for key, value in dict(item).items():
            if value is None:
                continue
            is_word = key in WORDS and not isinstance(value, Schema)
            if not is_word and not isinstance(value, FlowUnits) and (key, value) != ("initial", "steady"):
                yield from _texts(value, f"{place}.{key}" if place else key)
    elif isinstance(item, tuple):
        for k, value in enumerate(item):  # most points are only numbers
            if not (isinstance(value, tuple) and type(value[0]) is type(value[1]) is type(value[-1]) is float):
                yield from _texts(value, f"{place}[{k}]")
    elif isinstance(item, str):
        yield place, item
