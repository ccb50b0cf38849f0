"""Requests to a server: its errors as ours, and waiting while it is busy."""

import os
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from json import JSONDecodeError
from typing import Any
from urllib.parse import quote

import httpx

from rocflow.app.backends.reply import TooMuchError
from rocflow.models_store.errors import NotFoundError
from rocflow.solver.errors import InvalidInputError, RocflowError

_IDLE_SECONDS = 2  # well within a server's own, so that no request meets a connection that is being closed
_USUAL_WAIT, _LEAST_WAIT = 1.0, 0.05  # seconds: where a 503 names none, and where it asks for none


class UnreachableError(RocflowError):
    """A server that does not answer, or is busy, and may recover."""


_ERRORS = {404: NotFoundError, 413: TooMuchError, 422: InvalidInputError}
_ERRORS |= dict.fromkeys((502, 503, 504), UnreachableError)


def error_of(status: int, detail: str) -> RocflowError:
    is_over_limit = status == 422 and "over the limit" in detail
    return (TooMuchError if is_over_limit else _ERRORS.get(status, RocflowError))(detail)


def _wait_asked(response: httpx.Response) -> float:
    """`Retry-After` is a number of seconds, or a date."""
    asked = response.headers.get("Retry-After", "")
    with suppress(ValueError):
        return max(float(asked), _LEAST_WAIT)
    with suppress(ValueError):
        return max(parsedate_to_datetime(asked).timestamp() - time.time(), _LEAST_WAIT)
    return _USUAL_WAIT


def _authorization(api_key: str | None) -> dict[bytes, bytes]:
    """The HTTP library would print a key that no header can hold, so such a key never reaches it."""
    key = (api_key or "").strip()
    if not key.isprintable():
        raise InvalidInputError("The API key has a line break or another control character in it; give the key alone.")
    return {b"Authorization": f"Bearer {key}".encode()} if key else {}


class Connection:
    """Threads may share it. A 503 is tried again for `patience` seconds."""

    def __init__(self, url: str, api_key: str | None, patience: float) -> None:
        try:
            self._url = httpx.URL(url if "://" in url else f"http://{url}")
        except (httpx.InvalidURL, TypeError) as error:
            raise InvalidInputError(f"The server's address {url} is not a URL: {error}.") from None
        self.shown_url = str(self._url.copy_with(userinfo=b""))
        self._headers = _authorization(api_key)
        self._patience = patience
        self._clients: dict[int, httpx.Client] = {}

    @property
    def _client(self) -> httpx.Client:
        """A forked process must not read its parent's replies, so each process has connections of its own."""
        if (process := os.getpid()) not in self._clients:
            self._clients[process] = httpx.Client(
                base_url=self._url,
                headers=self._headers,
                timeout=httpx.Timeout(None, connect=10),
                limits=httpx.Limits(keepalive_expiry=_IDLE_SECONDS),
            )
        return self._clients[process]

    def send(self, method: str, *path: str, **options: Any) -> httpx.Response:
        route = "/".join(["v1", *(quote(part, safe="@") for part in path)])
        deadline = time.monotonic() + self._patience
        while True:
            try:
                response = self._client.request(method, route, **options)
            except httpx.HTTPError as error:
                raise UnreachableError(f"The server at {self.shown_url} does not answer: {error}.") from None
            if response.is_success:
                return response
            if response.status_code != 503 or not time.monotonic() + (wait := _wait_asked(response)) <= deadline:
                break
            time.sleep(wait)
        detail = f"The server answered {response.status_code} {response.reason_phrase}."
        with suppress(ValueError, KeyError, TypeError):
            detail = response.json()["detail"]
        raise error_of(response.status_code, str(detail))

    def json(self, method: str, *path: str, **options: Any) -> Any:
        try:
            return self.send(method, *path, **options).json()
        except JSONDecodeError:
            raise RocflowError(f"The server at {self.shown_url} is not rocflow: it does not answer in JSON.") from None
