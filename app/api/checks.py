"""The routes that prepare a spec before any training: its check, and the points of its outlines."""

import base64

from fastapi import APIRouter, Request, Response

from rocflow.app.api.jobs import SPEC_EXAMPLE
from rocflow.app.api.openapi import operation, schema_of
from rocflow.app.api.replies import response_of
from rocflow.app.api.schemas import Checked
from rocflow.app.api.service import run_in, service_of
from rocflow.app.api.spec_tasks import CheckSpec, FillOutlines, SpecAsText, SpecWithFiles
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
    given = (await service.body(request), service.settings, asked == "true")
    reply = await run_in(service.checkers, request, CheckSpec(*given, may_solve=False))
    reply = reply or await run_in(service.pool, request, CheckSpec(*given, may_solve=True))
    return response_of([reply], "application/json")


@router.post(
    "/v1/outlines",
    openapi_extra=operation(body=schema_of(SpecWithFiles), examples={"A wedge": _WEDGE}, returns=SpecAsText),
)
async def outlines(request: Request) -> Response:
    """The spec's text, with `points` in place of each `file` whose contents are given. No path is opened."""
    service = service_of(request)
    reply = await run_in(service.checkers, request, FillOutlines(await service.body(request), service.settings))
    return response_of([reply], "application/json")
