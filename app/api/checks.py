"""The routes that prepare a spec before any training: its check, and the points of its outlines."""

import asyncio
import base64
from typing import Any

import orjson
from fastapi import APIRouter, Request, Response
from pydantic import Base64Bytes, Field, RootModel

from rocflow.app.api.jobs import SPEC_EXAMPLE
from rocflow.app.api.openapi import operation, schema_of
from rocflow.app.api.schemas import Checked, SpecAsText
from rocflow.app.api.service import run_in, service_of
from rocflow.app.limits import admit_spec, is_solvable, room_for
from rocflow.app.outlines import from_contents, with_points
from rocflow.app.query.full_task import CheckTask
from rocflow.app.settings import Settings
from rocflow.app.spec_text import SpecText
from rocflow.app.validation import validate
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import Spec

router = APIRouter(tags=["Jobs"])

_CHECKS = {
    "name": "checks",
    "in": "query",
    "description": "false skips the solves behind grid_error and stable",
    "schema": {"type": "boolean", "default": True},
}
_WEDGE = {
    "text": '[flow.solids.wedge]\nshape = "polygon"\nfile = "wedge.csv"',
    "files": {"wedge.csv": base64.b64encode(b"x,y\n0,0\n1,0\n1,1\n").decode()},
}
_TOO_LONG = "grid_error is null, because one full solve of this flow is over this service's limits."


class SpecWithFiles(SpecAsText):
    files: dict[str, Base64Bytes] = Field(description="The contents of outlines' files in base64, by their names")


def _read(body: Any, settings: Settings) -> tuple[SpecText, Spec]:
    if isinstance(body, dict) and "text" in body:
        text = SpecText(validate(SpecAsText, body).text)
    else:
        text = SpecText(orjson.dumps(body).decode(), with_lines=False)
        validate(Spec, {"name": "flow"} | body if isinstance(body, dict) else body)
    spec = text.spec()
    with text.locating():
        admit_spec(settings, spec)
    return text, spec


@router.post(
    "/v1/check",
    openapi_extra=operation(
        _CHECKS, body=schema_of(Spec, SpecAsText), examples={"A small cavity": SPEC_EXAMPLE}, returns=Checked
    ),
)
async def check(request: Request) -> Response:
    """A spec's warnings; and at the centre of its ranges, its grid, its solids and the grid's error."""
    service, asked = service_of(request), request.query_params.get("checks", "true").lower()
    if asked not in ("true", "false"):
        raise InvalidInputError(f"checks must be true or false, not {asked[:20]!r}.")
    text, spec = await asyncio.to_thread(_read, (await service.read(request, RootModel[Any])).root, service.settings)
    solves = asked == "true" and is_solvable(service.settings, spec.flow)
    room = room_for(service.settings, spec.flow)
    with text.locating():
        found = await run_in(service.pool if solves else service.checkers, request, CheckTask(spec, solves, room))
    found["warnings"] += [_TOO_LONG] * (asked == "true" and not solves)
    found["lines"] = [text.line_of(warning) for warning in found["warnings"]]
    found["spec"] = spec.model_dump(mode="json", exclude_unset=True)
    return Response(orjson.dumps(found, option=orjson.OPT_SERIALIZE_NUMPY), media_type="application/json")


@router.post(
    "/v1/outlines",
    openapi_extra=operation(body=schema_of(SpecWithFiles), examples={"A wedge": _WEDGE}, returns=SpecAsText),
)
async def outlines(request: Request) -> Response:
    """The spec's text, with `points` in place of each `file` whose contents are given. No path is opened."""
    asked = await service_of(request).read(request, SpecWithFiles)
    text = await asyncio.to_thread(with_points, asked.text, from_contents(asked.files))
    return Response(orjson.dumps({"text": text}), media_type="application/json")
