"""Who may do what: the Host and Origin checks, the API key, and read-only mode."""

import base64
import hmac
import re
from contextlib import suppress

from fastapi import Response

from rocflow.app.api.problems import document, respond
from rocflow.app.settings import Settings

# Whatever these do not list needs the key, and counts as a change. So a new route is closed until it is listed.
_HEALTH = ("/health/live", "/health/ready")
_PUBLIC = {*_HEALTH, "", "/", "/access", "/docs", "/openapi.json"}
_PUBLIC_FOLDERS = ("/web/", "/static-offline-docs/")
_ONLY_COMPUTES = re.compile(r"/v1/(solve|check|outlines|models/[^/]+/(query|batch))|/umbridge/\w+")

READ_ONLY = (
    "The service is read-only, because it listens beyond loopback without a key; set ROCFLOW_API_KEY to allow changes."
)
_FOREIGN = (
    "The request comes from a page on another site; name that in ROCFLOW_CORS_ORIGINS, "
    "or in ROCFLOW_ALLOWED_HOSTS if it is this service's own proxy."
)
_LOOPBACK = ("localhost", "127.0.0.1", "[::1]")


def _without_port(authority: bytes) -> bytes:
    authority = authority.lower()
    return authority if authority.endswith(b"]") else authority.rpartition(b":")[0] or authority


def is_public(path: str) -> bool:
    return path in _PUBLIC or path.startswith(_PUBLIC_FOLDERS)


def _changes_something(method: str, path: str) -> bool:
    return method not in ("GET", "OPTIONS") and not (method == "POST" and _ONLY_COMPUTES.fullmatch(path))


class Access:
    def __init__(self, settings: Settings) -> None:
        listed = [host.strip(' "') for host in settings.allowed_hosts.strip("[]").split(",") if host.strip()]
        self._checks_host = (settings.on_loopback or bool(listed)) and "*" not in listed
        self._hosts = {_without_port(host.encode()) for host in (*_LOOPBACK, settings.host, *listed)}
        self._listed = {_without_port(host.encode()) for host in listed}
        self._origins = {origin.encode() for origin in settings.origins}
        self._key = settings.api_key.get_secret_value().encode() if settings.api_key else None
        self.read_only = self._key is None and not settings.on_loopback

    def refusal(self, method: str, path: str, headers: dict[bytes, bytes]) -> Response | None:
        """`path` is the route's own, with no prefix or alias."""
        host = headers.get(b"host", b"")
        # A load balancer checks health by the machine's address, and the answer reveals nothing.
        if self._checks_host and _without_port(host) not in self._hosts and path not in _HEALTH:
            shown = host[:100].decode("latin-1")
            return respond(document(400, f"The Host {shown!r} is not allowed; add it to ROCFLOW_ALLOWED_HOSTS."))
        if method == "OPTIONS" and b"access-control-request-method" in headers:  # an allowed one never gets here
            return respond(document(403, _FOREIGN))
        if self._key is not None:
            if not is_public(path) and not hmac.compare_digest(_credential(headers), self._key):
                detail = "The API key is missing or wrong; send it as 'Authorization: Bearer KEY'."
                return respond(document(401, detail), {"WWW-Authenticate": "Bearer"})
            return None
        # With no key, any web page could otherwise make a visitor's browser post here.
        foreign = method != "GET" and b"origin" in headers and not self._trusts(headers[b"origin"], host)
        if foreign and (b"*" not in self._origins or _changes_something(method, path)):
            return respond(document(403, _FOREIGN))
        if self.read_only and _changes_something(method, path):
            return respond(document(403, READ_ONLY))
        return None

    def _trusts(self, origin: bytes, host: bytes) -> bool:
        authority = origin.rpartition(b"://")[2]
        return authority == host or _without_port(authority) in self._listed or origin in self._origins


def _credential(headers: dict[bytes, bytes]) -> bytes:
    """A bearer token, or the password of a URL such as `http://user:KEY@host`, for clients that send no headers."""
    scheme, _, value = headers.get(b"authorization", b"").partition(b" ")
    if scheme.lower() == b"basic":
        with suppress(ValueError):
            return base64.b64decode(value).partition(b":")[2]
    return value.strip() if scheme.lower() == b"bearer" else b""
