"""The commands. Each imports what it needs when it runs, which keeps `--help` quick."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError
from typer import Argument, Option

from app.cli import operating
from app.cli.console import notices, output, print_table, warn
from app.settings import Settings
from solver.errors import InvalidInputError, RocflowError

cli = typer.Typer(
    help="Reduced models of 2-D Stokes and Navier-Stokes flow, with error estimates.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Server = Annotated[str | None, Option(metavar="URL", help="Use this server instead of the local store.")]
Reference = Annotated[str, Argument(metavar="NAME", help="A model: cavity, or cavity@3 for one version.")]
Name = Annotated[str | None, Option(help="Store the model under this name.")]

for command in operating.COMMANDS:
    cli.command()(command)


@cli.command()
def train(
    source: Annotated[str, Argument(metavar="PRESET|SPEC", help="A preset's name, or a TOML or JSON file.")],
    name: Name = None,
    server: Server = None,
    detach: Annotated[bool, Option("--detach", help="Queue the job, print its id, and return.")] = False,
    check: Annotated[bool, Option("--check", help="Check the spec, and train nothing.")] = False,
) -> None:
    """Train a model, validate it, and publish it as a new version."""
    from app.cli import training
    from app.cli.backends import Local, Remote

    settings = Settings()
    spec, warnings = training.load_spec(source, name, None if server and not check else settings)
    warn(warnings)
    if check:
        output.print(f"The spec of '{spec.name}' is valid.")
    elif server:
        remote = Remote(settings, server)
        job = remote.submit(spec.model_dump(mode="json"))
        warn(job.warnings)
        output.print(job.id) if detach else training.follow(remote, job)
    elif detach:
        output.print(Local(settings).store.jobs.submit(spec, warnings, settings.max_queued_jobs).id)
        notices.print("Queued in the local store; 'rocflow worker' or 'rocflow serve' will train it.")
    else:
        training.train_here(Local(settings), spec, settings.worker_threads)


@cli.command()
def query(
    name: Reference,
    parameters: Annotated[list[str] | None, Argument(metavar="[NAME=VALUE]...", help="Such as Re=400 nu=0.5.")] = None,
    time: Annotated[list[float] | None, Option("--time", "-t", help="One time or several.")] = None,
    point: Annotated[list[str] | None, Option("--point", "-p", metavar="X,Y", help="A probe; repeat for more.")] = None,
    outputs: Annotated[str | None, Option(metavar="A,B", help="Such as u,v,p,psi,vorticity,summary.")] = None,
    solver: Annotated[str, Option(metavar="rom|fom|auto")] = "rom",
    tolerance: Annotated[float | None, Option(help="For auto: the largest error estimate accepted.")] = None,
    gradient: Annotated[bool, Option("--gradient", help="Differentiate probes and summary values.")] = False,
    layout: Annotated[str, Option(metavar="centers|staggered")] = "centers",
    resolution: Annotated[str | None, Option(metavar="NX,NY", help="Resample the fields.")] = None,
    table: Annotated[Path | None, Option(help="A CSV file with a parameter set in each row.")] = None,
    out: Annotated[Path | None, Option("--output", "-o", help="A .json, .npz, .nc, .vtk, .csv or .png file.")] = None,
    server: Server = None,
) -> None:
    """Evaluate a model. In the presets, nu is the lid's shape, not the viscosity."""
    from app.cli import querying
    from app.cli.backends import backend

    words = parameters or []
    if time and len(time) == 1:  # the parser takes the rest of `--time 1 5 35` for arguments
        time += [float(word) for word in words if querying.is_number(word)]
        words = [word for word in words if not querying.is_number(word)]
    given = {
        "parameters": querying.parse_assignments(words),
        "times": time or None,
        "points": [querying.parse_pair("--point", text) for text in point] if point else None,
        "outputs": outputs.replace(",", " ").split() if outputs else None,
        "resolution": querying.parse_pair("--resolution", resolution) if resolution else None,
        **{"solver": solver, "tolerance": tolerance, "gradient": gradient, "layout": layout},
    }
    body, settings = {key: value for key, value in given.items() if value is not None}, Settings()
    if table:
        querying.query_table(backend(settings, server), settings, name, body, table, out)
    else:
        querying.query_one(backend(settings, server), name, body, out)


@cli.command()
def models(server: Server = None) -> None:
    """List the models, with their validation errors."""
    from app.cli.backends import backend
    from solver.flow.spec import Range

    found = backend(Settings(), server).models()
    if not found:
        return notices.print("There are no models yet; try 'rocflow train cavity'.")
    rows: list[list[object]] = []
    for each in found:
        ranges = [
            f"{name}={item.min:g}..{item.max:g}" if isinstance(item, Range) else f"{name}={item:g}"
            for name, item in each.spec.parameters.items()
        ]
        errors = [f"{error:.1e}" for error in (each.validation.velocity, each.validation.pressure)]
        rows.append(
            [
                each.name,
                each.version,
                "×".join(map(str, each.spec.flow.grid)),
                each.basis_size,
                *errors,
                " ".join(ranges),
            ]
        )
    print_table(["name", "version", "grid", "vectors", "velocity", "pressure", "parameters"], rows)
    warn(f"{each.name}: {warning}" for each in found for warning in each.warnings)


@cli.command()
def jobs(
    job_id: Annotated[str | None, Argument(metavar="[ID]", help="Show only this job.")] = None,
    cancel: Annotated[str | None, Option(metavar="ID", help="Cancel this job.")] = None,
    server: Server = None,
) -> None:
    """List training jobs, or cancel one."""
    from app.cli.backends import backend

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
    from app.cli.backends import Local
    from models_store.exchange import export_model

    store = Local(Settings()).store
    record = store.models.find(name)
    path = out or file or Path(f"{record.name}.rocflow")
    export_model(store, record, path)
    output.print(f"Exported {record.reference} to {path}")


@cli.command("import")
def import_(file: Path, name: Name = None) -> None:
    """Check an exported model, and publish it as a new version."""
    from dataclasses import replace

    from app.cli.backends import Local
    from app.limits import admit_flow
    from app.validation import validate
    from models_store.exchange import read_model
    from solver.flow.spec import Spec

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
        try:
            Settings()
        except ValidationError as error:
            fault = error.errors()[0]
            raise InvalidInputError(f"ROCFLOW_{str(fault['loc'][0]).upper()} is not valid: {fault['msg']}.") from None
        cli()
    except Exception as error:
        from models_store.database import Unavailable

        if isinstance(error, OSError):
            cause = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}."
        elif isinstance(error, Unavailable):
            cause = f"The database is unavailable: {getattr(error, 'orig', error)}"
        elif isinstance(error, RocflowError):
            cause = str(error)
        else:
            raise
        notices.print(f"Error: {cause}", style="red")
        sys.exit(1)


if __name__ == "__main__":
    main()
