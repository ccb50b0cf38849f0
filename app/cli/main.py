"""The commands. Each imports what it needs when it runs, which keeps `--help` quick."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from rocflow.app.backends import backend
from rocflow.app.backends.failures import cause_of, read_settings
from rocflow.app.cli import asking, operating, studying
from rocflow.app.cli.arguments import Name, Reference, Server, Source
from rocflow.app.cli.console import notices, output, print_table, warn
from rocflow.app.cli.materials import materials
from rocflow.app.settings import Settings

cli = typer.Typer(
    help="Reduced models of 2-D laminar flow, and full solves in 2-D and 3-D, with error estimates.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        output.print(f"rocflow {version('rocflow')}")
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


for command in (*operating.COMMANDS, *asking.COMMANDS, *studying.COMMANDS, materials):
    cli.command()(command)


@cli.command()
def train(
    source: Source,
    name: Name = None,
    server: Server = None,
    detach: Annotated[bool, Option("--detach", help="Queue the job, print its id, and return.")] = False,
    check: Annotated[bool, Option("--check", help="Check the spec, and train nothing.")] = False,
) -> None:
    """Train a model, validate it, and publish it as a new version."""
    from rocflow.app.backends.local import Local
    from rocflow.app.backends.specs import SpecSource
    from rocflow.app.cli import training

    settings = Settings()
    written = SpecSource.named(source)
    warn(written.warnings)
    spec, warnings = written.checked(name, None if server and not check else settings)
    warn(warnings)
    if check:
        training.check(spec, warnings)
    elif server:
        from rocflow.app.backends.remote import Remote, key_in

        remote = Remote(server, key_in(settings))
        job = remote.submit(spec.model_dump(mode="json"))
        warn(job.warnings)
        output.print(job.id) if detach else training.follow(remote, job)
    elif detach:
        output.print(Local(settings).store.jobs.submit(spec, warnings, settings.max_queued_jobs).id)
        notices.print("Queued in the local store; 'rocflow worker' or 'rocflow serve' will train it.")
    else:
        training.train_here(Local(settings), spec)


@cli.command()
def models(server: Server = None) -> None:
    """List the models, with their validation errors."""
    from rocflow.app.cli.showing import model_table

    found = backend(Settings(), server).models()
    if not found:
        return notices.print("There are no models yet; try 'rocflow train cavity'.")
    print_table(*model_table(found))
    warn(f"{each.name}: {warning}" for each in found for warning in each.warnings)


@cli.command()
def show(
    name: Reference,
    as_json: Annotated[bool, Option("--json", help="Print JSON, as the API gives it.")] = False,
    server: Server = None,
) -> None:
    """Print a model's errors, versions and spec, or the spec of a preset that is not trained yet."""
    from rocflow.app.cli.showing import model_text
    from rocflow.app.presets import presets
    from rocflow.app.spec_text.writer import spec_as_toml
    from rocflow.models_store.errors import NotFoundError

    try:
        info = backend(Settings(), server).model(name)
    except NotFoundError:
        if (preset := presets().get(name)) is None:
            raise
        notices.print(f"There is no model named '{name}' yet; this is the preset.")
        output.print(preset.model_dump_json(indent=2, exclude_unset=True) if as_json else spec_as_toml(preset))
    else:
        output.print(info.model_dump_json(indent=2) if as_json else model_text(info))


@cli.command()
def delete(
    name: Reference,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask first. Only a terminal is ever asked.")] = False,
    server: Server = None,
) -> None:
    """Delete one version of a model, or with a bare name all of them."""
    what = name if "@" in name else f"every version of {name}"
    if not yes and sys.stdin.isatty() and notices.is_terminal:
        typer.confirm(f"Delete {what}?", abort=True, err=True)
    backend(Settings(), server).delete(name)
    output.print(f"Deleted {what}")


@cli.command()
def jobs(
    job_id: Annotated[str | None, Argument(metavar="[ID]", help="Show only this job.")] = None,
    cancel: Annotated[str | None, Option(metavar="ID", help="Cancel this job.")] = None,
    server: Server = None,
) -> None:
    """List training jobs, or cancel one."""
    where = backend(Settings(), server)
    found = [where.cancel(cancel)] if cancel else [where.job(job_id)] if job_id else where.jobs()
    rows: list[list[object]] = [
        [job.id, job.model, job.state, f"{job.progress:.0%}", job.error or job.message] for job in found
    ]
    print_table(["id", "model", "state", "progress", "message"], rows)


@cli.command()
def export(
    name: Reference,
    file: Annotated[Path | None, Argument(help="Default: NAME.rocflow")] = None,
    out: Annotated[Path | None, Option("--output", "-o", help="The same as FILE.")] = None,
) -> None:
    """Write a model to one file."""
    from rocflow.app.backends.local import Local
    from rocflow.models_store.exchange import export_model

    store = Local(Settings()).store
    record = store.models.find(name)
    path = out or file or Path(f"{record.name}.rocflow")
    export_model(store, record, path)
    output.print(f"Exported {record.reference} to {path}")


@cli.command("import")
def import_(file: Path, name: Name = None) -> None:
    """Check an exported model, and publish it as a new version."""
    from dataclasses import replace

    from rocflow.app.backends.local import Local
    from rocflow.app.limits import admit_flow
    from rocflow.app.validation import validate
    from rocflow.models_store.exchange import read_model
    from rocflow.solver.flow.spec import Spec

    settings = Settings()
    trained = read_model(file, settings.cache_bytes, lambda spec: admit_flow(settings, spec.flow))
    trained = replace(trained, spec=validate(Spec, trained.spec.model_dump() | {"name": name or trained.spec.name}))
    local = Local(settings)
    with local.store.scratch() as folder:
        record = local.store.models.publish(trained, folder)
    output.print(f"Imported {record.reference}")
    warn(local.model(record.reference).warnings)


def main() -> None:
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        read_settings()
        cli()
    except Exception as error:
        if (cause := cause_of(error)) is None:
            raise
        notices.print(f"Error: {cause}", style="red")
        sys.exit(1)


if __name__ == "__main__":
    main()
