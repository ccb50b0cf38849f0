"""The shapes of responses. Answers are written without them, for speed; the tests hold the two together."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from rocflow.app.api.problems import Problem
from rocflow.models_store.jobs import Job
from rocflow.models_store.models import Record
from rocflow.solver.core.report import FieldErrors, History, Summary
from rocflow.solver.flow.schema import Schema
from rocflow.solver.flow.spec import Spec

Value = float | None  # null inside a solid
Matrix = list[list[Value]] | list[list[list[Value]]]
Vector = tuple[float, float, float]
Rings = dict[str, list[list[tuple[float, float]]]]


class Streamline(Schema):
    level: float | None = Field(None, description="Of ψ, in two dimensions")
    points: list[tuple[float, float]] | list[Vector]


class Vortex(Schema):
    x: float
    y: float
    psi: float
    vorticity: float


class SummaryValues(Schema):
    kinetic_energy: float
    psi_min: float | None = Field(None, description="In two dimensions")
    psi_max: float | None = None


class Probes(Schema):
    """Each species has a list under its name."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, list[Value]] = Field(init=False)

    u: list[Value]
    v: list[Value]
    p: list[Value]
    T: list[Value] | None = None
    w: list[Value] | None = None


class SurfaceValues(Schema):
    """Over the wetted part: per unit depth, for a whole revolution, or in all. The means are null if no part is wet.

    Each species adds `mean_NAME`, and `flow_NAME`: all of it that enters the fluid there.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Value] = Field(init=False)

    force_x: float = Field(description="Of the fluid on the surface")
    force_y: float
    force_z: float | None = Field(None, description="In 3-D")
    torque: float | None = Field(
        None, description="In 2-D: anticlockwise, about the surface's centre; or about the axis, along w"
    )
    torque_x: float | None = Field(None, description="In 3-D")
    torque_y: float | None = None
    torque_z: float | None = None
    flow_rate: float = Field(description="Positive into the fluid")
    mean_pressure: Value
    heat_flow: Value = Field(None, description="By conduction, positive into the fluid")
    mean_T: Value = None
    pressure_gradient: Value = Field(None, description="Of a periodic wall that gives a flow_rate")


class SectionValues(Schema):
    """Each species adds `mean_NAME`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Value] = Field(init=False)

    flow_rate: Value = Field(description="To the right of a line's direction, or along a plane's normal")
    mean_pressure: Value
    mean_T: Value = None


class MassBalance(Schema):
    flow: dict[str, Value] = Field(description="What enters through each wall")
    left_over: Value = Field(description="The sum of all that enters. In time, it is the rate at which that is stored")


class HeatBalance(MassBalance):
    conduction: dict[str, Value] = Field(description="From each wall, and each solid that does not conduct")
    sources: dict[str, Value] | None = Field(None, description="Under `heat`, `zones.NAME`, `reactions.NAME` and so on")


class Balances(Schema):
    """Of the fluid and the solids that conduct, together. Each species has one under its name, as heat does."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, HeatBalance] = Field(init=False)

    mass: MassBalance
    heat: HeatBalance | None = None


class Profile(Schema):
    """By station. A surface has the stress and the flux, a section the velocities, and both any species."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, list[Value]] = Field(init=False)

    s: list[float] = Field(description="Toward rising x or y on a wall, anticlockwise on a solid, or from `from`")
    x: list[float]
    y: list[float]
    p: list[Value]
    T: list[Value] | None = None
    u: list[Value] | None = None
    v: list[Value] | None = None
    w: list[Value] | None = None
    shear_stress: list[Value] | None = Field(None, description="Of the fluid on the surface, toward rising s")
    heat_flux: list[Value] | None = Field(None, description="Into the fluid")


class OverTime(Schema):
    statistics: dict[str, Value]


class Numbers(Schema):
    probes: Probes | None = None
    summary: SummaryValues | None = None
    surfaces: dict[str, SurfaceValues | SectionValues] | None = None
    balances: Balances | None = None
    quantities: dict[str, Value] | None = None


