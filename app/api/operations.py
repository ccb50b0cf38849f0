"""Routes for those who run the service, and the explorer's page."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse, PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from rocflow.app.api.models import as_json
from rocflow.app.api.openapi import operation
from rocflow.app.api.problems import document, respond
from rocflow.app.api.schemas import Health
from rocflow.app.api.service import service_of

WEB = Path(__file__).parents[1] / "web"

router = APIRouter(tags=["Operations"])


@router.get("/health/live", openapi_extra=operation(returns=Health))
async def live() -> Response:
    """The process answers."""
    return as_json(Health())


@router.get("/health/ready", openapi_extra=operation(returns=Health))
def ready(request: Request) -> Response:
    """The stored models are loaded, with their code compiled, and the database answers."""
    service = service_of(request)
    if not service.readiness.ready.is_set():
        return respond(document(503, "The service is compiling its code and loading models; try again shortly."))
    service.models.refresh()
    return as_json(Health())


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Prometheus metrics."""
    return Response(service_of(request).metrics.render(), media_type=CONTENT_TYPE_LATEST)


@router.get("/access", include_in_schema=False)
async def access(request: Request) -> dict[str, bool]:
    """Tells the explorer whether to ask for a key."""
    return {"key": service_of(request).settings.api_key is not None}


@router.get("/", include_in_schema=False)
async def explorer() -> Response:
    # The page evaluates no text itself, but tools that drive a browser do.
    policy = "default-src 'self'; script-src 'self' 'unsafe-eval'; img-src 'self' data: blob:; frame-ancestors 'none'"
    return FileResponse(WEB / "index.html", headers={"Content-Security-Policy": policy, "Cache-Control": "no-cache"})
