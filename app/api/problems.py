"""Every failure as an RFC 9457 problem document, mapped in one place."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import orjson
from fastapi import FastAPI, Request, Response
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from rocflow.app.spec_text import SpecTextError
from rocflow.app.validation import BrokenJsonError
from rocflow.models_store.database import Unavailable, full_disk
from rocflow.models_store.errors import DamagedModelError, JobEndedError, NotFoundError, QueueFullError, ReadOnlyError
from rocflow.models_store.jobs import Job
from rocflow.solver.errors import RocflowError

MEDIA_TYPE = "application/problem+json"
EXPECTED = (RocflowError, *Unavailable)
_RETRY = {"Retry-After": "5"}


class Problem(BaseModel):
    type: str
    title: str
    status: int
    detail: str = Field(description="The field, the cause and the way out")
    job: str | None = Field(None, description="For a model that is still training: its job")
    progress: float | None = Field(None, description="For a model that is still training: from 0 to 1")
    line: int | None = Field(None, description="For a fault in a spec that was sent as text")


class StillTrainingError(RocflowError):
    def __init__(self, job: Job) -> None:
        state = "queued for training" if job.state == "queued" else "still training"
        super().__init__(f"The model '{job.model}' is {state}, {job.progress:.0%} done; follow /v1/jobs/{job.id}.")
        self.job = job


class TooLargeError(RocflowError):
    def __init__(self, most: int) -> None:
        super().__init__(f"The body is over the limit of {most:,} bytes; send less, or raise ROCFLOW_MAX_BODY_BYTES.")


_STATUS: dict[type[Exception], int] = {
    BrokenJsonError: 400,
    ReadOnlyError: 403,
    NotFoundError: 404,
    StillTrainingError: 409,
    DamagedModelError: 409,
    JobEndedError: 409,
    TooLargeError: 413,
    QueueFullError: 503,
}


def document(status: int, detail: str, **more: Any) -> dict[str, Any]:
    detail = detail.encode(errors="replace").decode()
    return {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail, **more}


def describe_error(error: Exception) -> dict[str, Any]:
    if cause := full_disk(error):
        return document(507, cause)
    if isinstance(error, Unavailable):
        return document(503, "The database is unavailable; try again shortly.")
    more = {"job": error.job.id, "progress": error.job.progress} if isinstance(error, StillTrainingError) else {}
    if isinstance(error, SpecTextError):
        return document(422, error.cause, **({"line": error.line} if error.line else {}))
    return document(_STATUS.get(type(error), 422), str(error), **more)


def respond(problem: dict[str, Any], headers: Mapping[str, str] | None = None) -> Response:
    retry = _RETRY if problem["status"] == 503 or "job" in problem else {}
    return Response(orjson.dumps(problem), problem["status"], {**retry, **(headers or {})}, MEDIA_TYPE)


def install(app: FastAPI) -> None:
    async def expected(_: Request, error: Exception) -> Response:
        return respond(describe_error(error))

    async def from_routing(request: Request, error: Exception) -> Response:
        assert isinstance(error, HTTPException)
        detail = f"There is no route {request.method} {request.scope['path'][:100]}; /docs lists the routes."
        return respond(document(error.status_code, detail), error.headers)

    for kind in EXPECTED:
        app.add_exception_handler(kind, expected)
    app.add_exception_handler(HTTPException, from_routing)
