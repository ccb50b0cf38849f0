"""What happens around every request: its route, its id, the access check, its metrics and its log line."""

import logging
import random
import re
import time
from urllib.parse import quote

from starlette.requests import ClientDisconnect, Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rocflow.app.api import queries, umbridge
from rocflow.app.api.problems import EXPECTED, describe_error, document, respond
from rocflow.app.api.service import Service
from rocflow.app.logs import log_event, request_id

_SAFE_ID = re.compile(rb"[\w.:-]{1,100}")
_QUERY = re.compile(queries.QUERY_PATH.format(name="([^/]+)"))
_METHODS = {"GET", "POST", "DELETE", "HEAD"}
_CLIENT_LEFT = 499
# Some UM-Bridge clients take only a host and a port.
_ALIASES = {
    path.removeprefix("/umbridge"): path for path in (getattr(each, "path", "") for each in umbridge.router.routes)
}


def _below(prefix: str, path: str) -> str:
    return path[len(prefix) :] if prefix and f"{path}/".startswith(f"{prefix}/") else path


def _resolve(scope: Scope, prefix: str) -> tuple[Scope, str]:
    """The request as the routes should see it, and its path below the root. Access is decided on the same path.

    A proxy may pass `prefix` on, or strip it. HEAD is answered as GET, and the server leaves out the body.
    """
    mount = scope.get("root_path", "")
    path, root = _below(prefix, _below(mount, scope["path"])), prefix or mount.rstrip("/")
    path, method = _ALIASES.get(path, path), "GET" if scope["method"] == "HEAD" else scope["method"]
    return {**scope, "method": method, "root_path": root, "path": root + path}, path


async def _query(request: Request) -> Response:
    """The query route without FastAPI's router, which would take longer than the reduced solve does."""
    try:
        return await queries.query(request)
    except EXPECTED as error:
        return respond(describe_error(error))


class Gateway:
    """Plain ASGI, because it is on the path of every query."""

    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, service, headers = time.perf_counter(), self._service, dict(scope["headers"])
        service.start()  # an application that is mounted in another gets no lifespan events
        given = headers.get(b"x-request-id")
        identifier = given if given and _SAFE_ID.fullmatch(given) else b"%016x" % random.getrandbits(64)
        token = request_id.set(identifier.decode())
        method, status, route = scope["method"], _CLIENT_LEFT, None
        scope, path = _resolve(scope, service.settings.root_path)

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                timing = b"app;dur=%.3f" % (1e3 * (time.perf_counter() - started))
                message["headers"] = [*message["headers"], (b"x-request-id", identifier), (b"server-timing", timing)]
            await send(message)

        try:
            response = service.access.refusal(scope["method"], path, headers)
            if response is None and not path:  # the explorer's links are relative, so they need the final slash
                query = scope["query_string"].decode("latin-1")
                response = RedirectResponse(f"{quote(scope['root_path'])}/{'?' if query else ''}{query}")
            if response is None and method == "POST" and (match := _QUERY.fullmatch(path)):
                route, scope["path_params"] = queries.QUERY_PATH, {"name": match[1]}
                response = await _query(Request(scope, receive))
            await (response or self._app)(scope, receive, send_with_id)
        except ClientDisconnect:
            pass
        except Exception:
            logging.getLogger("rocflow").exception("unexpected failure")
            if status == _CLIENT_LEFT:
                detail = f"An unexpected failure; the server's log has it under the request id {identifier.decode()}."
                await respond(document(500, detail))(scope, receive, send_with_id)
        finally:
            seconds, route = time.perf_counter() - started, route or getattr(scope.get("route"), "path", "other")
            service.metrics.requests(method if method in _METHODS else "other", route, status).observe(seconds)
            if service.settings.access_log:
                log_event("request", method=method, path=path[:200], status=status, ms=round(1e3 * seconds, 3))
            request_id.reset(token)
