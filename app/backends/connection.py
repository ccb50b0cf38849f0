"""Requests to a server: its errors as ours, and waiting while it is busy."""

import math
import os
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from numbers import Real
from typing import Any
from urllib.parse import quote

import httpx

from rocflow.app.backends.proxies import proxy_for
from rocflow.app.backends.reply import TooMuchError
from rocflow.models_store.errors import NotFoundError
from rocflow.solver.errors import InvalidInputError, RocflowError

_IDLE_SECONDS = 2  # well within a server's own, so that no request meets a connection that is being closed
_CONNECT_SECONDS = 10
# Of silence: for a reply that needs no work, and for one that may wait in a queue of full solves.
_QUICK_SECONDS, _WORK_SECONDS = 30, 3600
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
    if not isinstance(api_key, str | None):
        raise InvalidInputError(f"The API key must be text, not {type(api_key).__name__}.")
    key = (api_key or "").strip()
    if not key.isprintable():
        raise InvalidInputError("The API key has a line break or another control character in it; give the key alone.")
    return {b"Authorization": f"Bearer {key}".encode()} if key else {}


def _address(url: Any) -> httpx.URL:
    text = str(url).strip() if isinstance(url, str | httpx.URL) else ""
    with suppress(httpx.InvalidURL, ValueError):
        found = httpx.URL(text if "://" in text else f"http://{text}")
        if found.scheme in ("http", "https") and found.host and 0 <= (found.port or 0) < 2**16:
            return found
    shown = repr(url).rpartition("@")[2][:200]  # without any password
    raise InvalidInputError(f"The server's address {shown} is not a URL; write it like http://localhost:8000.")


def _require_seconds(name: str, given: Any, least: float) -> None:
    if not isinstance(given, Real) or not float(given) >= least:
        raise InvalidInputError(f"{name} must be a number of seconds, at least {least:g}, not {repr(given)[:60]}.")


class Connection:
    """Threads may share it. A 503 is tried again for `patience` seconds, and silence is borne for `timeout`."""

    def __init__(self, url: str, api_key: str | None, patience: float, timeout: float | None = None) -> None:
        self._url = _address(url)
        self.shown_url = str(self._url.copy_with(userinfo=b""))
        self._headers = _authorization(api_key)
        _require_seconds("patience", patience, 0)
        if timeout is not None:
            _require_seconds("timeout", timeout, 0.001)
        self._patience, self._timeout = patience, timeout
        self._proxy = proxy_for(self._url)
        self._clients: dict[int, httpx.Client] = {}
        self._has_answered = False

    @property
    def server(self) -> str:
        """As a message names it."""
        if self._proxy is None:
            return f"The server at {self.shown_url}"
        variable, proxy = self._proxy
        return f"The server at {self.shown_url}, through the proxy {proxy.url} of {variable},"

    @property
    def _client(self) -> httpx.Client:
        """A forked process must not read its parent's replies, so each process has connections of its own."""
        if (process := os.getpid()) not in self._clients:
            self._clients[process] = httpx.Client(
                base_url=self._url, headers=self._headers, transport=self._transport()
            )
        return self._clients[process]

    def _transport(self) -> httpx.HTTPTransport:
        proxy = self._proxy[1] if self._proxy else None
        limits = httpx.Limits(keepalive_expiry=_IDLE_SECONDS)
        try:
            return httpx.HTTPTransport(proxy=proxy, limits=limits, trust_env=self._url.scheme == "https")
        except ImportError:
            raise RocflowError(
                f"{self.server} needs SOCKS; pip install 'httpx[socks]', or add {self._url.host} to NO_PROXY."
            ) from None
        except OSError as error:
            raise RocflowError(f"The certificates in SSL_CERT_FILE or SSL_CERT_DIR cannot be read: {error}.") from None

    def _exchange(self, method: str, route: str, **options: Any) -> httpx.Response:
        client, seconds = self._client, self._timeout or (_QUICK_SECONDS if method == "GET" else _WORK_SECONDS)
        timeout = httpx.Timeout(None if math.isinf(seconds) else seconds, connect=min(seconds, _CONNECT_SECONDS))
        try:
            request = client.build_request(method, route, timeout=timeout, **options)
        except (TypeError, ValueError, httpx.InvalidURL) as error:
            raise InvalidInputError(f"The request cannot be sent: {error}.") from None
        try:
            response = client.send(request)
        except (httpx.ReadTimeout, httpx.WriteTimeout):
            raise UnreachableError(
                f"{self.server} does not answer: it was silent for {seconds:g} s; "
                "if it is only slow, raise ROCFLOW_CLIENT_TIMEOUT, or connect's timeout."
            ) from None
        except Exception as error:  # the library lets some through that are not its own, from SOCKS and from names
            cause = str(error).rstrip(".") or type(error).__name__
            raise UnreachableError(f"{self.server} does not answer: {cause}.") from None
        self._has_answered = True
        return response

    def send(self, method: str, *path: str, **options: Any) -> httpx.Response:
        if method != "GET" and not self._has_answered and self._timeout is None:
            self._exchange("GET", "health/live")  # so that a server that never answers is not given the time for work
        route = "/".join(["v1", *(quote(part, safe="@", errors="replace") for part in path)])
        deadline = time.monotonic() + self._patience
        while not (response := self._exchange(method, route, **options)).is_success:
            if response.status_code != 503 or not time.monotonic() + (wait := _wait_asked(response)) <= deadline:
                raise self._refusal(response, route)
            time.sleep(min(wait, _WORK_SECONDS))
        return response

    def _refusal(self, response: httpx.Response, route: str) -> RocflowError:
        """A redirect is not followed, because the key would go with it, or be dropped without a word."""
        detail = f"{self.server} answered {response.status_code} {response.reason_phrase}"
        if response.next_request:
            target = str(response.next_request.url.copy_with(userinfo=b"", query=None)).removesuffix(f"/{route}")
            return RocflowError(f"{detail}, and sends its clients to {target}; use that address, if it is rocflow's.")
        with suppress(ValueError, KeyError, TypeError):
            return error_of(response.status_code, str(response.json()["detail"]))
        return error_of(response.status_code, f"{detail}.")

    def json(self, method: str, *path: str, **options: Any) -> Any:
        response = self.send(method, *path, **options)
        try:
            return response.json()
        except ValueError:
            raise RocflowError(f"{self.server} is not rocflow: it does not answer in JSON.") from None
