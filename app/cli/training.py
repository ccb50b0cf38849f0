"""`rocflow train`: here, or as a job that is followed to its end."""

import time
from contextlib import nullcontext
from pathlib import Path

from app.api.schemas import ModelInfo
from app.cli.backends import Local, Remote, UnreachableError
from app.cli.console import notices, output, progress_bar, warn
from app.cli.text_files import read_text
from app.jobs.local import train_locally
from app.limits import admit_spec
from app.presets import presets
from app.settings import Settings
from app.spec_text import SpecText
from app.validation import validate
from models_store.jobs import ACTIVE, Job
from solver.check import check_spec
from solver.errors import InvalidInputError, RocflowError, suggest
from solver.flow.spec import Spec

_PATIENCE = 120  # seconds for which a followed job's server may be away


def load_spec(source: str, name: str | None, limits: Settings | None) -> tuple[Spec, list[str]]:
    """The checked spec of a preset or a file, and its warnings. Without `limits`, the check is left to a server."""
    file = None
    if source in presets():
        spec = validate(Spec, presets()[source].model_dump() | {"name": name or source})
    elif Path(source).exists():
        file = SpecText(read_text(Path(source)), source)
        spec = file.spec(name, Path(source).stem)
    else:
        raise InvalidInputError(f"{source!r} is neither a file nor a preset; {suggest(source, presets())}")
    if limits is None:
        return spec, []
    with file.locating() if file else nullcontext():
        admit_spec(limits, spec)
        return spec, check_spec(spec)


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
    errors = info.validation
    output.print(
        f"Trained {info.name}@{info.version}: {info.basis_size} vectors, {info.collocation_points} points, "
        f"{info.full_solves} full solves.\nLargest errors at {errors.samples} validation points: "
        f"velocity {errors.velocity:.1e}, pressure {errors.pressure:.1e} (tolerance {errors.tolerance:g})."
    )
    warn(info.warnings)
