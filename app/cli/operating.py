"""The commands that run the service. Each imports what it needs when it runs."""

from typing import Annotated

from typer import Option

from app.settings import Settings


def serve(
    host: Annotated[str, Option(envvar="ROCFLOW_HOST", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535)] = 8000,
    workers: Annotated[int, Option(min=1, help="API processes.")] = 1,
    no_worker: Annotated[bool, Option("--no-worker", help="Start no training worker.")] = False,
    no_starters: Annotated[bool, Option("--no-starters", help="Queue no models on a first start.")] = False,
) -> None:
    """Serve the API, Swagger UI and the explorer."""
    from app.cli import serving

    serving.serve(host, port, workers, not no_worker, not no_starters)


def worker(supervised: Annotated[bool, Option("--supervised", hidden=True)] = False) -> None:
    """Run training jobs from the store's queue."""
    from app.cli import serving

    serving.work(Settings(), supervised)


COMMANDS = (serve, worker)
