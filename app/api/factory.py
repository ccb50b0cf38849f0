"""Builds the application."""

import gc
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline

from rocflow.app.api import checks, jobs, models, openapi, operations, problems, queries, umbridge
from rocflow.app.api.gateway import Gateway
from rocflow.app.api.service import Service
from rocflow.app.logs import capture_library_logs
from rocflow.app.settings import Settings

_DESCRIPTION = """Reduced models of 2-D Stokes and Navier-Stokes flow, with an error estimate on every answer.

In the presets, **`nu` is the lid's shape, not the viscosity**. The viscosity is 1/Re.
The [explorer](./) draws the flows.
"""
_EXPOSED_HEADERS = [
    "Content-Disposition",
    "Location",
    "Retry-After",
    "Rocflow-Trust",
    "Rocflow-Warnings",
    "Server-Timing",
    "X-Request-ID",
]


def build_app(settings: Settings) -> FastAPI:
    service = Service(settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        service.start()
        yield
        service.close()

    app = FastAPIOffline(
        title="rocflow",
        version=version("rocflow"),
        description=_DESCRIPTION,
        redoc_url=None,
        lifespan=lifespan,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False},  # looking for providers costs every request
        swagger_ui_parameters={"defaultModelsExpandDepth": 0, "syntaxHighlight": False, "validatorUrl": None},
    )
    app.state.service = service
    for module in (queries, models, jobs, checks, umbridge, operations):
        app.include_router(module.router)
    app.mount("/web", StaticFiles(directory=operations.WEB))
    problems.install(app)
    openapi.install(app, with_key=settings.api_key is not None)
    app.add_middleware(Gateway, service=service)
    if settings.origins:  # outermost, so that a page can read a refusal too
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.origins,
            allow_methods=["GET", "HEAD", "POST", "DELETE"],
            allow_headers=["*"],
            expose_headers=_EXPOSED_HEADERS,
        )
    return app


def serve_app() -> FastAPI:
    """What each process of `rocflow serve` runs."""
    capture_library_logs()
    app = build_app(Settings())
    gc.freeze()  # or each full collection walks the imported modules, and holds up every request meanwhile
    return app
