"""Work on a server."""

import io
import json
import time
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar
from zipfile import BadZipFile

import numpy as np
from pydantic import ValidationError

from rocflow.app.answer import Answer
from rocflow.app.api.schemas import ModelInfo
from rocflow.app.backends.connection import Connection, UnreachableError, error_of
from rocflow.app.backends.reply import Asker, Body, Evaluated, Reply, rows_of, scalar_names, scalars_and_warnings
from rocflow.app.formats import JSON, SERIES, Format
from rocflow.app.formats.common import frame_numbers
from rocflow.app.progress import Update
from rocflow.app.query.schemas import Query, Solve
from rocflow.app.settings import Settings
from rocflow.app.validation import validate
from rocflow.models_store.jobs import ACTIVE, Job
from rocflow.solver.arrays import Floats
from rocflow.solver.errors import InvalidInputError, RocflowError
from rocflow.solver.flow.spec import Spec

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_JOB_PATIENCE = 120  # seconds for which a followed job's server may be away
_POLL_SECONDS = 0.3


def key_in(settings: Settings) -> str | None:
    return settings.api_key.get_secret_value() if settings.api_key else None


def _as_arrays(value: Any) -> Any:
    """Lists of numbers become arrays, and null NaN."""
    if isinstance(value, dict):
        return {key: _as_arrays(item) for key, item in value.items()}
    if isinstance(value, list):
        is_numbers = value and not isinstance(value[0], dict | str)
        return np.array(value, dtype=float) if is_numbers else [_as_arrays(item) for item in value]
    return np.nan if value is None else value


def _with_arrays(answer: Answer) -> Answer:
    """An answer from JSON, as the query path builds it."""
    if missing := {"parameters", "warnings"} - answer.keys():
        raise KeyError(*missing)
    for part in (answer, *answer["frames"]):
        outputs = part.keys() - {"frames", "error_estimate", "grid_error", "outlines"}
        part |= {key: _as_arrays(part[key]) for key in outputs if part[key] is not None}
    for bodies in answer.get("outlines", {}).values():
        bodies |= {name: [*map(np.array, rings)] for name, rings in bodies.items()}
    for mesh in answer.get("meshes", {}).values():
        mesh |= {
            "vertices": np.reshape(mesh["vertices"], (-1, 3)),
            "faces": np.reshape(mesh["faces"], (-1, 3)).astype(int),
        }
    return answer


def _understood(
    method: "Callable[Concatenate[Remote, _Arguments], _Result]",
) -> "Callable[Concatenate[Remote, _Arguments], _Result]":
    """For a method that takes a reply apart. Another program may be at that address, or a later release."""

    @wraps(method)
    def checked(remote: "Remote", /, *arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        try:
            return method(remote, *arguments, **options)
        except RocflowError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, EOFError, BadZipFile) as error:
            cause = f"{type(error).__name__}: {error}"[:100]
            if isinstance(error, ValidationError):
                fault = error.errors()[0]
                cause = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"
            raise RocflowError(
                f"The reply of the server {remote.place} is not understood ({cause}); "
                "check that it is rocflow, and upgrade this client if the server is newer."
            ) from error

    return checked


