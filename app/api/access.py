"""Who may do what: the Host and Origin checks, the API key, and read-only mode."""

import base64
import hmac
from contextlib import suppress

from fastapi import Response

from app.api.problems import document, respond
from app.settings import Settings

GUARDED = ("/v1", "/umbridge", "/metrics")
READ_ONLY = (
    "The service is read-only, because it listens beyond loopback without a key; set ROCFLOW_API_KEY to allow changes."
)
_LOOPBACK = ("localhost", "127.0.0.1", "[::1]")


def _without_port(authority: bytes) -> bytes:
    authority = authority.lower()
    return authority if authority.endswith(b"]") else authority.rpartition(b":")[0] or authority


def changes_something(method: str, path: str) -> bool:
    return method == "DELETE" or (method == "POST" and path.startswith("/v1/jobs"))


class Access:
    def __init__(self, settings: Settings) -> None:
        listed = [host.strip(' "') for host in settings.allowed_hosts.strip("[]").split(",") if host.strip()]
        self._checks_host = (settings.on_loopback or bool(listed)) and "*" not in listed
        self._hosts = {_without_port(host.encode()) for host in (*_LOOPBACK, settings.host, *listed)}
        self._listed = {_without_port(host.encode()) for host in listed}
        self._key = settings.api_key.get_secret_value().encode() if settings.api_key else None
        self.read_only = self._key is None and not settings.on_loopback

    def refusal(self, method: str, path: str, headers: dict[bytes, bytes]) -> Response | None:
        host = headers.get(b"host", b"")
        if self._checks_host and _without_port(host) not in self._hosts:
            shown = host[:100].decode("latin-1")
            return respond(document(400, f"The Host {shown!r} is not allowed; add it to ROCFLOW_ALLOWED_HOSTS."))
        if self._key is not None:
            if path.startswith(GUARDED) and not hmac.compare_digest(_credential(headers), self._key):
                detail = "The API key is missing or wrong; send it as 'Authorization: Bearer KEY'."
                return respond(document(401, detail), {"WWW-Authenticate": "Bearer"})
            return None
        # With no key, any web page could otherwise make a visitor's browser post here.
        origin = headers.get(b"origin", b"://" + host).rpartition(b"://")[2]
        if method != "GET" and origin != host and _without_port(origin) not in self._listed:
            return respond(document(403, "The request comes from another site; add that to ROCFLOW_ALLOWED_HOSTS."))
        if self.read_only and changes_something(method, path):
            return respond(document(403, READ_ONLY))
        return None


def _credential(headers: dict[bytes, bytes]) -> bytes:
    """A bearer token, or the password of a URL such as `http://user:KEY@host`, for clients that send no headers."""
    scheme, _, value = headers.get(b"authorization", b"").partition(b" ")
    if scheme.lower() == b"basic":
        with suppress(ValueError):
            return base64.b64decode(value).partition(b":")[2]
    return value.strip() if scheme.lower() == b"bearer" else b""
