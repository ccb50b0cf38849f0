"""`rocflow train`: here, or as a job that is followed to its end."""

import re
import time
from pathlib import Path

from rocflow.app.api.schemas import ModelInfo
from rocflow.app.backends.local import Local
from rocflow.app.backends.remote import Remote, UnreachableError
from rocflow.app.backends.specs import open_spec
from rocflow.app.cli.console import busy, notices, output, progress_bar, warn
from rocflow.app.cli.showing import describe_model
from rocflow.app.jobs.local import train_locally
from rocflow.app.limits import admit_spec
from rocflow.app.query.full_task import CheckTask
from rocflow.app.settings import Settings
from rocflow.models_store.jobs import ACTIVE, Job
from rocflow.solver.check import check_spec
from rocflow.solver.errors import RocflowError, describe
from rocflow.solver.flow.spec import Spec

_PATIENCE = 120  # seconds for which a followed job's server may be away


def load_spec(source: str, name: str | None, limits: Settings | None) -> tuple[Spec, list[str]]:
    """The checked spec of a preset or a file, and its warnings. Without `limits`, the check is left to a server."""
    text = open_spec(source)
    spec = text.spec(name, re.sub(r"[^A-Za-z0-9._-]+", "-", Path(source).stem).strip("._-")[:64] or "flow")
    if limits is None:
        return spec, []
    with text.locating():
        admit_spec(limits, spec)
        warnings = check_spec(spec)
    lines = map(text.line_of, warnings)
    return spec, [
        f"{source}, line {line}: {each}" if line else each for line, each in zip(lines, warnings, strict=True)
    ]


def check(spec: Spec, shown: list[str]) -> None:
    """Solve once at the centre of the ranges, for the grid's error. The `shown` warnings are not repeated."""
    with busy("Solving"):
        found = CheckTask(spec, True).run()
    warn(each for each in found["warnings"] if not any(line.endswith(each) for line in shown))
    output.print(f"The spec of '{spec.name}' is valid.")
    if found["grid_error"]:
        errors = ", ".join(f"{100 * error:.2g}% in {field}" for field, error in found["grid_error"].items())
        where = f" at {describe(found['parameters'])}" if found["parameters"] else ""
        output.print(f"The grid's error{where} is about {errors}.")


def train_here(local: Local, spec: Spec, threads: int) -> None:
    with progress_bar(spec.name) as update:
        record = train_locally(local.store, spec, threads, update)
        update(1, "Done")
    _report(local.model(record.reference))


def follow(remote: Remote, job: Job) -> None:
    notices.print(f"Job {job.id}. It goes on if this command is interrupted.")
    heard = time.monotonic()
    with progress_bar(job.model) as update:
        while job.state in ACTIVE:
            time.sleep(0.3)
            try:
                job, heard = remote.job(job.id), time.monotonic()
                update(job.progress, job.message)
            except UnreachableError:
                if time.monotonic() - heard > _PATIENCE:
                    raise
                update(job.progress, "Waiting for the server")
    if job.state != "succeeded":
        raise RocflowError(f"The job failed: {job.error}" if job.error else "The job was cancelled.")
    _report(remote.model(f"{job.model}@{job.version}"))


def _report(info: ModelInfo) -> None:
    output.print("Trained", "\n".join(describe_model(info)))
    warn(info.warnings)
