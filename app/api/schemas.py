"""The shapes of responses. Answers are written without them, for speed; the tests hold the two together."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from app.api.problems import Problem
from models_store.jobs import Job
from models_store.models import Record
from solver.flow.spec import Schema, Spec
from solver.roc.report import FieldErrors, History, Summary

Matrix = list[list[float]]


class Streamline(Schema):
    level: float
    points: list[tuple[float, float]]


class Vortex(Schema):
    x: float
    y: float
    psi: float
    vorticity: float


class SummaryValues(Schema):
    kinetic_energy: float
    psi_min: float
    psi_max: float


class Probes(Schema):
    u: list[float]
    v: list[float]
    p: list[float]


class Numbers(Schema):
    probes: Probes | None = None
    summary: SummaryValues | None = None


class Frame(Numbers):
    """The outputs that were asked for. Fields are indexed [y][x], with y rising."""

    t: float | None
    u: Matrix | None = None
    v: Matrix | None = None
    p: Matrix | None = None
    psi: Matrix | None = None
    vorticity: Matrix | None = None
    streamlines: list[Streamline] | None = None
    vortices: list[Vortex] | None = None
    gradient: dict[str, Numbers] | None = None


class Axes(Schema):
    x: list[float] = Field(description="Cell centres")
    y: list[float]
    x_nodes: list[float] | None = Field(None, description="Cell edges, in the staggered layout")
    y_nodes: list[float] | None = None


class Answer(Schema):
    model: str | None
    version: int | None
    solver: Literal["rom", "fom"]
    parameters: dict[str, float]
    error_estimate: FieldErrors | None = Field(
        description="Against the full solver on the same grid: an estimate, not a bound, and without the grid's error"
    )
    warnings: list[str]
    grid: Axes | None = None
    frames: list[Frame]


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
        warning = record.summary.validation.warning()
        own = {"name": record.name, "version": record.version, "created_at": record.created_at, "spec": record.spec}
        return cls(**dict(record.summary), **own, versions=versions, warnings=[warning] if warning else [])


class ModelList(BaseModel):
    models: list[ModelInfo]


class TrainingHistory(History):
    name: str
    version: int


class PresetList(BaseModel):
    presets: list[Spec]


class PresetJob(Schema):
    preset: str
    name: str | None = Field(None, description="Default: the preset's")


class JobList(BaseModel):
    jobs: list[Job]


class Health(BaseModel):
    status: Literal["ok"] = "ok"
