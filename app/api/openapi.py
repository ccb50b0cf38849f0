"""The OpenAPI document. Routes read their own bodies, so their schemas are declared here instead of by FastAPI."""

import asyncio
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema
from starlette.responses import JSONResponse
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from rocflow.app.api.access import is_public
from rocflow.app.api.problems import MEDIA_TYPE, Problem
from rocflow.app.formats import FORMATS

_REFERENCE = "#/components/schemas/{model}"
_declared: list[type[BaseModel]] = [Problem]

NAME = {
    "name": "name",
    "in": "path",
    "required": True,
    "description": "`cavity` is the newest version; `cavity@3` pins one",
    "schema": {"type": "string", "minLength": 1},
    "example": "cavity",
}
JOB_ID = {"name": "id", "in": "path", "required": True, "schema": {"type": "string", "minLength": 1}}


def schema_of(*models: type[BaseModel]) -> dict[str, Any]:
    _declared.extend(model for model in models if model not in _declared)
    references = [{"$ref": _REFERENCE.format(model=model.__name__)} for model in models]
    return references[0] if len(references) == 1 else {"anyOf": references}


def operation(
    *parameters: dict[str, Any],
    body: dict[str, Any] | None = None,
    examples: dict[str, Any] | None = None,
    returns: type[BaseModel] | None = None,
    status: int = 200,
    formats: list[str] | None = None,
) -> dict[str, Any]:
    """A route's `openapi_extra`."""
    extra: dict[str, Any] = {"parameters": list(parameters)}
    if body:
        named = {name: {"summary": name, "value": value} for name, value in (examples or {}).items()}
        extra["requestBody"] = {"required": True, "content": {"application/json": {"schema": body, "examples": named}}}
    if returns:
        content = {
            FORMATS[name].media_type: {"schema": {"type": "string", "format": "binary"}} for name in formats or ()
        }
        extra["responses"] = {str(status): {"content": content | {"application/json": {"schema": schema_of(returns)}}}}
    if formats:
        about = "Overrides the Accept header"
        extra["parameters"].append(
            {"name": "format", "in": "query", "description": about, "schema": {"type": "string", "enum": formats}}
        )
    return extra


def install(app: FastAPI, with_key: bool) -> None:
    generate = app.openapi

    def document() -> dict[str, Any]:
        spec = generate()
        if "components" in spec:
            return spec
        schemas = models_json_schema([(model, "validation") for model in _declared], ref_template=_REFERENCE)[1]
        key = {"type": "http", "scheme": "bearer", "description": "ROCFLOW_API_KEY, if the server has one"}
        spec["components"] = {"schemas": schemas["$defs"], "securitySchemes": {"key": key}}
        for path, methods in spec["paths"].items():
            for each in methods.values():
                for status, meaning in (("4XX", "The request cannot be answered"), ("503", "Busy or not ready")):
                    failure = each["responses"].setdefault(status, {"description": meaning, "content": {}})
                    failure["content"][MEDIA_TYPE] = {"schema": schema_of(Problem)}
                if not is_public(path):
                    each["security"] = [{"key": []}] if with_key else [{"key": []}, {}]
        return spec

    app.openapi = document  # type: ignore[method-assign]
    # FastAPI's own route would build the document on the event loop, and hold up every request meanwhile.
    own = next(route for route in app.router.routes if getattr(route, "path", None) == app.openapi_url)
    assert isinstance(own, Route)
    building = asyncio.Lock()

    async def built_first(scope: Scope, receive: Receive, send: Send) -> None:
        async with building:
            spec = await asyncio.to_thread(document)
        prefix = scope.get("root_path", "").rstrip("/")  # older releases of FastAPI add it only while they build
        await JSONResponse(spec | {"servers": [{"url": prefix}]} if prefix else spec)(scope, receive, send)

    own.app = built_first
