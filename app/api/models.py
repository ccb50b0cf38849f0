"""Routes that describe and delete models."""

from contextlib import suppress
from typing import Literal

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from rocflow.app.api.openapi import NAME, operation
from rocflow.app.api.schemas import ModelInfo, ModelList, PresetList, TrainingHistory
from rocflow.app.api.service import service_of
from rocflow.app.api.spec_tasks import SpecAsText
from rocflow.app.presets import example_texts, preset_texts, presets
from rocflow.app.spec_text.writer import spec_as_toml
from rocflow.models_store.errors import DamagedModelError, NotFoundError
from rocflow.models_store.models import Models

router = APIRouter(tags=["Models"])


class Template(BaseModel):
    name: str
    kind: Literal["preset", "example"]
    text: str = Field(description="The spec in TOML, with its comments")


class TemplateList(BaseModel):
    templates: list[Template]
    read_only: bool = Field(description="Whether this service refuses to train")


def as_json(content: BaseModel, status: int = 200, **headers: str) -> Response:
    return Response(content.model_dump_json(), status, headers, "application/json")


def describe_models(models: Models) -> list[ModelInfo]:
    """The newest version of each."""
    found = []
    for name, versions in models.catalogue().items():
        with suppress(NotFoundError, DamagedModelError):  # deleted meanwhile, or from a newer release
            found.append(ModelInfo.of(models.record(name, versions[-1]), versions))
    return found


@router.get("/v1/models", openapi_extra=operation(returns=ModelList))
def list_models(request: Request) -> Response:
    """The newest version of each model."""
    return as_json(ModelList(models=describe_models(service_of(request).store.models)))


@router.get("/v1/models/{name}", openapi_extra=operation(NAME, returns=ModelInfo))
def get_model(request: Request) -> Response:
    """A model's spec, sizes, versions and validation errors."""
    service = service_of(request)
    record = service.or_still_training(service.store.models.find, request.path_params["name"])
    return as_json(ModelInfo.of(record, service.store.models.catalogue().get(record.name, [])))


@router.delete("/v1/models/{name}", status_code=204, openapi_extra=operation(NAME | {"example": "my-cavity"}))
def delete_model(request: Request) -> Response:
    """Delete the version `name@3`, or every version of `name`."""
    service_of(request).store.models.delete(request.path_params["name"])
    return Response(status_code=204)


@router.get("/v1/models/{name}/spec", openapi_extra=operation(NAME, returns=SpecAsText))
def get_spec(request: Request) -> Response:
    """A model's spec as TOML text, to be changed and trained again."""
    service = service_of(request)
    record = service.or_still_training(service.store.models.find, request.path_params["name"])
    return as_json(SpecAsText(text=spec_as_toml(record.spec) + "\n"))


@router.get("/v1/models/{name}/training", openapi_extra=operation(NAME, returns=TrainingHistory))
def get_training(request: Request) -> Response:
    """The convergence history, the chosen parameters and times, and the collocation points by kind."""
    service = service_of(request)
    record = service.or_still_training(service.store.models.find, request.path_params["name"])
    return as_json(
        TrainingHistory(**dict(service.store.models.history(record)), name=record.name, version=record.version)
    )


@router.get("/v1/presets", openapi_extra=operation(returns=PresetList))
def list_presets() -> Response:
    """The presets, as specs that can be changed and posted to `/v1/jobs`."""
    return Response(
        PresetList(presets=list(presets().values())).model_dump_json(exclude_unset=True), media_type="application/json"
    )


@router.get("/v1/templates", openapi_extra=operation(returns=TemplateList))
def list_templates(request: Request) -> Response:
    """The presets and the examples as text, to start a flow of your own from."""
    found = [Template(name=name, kind="preset", text=text) for name, text in preset_texts().items()]
    found += [Template(name=name, kind="example", text=text) for name, text in example_texts().items()]
    service = service_of(request)
    is_read_only = service.access.read_only or service.store.database.is_read_only
    return as_json(TemplateList(templates=found, read_only=is_read_only))