class Frame(Numbers):
    """The outputs that were asked for. Fields are indexed [y][x] or [z][y][x]. A species has its own name."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Matrix] = Field(init=False)

    t: float | None
    u: Matrix | None = None
    v: Matrix | None = None
    p: Matrix | None = None
    psi: Matrix | None = None
    vorticity: Matrix | None = None
    T: Matrix | None = None
    w: Matrix | None = Field(None, description="The velocity along z, or round the axis")
    streamlines: list[Streamline] | None = None
    vortices: list[Vortex] | None = None
    profiles: dict[str, Profile] | None = None
    gradient: dict[str, Numbers] | None = None
    uncertainty: Numbers | None = Field(None, description="Absolute error bars for the plain values, from all causes")
    extrapolated: Numbers | None = Field(None, description="The best guess at the true values")


class Axes(Schema):
    """A slice has only its own two."""

    x: list[float] | None = Field(None, description="Cell centres")
    y: list[float] | None = None
    z: list[float] | None = None
    x_slice: list[float] | None = Field(None, description="Of a slanted slice or a disc, from its origin")
    y_slice: list[float] | None = None
    x_nodes: list[float] | None = Field(None, description="Cell edges, in the staggered layout")
    y_nodes: list[float] | None = None
    z_nodes: list[float] | None = None


class SlicePlace(Schema):
    """The point at (a, b) of its axes is origin + a directions[0] + b directions[1]."""

    center: Vector
    normal: Vector
    radius: float | None = None
    axes: tuple[str, str] = Field(description="The keys of grid. The fields are indexed by the second, then the first")
    origin: Vector
    directions: tuple[Vector, Vector]


class Outlines(Schema):
    """Closed rings in a slice's own coordinates. Those of holes wind clockwise."""

    solids: Rings
    zones: Rings


class Mesh(Schema):
    vertices: list[Vector]
    faces: list[tuple[int, int, int]] = Field(description="Anticlockwise, as seen from outside the solid")


class Judged(Schema):
    cells: tuple[int, int] | tuple[int, int, int] = Field(description="Of the grid, along each axis")
    size: Vector | None = Field(None, description="Of a 3-D flow's box")
    grid_error: FieldErrors | None = Field(
        description="The full solver on this grid and time step against the true flow: mean error over mean magnitude"
    )
    stable: bool | None = Field(description="Whether small disturbances of a steady flow die out")
    stable_against: str | None = Field(None, description="The disturbances that `stable` considers, if not all")
    reynolds: float | None = Field(
        None,
        description="The largest of any opening: mean speed × hydraulic diameter ÷ viscosity. "
        "In a closed box, from the peak speed and the shorter side",
    )
    periodic: list[Literal["x", "y", "z"]] | None = Field(None, description="The axes along which everything repeats")
    coordinates: Literal["axisymmetric"] | None = Field(None, description="Then y is the radius")
    warnings: list[str]
    solids: dict[str, list[tuple[float, float]]] | None = Field(None, description="Each solid's outline")
    conducting: list[str] | None = Field(None, description="The solids inside which T has values")
    permeable: dict[str, list[str]] | None = Field(None, description="The same for each species")
    outside: list[str] | None = Field(None, description="The solids that are everything outside their outline")
    zones: dict[str, list[tuple[float, float]]] | None = Field(None, description="Each zone's outline")
    sections: dict[str, list[tuple[float, float]]] | None = Field(None, description="Each section's two ends")
    patches: dict[str, list[tuple[float, float]]] | None = Field(None, description="Each patch's two ends")


class Answer(Judged):
    model: str | None
    version: int | None
    solver: Literal["rom", "fom"]
    parameters: dict[str, float]
    error_estimate: FieldErrors | None = Field(
        description="Against the full solver on the same grid: an estimate, not a bound, and without the grid's error"
    )
    grid: Axes | None = None
    slice: SlicePlace | None = None
    outlines: Outlines | None = None
    meshes: dict[str, Mesh] | None = Field(None, description="The surface of each solid of a 3-D flow")
    frames: list[Frame]
    statistics: dict[str, Value] | None = None
    uncertainty: OverTime | None = Field(None, description="The error bars of the statistics")
    extrapolated: OverTime | None = None
    gradient: dict[str, OverTime] | None = None
    units: dict[str, dict[str, str]] | None = Field(
        None, description="Those that the spec gives, under flow, parameters, quantities and statistics"
    )


class Checked(Judged):
    parameters: dict[str, float] = Field(description="The centre of the ranges")
    grid: Axes
    bounds: dict[str, tuple[Vector, Vector]] | None = Field(None, description="In 3-D: each solid's extreme corners")
    lines: list[int | None] = Field(description="The line of each warning, for a spec that was sent as text")
    spec: Spec


class Failure(Schema):
    error: Problem


class BatchAnswer(Schema):
    results: list[Answer | Failure]


class ModelInfo(Summary):
    name: str
    version: int
    versions: list[int]
    created_at: datetime
    spec: Spec
    warnings: list[str]

    @classmethod
    def of(cls, record: Record, versions: list[int]) -> "ModelInfo":
        who = {"name": record.name, "version": record.version, "created_at": record.created_at, "spec": record.spec}
        return cls(**dict(record.summary), **who, versions=versions, warnings=record.summary.all_warnings())


class ModelList(BaseModel):
    models: list[ModelInfo]


class TrainingHistory(History):
    name: str
    version: int


class PresetList(BaseModel):
    presets: list[Spec]


class JobList(BaseModel):
    jobs: list[Job]


class Health(BaseModel):
    status: Literal["ok"] = "ok"
