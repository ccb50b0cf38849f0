"""How people reach rocflow: HTTP, the command line and the job workers.

`create_app` is public. The modules beside this one are internal.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fastapi import FastAPI

__all__ = ["create_app"]


def create_app() -> "FastAPI":
    """The service as an ASGI application, configured by the `ROCFLOW_*` variables. It starts no training worker."""
    from rocflow.app.api.factory import build_app  # slow imports that the command line does not always need
    from rocflow.app.settings import Settings

    return build_app(Settings())
