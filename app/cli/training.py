"""`rocflow train`: here, or as a job that is followed to its end."""

from typing import TYPE_CHECKING

from rocflow.app.api.schemas import ModelInfo
from rocflow.app.backends.local import Local
from rocflow.app.cli.console import notices, output, progress_bar, solving, warn
from rocflow.app.cli.showing import describe_model
from rocflow.app.query.full_task import CheckTask
from rocflow.models_store.jobs import Job
from rocflow.solver.errors import describe
from rocflow.solver.flow.spec import Spec
from rocflow.solver.training import use_one_blas_thread

if TYPE_CHECKING:
    from rocflow.app.backends.remote import Remote


def check(spec: Spec, shown: list[str]) -> None:
    """Solve once at the centre of the ranges, for the grid's error. The `shown` warnings are not repeated."""
    with solving():
        found = CheckTask(spec, True).run()
    warn(each for each in found["warnings"] if not any(line.endswith(each) for line in shown))
    output.print(f"The spec of '{spec.name}' is valid.")
    if found["grid_error"]:
        errors = ", ".join(f"{100 * error:.2g}% in {field}" for field, error in found["grid_error"].items())
        where = f" at {describe(found['parameters'])}" if found["parameters"] else ""
        output.print(f"The grid's error{where} is about {errors}.")


def train_here(local: Local, spec: Spec) -> None:
    use_one_blas_thread()
    with progress_bar(spec.name) as update:
        reference, _ = local.train(spec, update)
        update(1, "Done")
    _report(local.model(reference))


def follow(remote: "Remote", job: Job) -> None:
    notices.print(f"Job {job.id}. It goes on if this command is interrupted.")
    with progress_bar(job.model) as update:
        reference = remote.follow(job, update)
    _report(remote.model(reference))


def _report(info: ModelInfo) -> None:
    output.print("Trained", "\n".join(describe_model(info)))
    warn(info.warnings)
