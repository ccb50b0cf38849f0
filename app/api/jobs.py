"""Routes that start, follow and cancel training."""

import asyncio
from urllib.parse import quote

from fastapi import APIRouter, Request, Response

from rocflow.app.api.models import as_json
from rocflow.app.api.openapi import JOB_ID, operation, schema_of
from rocflow.app.api.schemas import JobList
from rocflow.app.api.service import run_in, service_of
from rocflow.app.api.spec_tasks import AdmitJob, PresetJob
from rocflow.models_store.jobs import Job
from rocflow.solver.flow.spec import Spec

router = APIRouter(tags=["Jobs"])

SPEC_EXAMPLE = {
    "name": "my-cavity",
    "flow": {"equations": "navier-stokes", "grid": [24, 24], "walls": {"top": {"u": "1 + nu * x"}}},
    "parameters": {"Re": {"min": 10, "max": 200}, "nu": {"min": 0, "max": 1}},
    "training": {"tolerance": 1e-3},
}
_EXAMPLES = {
    "A small cavity": SPEC_EXAMPLE,
    "A preset": {"preset": "stokes"},
}


@router.post(
    "/v1/jobs",
    status_code=202,
    openapi_extra=operation(body=schema_of(Spec, PresetJob), examples=_EXAMPLES, returns=Job, status=202),
)
async def submit_job(request: Request) -> Response:
    """Check a spec, and queue its training."""
    service = service_of(request)
    spec, warnings = await run_in(service.checkers, request, AdmitJob(await service.body(request), service.settings))
    job = await asyncio.to_thread(service.store.jobs.submit, spec, warnings, service.settings.max_queued_jobs)
    return as_json(job, 202, Location=f"{quote(request.scope['root_path'])}/v1/jobs/{job.id}")


@router.get("/v1/jobs", openapi_extra=operation(returns=JobList))
def list_jobs(request: Request) -> Response:
    """The latest 1,000 jobs, newest first."""
    return as_json(JobList(jobs=service_of(request).store.jobs.recent()))


@router.get("/v1/jobs/{id}", openapi_extra=operation(JOB_ID, returns=Job))
def get_job(request: Request) -> Response:
    """A job's state and progress."""
    return as_json(service_of(request).store.jobs.get(request.path_params["id"]))


@router.post("/v1/jobs/{id}/cancel", openapi_extra=operation(JOB_ID, returns=Job))
def cancel_job(request: Request) -> Response:
    """Stop a queued or running job."""
    return as_json(service_of(request).store.jobs.cancel(request.path_params["id"]))
