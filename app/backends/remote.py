"""A command's work on a server."""

import json
from contextlib import suppress
from typing import Any
from urllib.parse import quote

import httpx
import numpy as np

from rocflow.app.answer import Answer
from rocflow.app.api.schemas import ModelInfo
from rocflow.app.backends.reply import Reply
from rocflow.app.cli.console import busy
from rocflow.app.formats import JSON, SERIES, Format
from rocflow.app.query.schemas import Query, Solve
from rocflow.app.settings import Settings
from rocflow.app.validation import validate
from rocflow.models_store.errors import NotFoundError
from rocflow.models_store.jobs import Job
from rocflow.solver.errors import InvalidInputError, RocflowError
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.fields.whole import FIELDS


class UnreachableError(RocflowError):
    """A server that does not answer, or is busy, and may recover."""


_ERRORS = {404: NotFoundError, 422: InvalidInputError} | dict.fromkeys((502, 503, 504), UnreachableError)


def _with_arrays(answer: Answer) -> Answer:
    """An answer from JSON, with its grid, outlines and fields as the formats take them. Null becomes NaN."""
    for part in (answer.get("grid", {}), answer.get("solids", {})):
        part |= {name: np.array(values, dtype=float) for name, values in part.items()}
    for frame in answer["frames"]:
        frame |= {name: np.array(frame[name], dtype=float) for name in FIELDS if name in frame}
    return answer


class Remote:
    def __init__(self, settings: Settings, url: str) -> None:
        headers = {"Authorization": f"Bearer {settings.api_key.get_secret_value()}"} if settings.api_key else {}
        try:
            base_url = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL as error:
            raise RocflowError(f"--server {url} is not a URL: {error}.") from None
        self._client = httpx.Client(base_url=base_url, headers=headers, timeout=httpx.Timeout(None, connect=10))

    def _send(self, method: str, *path: str, **options: Any) -> httpx.Response:
        try:
            response = self._client.request(
                method, "/".join(["v1", *(quote(part, safe="@") for part in path)]), **options
            )
        except httpx.HTTPError as error:
            raise UnreachableError(f"The server at {self._client.base_url} does not answer: {error}.") from None
        if response.is_success:
            return response
        detail = f"The server answered {response.status_code} {response.reason_phrase}."
        with suppress(ValueError, KeyError, TypeError):
            detail = response.json()["detail"]
        raise _ERRORS.get(response.status_code, RocflowError)(detail)

    def models(self) -> list[ModelInfo]:
        return [ModelInfo(**each) for each in self._send("GET", "models").json()["models"]]

    def model(self, reference: str) -> ModelInfo:
        return ModelInfo(**self._send("GET", "models", reference).json())

    def pin(self, reference: str) -> tuple[str, Spec, list[str]]:
        info = self.model(reference)
        return f"{info.name}@{info.version}", info.spec, info.warnings

    def delete(self, reference: str) -> None:
        self._send("DELETE", "models", reference)

    def jobs(self) -> list[Job]:
        return [Job(**each) for each in self._send("GET", "jobs").json()["jobs"]]

    def job(self, job_id: str) -> Job:
        return Job(**self._send("GET", "jobs", job_id).json())

    def cancel(self, job_id: str) -> Job:
        return Job(**self._send("POST", "jobs", job_id, "cancel").json())

    def submit(self, spec: dict[str, Any]) -> Job:
        return Job(**self._send("POST", "jobs", json=spec).json())

    def _ask(self, body: dict[str, Any], form: Format, *path: str) -> Reply:
        sent = JSON if form is SERIES else form
        with busy("Waiting for the server"):
            response = self._send("POST", *path, json=body, params={"format": sent.name})
        if sent is not JSON:
            trust = json.loads(response.headers.get("Rocflow-Trust", "{}"))  # an older server sends none
            return Reply(json.loads(response.headers["Rocflow-Warnings"]), response.content, trust)
        answer = _with_arrays(response.json())
        return Reply(answer["warnings"], b"" if form is SERIES else response.content, answer)

    def query(self, reference: str, body: dict[str, Any], form: Format) -> Reply:
        validate(Query, body)  # JSON cannot carry a NaN to the server
        return self._ask(body, form, "models", reference, "query")

    def solve(self, body: dict[str, Any], form: Format) -> Reply:
        validate(Solve, body)
        return self._ask(body, form, "solve")

    def solve_row(self, body: dict[str, Any], _: Format) -> Answer:
        return _with_arrays(self._send("POST", "solve", json=body).json())

    def batch(self, reference: str, body: dict[str, Any], _: Format) -> list[Answer | RocflowError]:
        results = self._send("POST", "models", reference, "batch", json=body).json()["results"]
        return [RocflowError(each["error"]["detail"]) if "error" in each else _with_arrays(each) for each in results]
