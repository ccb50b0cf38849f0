"""Where a command's work happens: in the local store, or on a server."""

import json
from contextlib import suppress
from typing import Any
from urllib.parse import quote

import httpx

from app.answer import Answer
from app.api.models import describe_models
from app.api.problems import describe_error
from app.api.schemas import ModelInfo
from app.formats import Format
from app.query.answers import Outcome, answerer_for
from app.query.full_task import FullTask
from app.query.schemas import Batch, Query
from app.settings import Settings
from app.validation import validate
from models_store.cache import ModelCache
from models_store.jobs import Job
from models_store.store import Store
from solver.errors import RocflowError
from solver.training import use_one_blas_thread


def _finish(outcome: Outcome) -> Answer:
    return outcome.run() if isinstance(outcome, FullTask) else outcome


class Local:
    def __init__(self, settings: Settings) -> None:
        use_one_blas_thread()
        self._settings, self.store = settings, Store(settings.home, settings.database_url)
        self._cache = ModelCache(self.store.models, settings.cache_bytes)

    def models(self) -> list[ModelInfo]:
        return describe_models(self.store.models)

    def model(self, reference: str) -> ModelInfo:
        record = self.store.models.find(reference)
        return ModelInfo.of(record, self.store.models.catalogue()[record.name])

    def jobs(self) -> list[Job]:
        return self.store.jobs.recent()

    def job(self, job_id: str) -> Job:
        return self.store.jobs.get(job_id)

    def cancel(self, job_id: str) -> Job:
        return self.store.jobs.cancel(job_id)

    def query(self, reference: str, body: dict[str, Any], form: Format) -> tuple[bytes, list[str]]:
        """The answer in `form`, and its warnings."""
        asked = validate(Query, body)
        answerer = answerer_for(self._cache.get(reference), asked, form, self._settings)
        answer = _finish(answerer(asked.parameters))
        return form.write(answer, answerer.plan.wanted), answer["warnings"]

    def batch(self, reference: str, body: dict[str, Any], form: Format) -> list[dict[str, Any]]:
        asked = validate(Batch, body)
        answerer = answerer_for(self._cache.get(reference), asked, form, self._settings, len(asked.parameters))
        results = []
        for outcome in answerer.each(asked.parameters, lambda: None):
            try:
                if isinstance(outcome, RocflowError):
                    raise outcome
                results.append(_finish(outcome))
            except RocflowError as error:
                results.append({"error": describe_error(error)})
        return results


class UnreachableError(RocflowError):
    """A server that does not answer, or is busy, and may recover."""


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
        raise (UnreachableError if response.status_code in (502, 503, 504) else RocflowError)(detail)

    def models(self) -> list[ModelInfo]:
        return [ModelInfo(**each) for each in self._send("GET", "models").json()["models"]]

    def model(self, reference: str) -> ModelInfo:
        return ModelInfo(**self._send("GET", "models", reference).json())

    def jobs(self) -> list[Job]:
        return [Job(**each) for each in self._send("GET", "jobs").json()["jobs"]]

    def job(self, job_id: str) -> Job:
        return Job(**self._send("GET", "jobs", job_id).json())

    def cancel(self, job_id: str) -> Job:
        return Job(**self._send("POST", "jobs", job_id, "cancel").json())

    def submit(self, spec: dict[str, Any]) -> Job:
        return Job(**self._send("POST", "jobs", json=spec).json())

    def query(self, reference: str, body: dict[str, Any], form: Format) -> tuple[bytes, list[str]]:
        validate(Query, body)  # JSON cannot carry a NaN to the server
        response = self._send("POST", "models", reference, "query", json=body, params={"format": form.name})
        warnings = (
            response.json()["warnings"] if form.name == "json" else json.loads(response.headers["Rocflow-Warnings"])
        )
        return response.content, warnings

    def batch(self, reference: str, body: dict[str, Any], _: Format) -> list[dict[str, Any]]:
        results: list[dict[str, Any]] = self._send("POST", "models", reference, "batch", json=body).json()["results"]
        return results


def backend(settings: Settings, server: str | None) -> Local | Remote:
    return Remote(settings, server) if server else Local(settings)
