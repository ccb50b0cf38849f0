"""The commands that run the service. Each imports what it needs when it runs."""

from pathlib import Path
from typing import Annotated

from typer import Option

from rocflow.app.cli.console import notices, output, warn
from rocflow.app.settings import Settings


def serve(
    host: Annotated[str, Option(envvar="ROCFLOW_HOST", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535)] = 8000,
    workers: Annotated[int, Option(min=1, help="API processes.")] = 1,
    no_worker: Annotated[bool, Option("--no-worker", help="Start no training worker.")] = False,
    no_starters: Annotated[bool, Option("--no-starters", help="Queue no models on a first start.")] = False,
) -> None:
    """Serve the API, Swagger UI and the explorer."""
    from rocflow.app.cli import serving

    serving.serve(host, port, workers, not no_worker, not no_starters)


def worker(supervised: Annotated[bool, Option("--supervised", hidden=True)] = False) -> None:
    """Run training jobs from the store's queue."""
    from rocflow.app.cli import serving

    serving.work(Settings(), supervised)


def backup(file: Path) -> None:
    """Write every model and job to one file. The service may keep running."""
    from rocflow.models_store.backup import back_up
    from rocflow.models_store.store import Store

    settings = Settings()
    store = Store(settings.home, settings.database_url)
    contents = back_up(store, file)
    output.print(f"Backed up {contents} to {file}")
    if not contents.versions:
        warn([f"{store.database.url} has no models; check ROCFLOW_HOME and ROCFLOW_DATABASE_URL."])


def restore(
    file: Path,
    force: Annotated[bool, Option("--force", help="Replace the models and jobs that the store has.")] = False,
) -> None:
    """Check a backup, and fill an empty store from it."""
    from rocflow.models_store.backup import restore as restore_store
    from rocflow.models_store.store import Store

    settings = Settings()
    contents = restore_store(Store(settings.home, settings.database_url), file, force)
    output.print(f"Restored {contents} from {file}")
    if contents.unfinished:
        notices.print("Unfinished jobs are queued again; 'rocflow worker' or 'rocflow serve' will train them.")


COMMANDS = (serve, worker, backup, restore)
