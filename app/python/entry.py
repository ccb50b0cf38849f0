"""Where a user starts: `train`, `load` and `solve` here, and `connect` for the same on a server."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from rocflow.app.backends.failures import read_settings
from rocflow.app.backends.own_flow import OwnFlow
from rocflow.app.backends.specs import SpecSource
from rocflow.app.progress import showing_stages
from rocflow.app.python.answer import Answer
from rocflow.app.python.display import progress
from rocflow.app.python.failures import as_rocflow_errors, warn
from rocflow.app.python.model import Model
from rocflow.app.python.plain import plain
from rocflow.app.python.query import QueryOptions, body_of
from rocflow.app.python.threads import one_blas_thread
from rocflow.app.query.schemas import ParameterSet
from rocflow.app.settings import Settings
from rocflow.app.validation import validate
from rocflow.solver.errors import InvalidInputError

if TYPE_CHECKING:
    from rocflow.app.backends import Backend
    from rocflow.app.backends.local import Local

SpecLike = str | os.PathLike[str] | Mapping[str, Any]


def train(spec: SpecLike, *, name: str | None = None) -> Model:
    """Train a model from a spec's path, a preset's name or a dictionary, and keep it in the store as a new version."""
    settings = read_settings()
    return _train(_local(settings), spec, name, settings)


def load(name: str | os.PathLike[str]) -> Model:
    """A model from the store, such as `"rod"` or `"rod@3"`, or from a `.rocflow` file."""
    from rocflow.app.backends.exported import Exported

    if not isinstance(name, str | os.PathLike):
        raise InvalidInputError(f"load takes a model's name or a file's path, not {repr(name)[:60]}.")
    if isinstance(name, str) and not name.endswith(".rocflow") and os.sep not in name:
        return open_model(_local(read_settings()), name)
    with as_rocflow_errors():
        return open_model(Exported.at(read_settings(), Path(name)), "")


def solve(spec: SpecLike, parameters: Mapping[str, float] | None = None, **options: Unpack[QueryOptions]) -> Answer:
    """Run the full solver on a spec, with no model. The options are the keys of the HTTP query."""
    return _solve(_local(read_settings()), spec, body_of(parameters, options), is_local=True)


def connect(url: str, *, api_key: str | None = None, patience: float = 300, timeout: float | None = None) -> "Client":
    """A server. `api_key` defaults to `ROCFLOW_API_KEY`. A busy server is tried again for `patience` seconds.

    A silent one is given up after `timeout` seconds: by default 30, or an hour for a reply that needs work.
    """
    return Client(url, api_key=api_key, patience=patience, timeout=timeout)


class Client:
    """What `rocflow.connect` gives: `train`, `load` and `solve`, on a server."""

    def __init__(
        self, url: str, *, api_key: str | None = None, patience: float = 300, timeout: float | None = None
    ) -> None:
        from rocflow.app.backends.remote import Remote, key_in

        settings = read_settings()
        timeout = settings.client_timeout if timeout is None else timeout
        self._remote = Remote(url, api_key or key_in(settings), patience, timeout)

    def __repr__(self) -> str:
        return f"Client of the models {self._remote.place}"

    def train(self, spec: SpecLike, *, name: str | None = None) -> Model:
        """Submit a job and wait for its model. Ctrl-C cancels the job."""
        return _train(self._remote, spec, name, None)

    def load(self, name: str) -> Model:
        """One of the server's models, such as `"rod"` or `"rod@3"`."""
        return open_model(self._remote, str(name))

    def solve(
        self, spec: SpecLike, parameters: Mapping[str, float] | None = None, **options: Unpack[QueryOptions]
    ) -> Answer:
        """Run the server's full solver on a spec, with no model."""
        return _solve(self._remote, spec, body_of(parameters, options))


def open_model(backend: "Backend", reference: str) -> Model:
    """The version that `reference` stands for now."""
    with as_rocflow_errors():
        return Model(backend, backend.pin(reference)[0])


def _local(settings: Settings) -> "Local":
    from rocflow.app.backends.local import Local

    return Local(settings)


def _source(spec: SpecLike) -> SpecSource:
    if not isinstance(spec, str | os.PathLike | Mapping):
        raise InvalidInputError(f"A spec is a file's path, a preset's name or a dict, not {repr(spec)[:60]}.")
    source = SpecSource.of_data(plain(spec)) if isinstance(spec, Mapping) else SpecSource.named(spec)
    warn(source.warnings)
    return source


def _train(backend: "Backend", given: SpecLike, name: str | None, limits: Settings | None) -> Model:
    with as_rocflow_errors(), one_blas_thread():
        spec, warnings = _source(given).checked(name, limits)
        warn(warnings)
        with progress(spec.name) as update:
            reference, warnings = backend.train(spec, update)
            update(1, "Done")
        warn(warnings)
    return open_model(backend, reference)


def _solve(backend: "Backend", spec: SpecLike, body: dict[str, Any], is_local: bool = False) -> Answer:
    given = validate(ParameterSet, {"parameters": body["parameters"]}).parameters
    with as_rocflow_errors(), one_blas_thread(), ExitStack() as stack:
        own = OwnFlow(backend, _source(spec), given, "the parameters")
        if own.flow.dimension == 3 and body.get("slice") is None:
            body = {"meshes": True} | body  # so the fields are whole, and can be saved and plotted in any way
        if own.flow.dimension == 3 and is_local:
            stack.enter_context(showing_stages(lambda: progress("Solving", transient=True, endless=True)))
        answer = Answer(own.answer(body), body)
    warn(answer.warnings)
    return answer