class Remote:
    def __init__(self, url: str, api_key: str | None, patience: float = 0, timeout: float | None = None) -> None:
        self.address: tuple[Any, ...] = url, api_key, patience, timeout  # makes the same backend in another process
        connection = Connection(url, api_key, patience, timeout)
        self._send, self._json, self.place = connection.send, connection.json, f"at {connection.shown_url}"

    @_understood
    def models(self) -> list[ModelInfo]:
        return [ModelInfo(**each) for each in self._json("GET", "models")["models"]]

    @_understood
    def model(self, reference: str) -> ModelInfo:
        return ModelInfo(**self._json("GET", "models", reference))

    @_understood
    def describe(self, reference: str) -> dict[str, Any]:
        return dict(self._json("GET", "models", reference))

    def pin(self, reference: str) -> tuple[str, Spec, list[str]]:
        info = self.model(reference)
        return f"{info.name}@{info.version}", info.spec, info.warnings

    def delete(self, reference: str) -> None:
        self._send("DELETE", "models", reference)

    @_understood
    def jobs(self) -> list[Job]:
        return [Job(**each) for each in self._json("GET", "jobs")["jobs"]]

    @_understood
    def job(self, job_id: str) -> Job:
        return Job(**self._json("GET", "jobs", job_id))

    @_understood
    def cancel(self, job_id: str) -> Job:
        return Job(**self._json("POST", "jobs", job_id, "cancel"))

    @_understood
    def submit(self, spec: dict[str, Any]) -> Job:
        return Job(**self._json("POST", "jobs", json=spec))

    def follow(self, job: Job, update: Update) -> str:
        """Wait for the job's model, and give its reference."""
        heard = time.monotonic()
        while job.state in ACTIVE:
            time.sleep(_POLL_SECONDS)
            try:
                job, heard = self.job(job.id), time.monotonic()
                update(job.progress, job.message)
            except UnreachableError:
                if time.monotonic() - heard > _JOB_PATIENCE:
                    raise
                update(job.progress, "Waiting for the server")
        if job.state != "succeeded":
            raise RocflowError(f"The job failed: {job.error}" if job.error else "The job was cancelled.")
        return f"{job.model}@{job.version}"

    def train(self, spec: Spec, update: Update) -> tuple[str, list[str]]:
        """The new version, and its warnings. An interruption cancels the job."""
        job = self.submit(spec.model_dump(mode="json"))
        try:
            reference = self.follow(job, update)
        except KeyboardInterrupt:
            with suppress(RocflowError):
                self.cancel(job.id)
            raise
        return reference, job.warnings + self.model(reference).warnings

    @_understood
    def _ask(self, body: Body, form: Format, *path: str) -> Reply:
        sent = JSON if form is SERIES else form
        response = self._send("POST", *path, json=body, params={"format": sent.name})
        if sent is not JSON:
            trust = json.loads(response.headers.get("Rocflow-Trust", "{}"))  # an older server sends none
            return Reply(json.loads(response.headers["Rocflow-Warnings"]), response.content, trust)
        answer = _with_arrays(response.json())
        return Reply(answer["warnings"], b"" if form is SERIES else response.content, answer)

    def query(self, reference: str, body: Body, form: Format) -> Reply:
        validate(Query, body)  # JSON cannot carry a NaN to the server
        return self._ask(body, form, "models", reference, "query")

    def answer(self, reference: str, body: Body) -> Answer:
        return self.query(reference, body, JSON).answer

    def asker(self, reference: str, body: Body) -> Asker:
        return lambda values: scalars_and_warnings(self.answer(reference, body | {"parameters": values}))

    def evaluate(self, reference: str, spec: Spec, body: Body, columns: dict[str, Floats]) -> Evaluated:
        """The scalars at sets that are in range. A steady model sends them as arrays, many times sooner than JSON."""
        body = body | {"parameters": rows_of(columns)}
        if spec.flow.time is None:
            return self._evaluate_as_arrays(reference, spec, body)
        found, shared = Evaluated.blank(scalar_names(spec), len(body["parameters"])), self.pin(reference)[2]
        for row, result in enumerate(self.batch(reference, body, JSON)):
            found.put(row, result, shared)
        return found

    @_understood
    def _evaluate_as_arrays(self, reference: str, spec: Spec, body: Body) -> Evaluated:
        response = self._send("POST", "models", reference, "batch", json=body, params={"format": "npz"})
        arrays, shared = np.load(io.BytesIO(response.content)), json.loads(response.headers["Rocflow-Warnings"])
        warnings = [text.removeprefix(" ".join(shared)).strip() for text in arrays["warnings"].tolist()]
        errors = {row: InvalidInputError(text) for row, text in enumerate(arrays["error"].tolist()) if text}
        flat_names = frame_numbers({"quantities": {name: name for name in spec.quantities}}, spec.parameters)
        values = Evaluated.blank(scalar_names(spec), len(warnings)).values
        if len(errors) < len(warnings):
            values |= {name: arrays[flat][:, -1] for flat, name in flat_names.items()}
        return Evaluated(values, warnings, dict(errors))

    def solve(self, body: Body, form: Format) -> Reply:
        validate(Solve, body)
        return self._ask(body, form, "solve")

    @_understood
    def solve_row(self, body: Body, _: Format) -> Answer:
        validate(Solve, body)
        return _with_arrays(self._json("POST", "solve", json=body))

    @_understood
    def batch(self, reference: str, body: Body, _: Format) -> list[Answer | RocflowError]:
        results = self._json("POST", "models", reference, "batch", json=body)["results"]
        return [
            error_of(each["error"]["status"], each["error"]["detail"]) if "error" in each else _with_arrays(each)
            for each in results
        ]
