"""Routes that compute flows."""

import json
import threading
from typing import Any

from fastapi import APIRouter, Request, Response

from rocflow.app import formats
from rocflow.app.answer import Answer
from rocflow.app.api import schemas
from rocflow.app.api.openapi import NAME, operation, schema_of
from rocflow.app.api.problems import describe_error
from rocflow.app.api.replies import response_of, write
from rocflow.app.api.service import run_in, service_of, while_connected
from rocflow.app.api.spec_tasks import PlanSolve
from rocflow.app.formats import FORMATS, JSON, Format, json_format
from rocflow.app.formats.common import trust_json
from rocflow.app.formats.npz_archive import pack
from rocflow.app.formats.npz_format import batch_arrays
from rocflow.app.limits import require_within
from rocflow.app.query.answers import answerer_for
from rocflow.app.query.batch import Outcomes
from rocflow.app.query.full_pool import StoppedError
from rocflow.app.query.full_task import FullTask
from rocflow.app.query.schemas import Batch, Query, Solve
from rocflow.app.query.write_task import WriteTask
from rocflow.models_store.errors import QueueFullError
from rocflow.solver.errors import RocflowError
from rocflow.solver.post.numbers import Wanted

router = APIRouter(tags=["Queries"])

QUERY_PATH = "/v1/models/{name}/query"
_INLINE_WRITE = 100_000  # effort up to which JSON and npz are written on the event loop
_PARAMETERS = {"Re": 100, "nu": 0.5}
_PROBES = {"outputs": ["probes", "summary"], "points": [[0.5, 0.5], [0.5, 0.9]]}
_QUERY_EXAMPLES = {
    "Probes and summary values": {"parameters": _PARAMETERS, **_PROBES},
    "Coarse fields and the vortices": {
        "parameters": _PARAMETERS,
        "outputs": ["u", "v", "p", "vortices"],
        "resolution": [6, 6],
    },
    "Gradients, with fallback": {"parameters": _PARAMETERS, **_PROBES, "gradient": True, "solver": "auto"},
}
_FLOW = {"equations": "navier-stokes", "grid": [32, 32], "walls": {"top": {"u": "1 + nu * x"}}}
_SOLVE_EXAMPLES = {
    "Steady": {"flow": _FLOW, "parameters": _PARAMETERS, **_PROBES},
    "Unsteady": {
        "flow": _FLOW | {"time": {"step": 0.01, "end": 2}},
        "parameters": _PARAMETERS,
        "times": [0.5, 2],
        **_PROBES,
    },
}


def _format(request: Request) -> Format:
    if request.scope["query_string"] and (name := request.query_params.get("format")) is not None:
        return formats.by_name(name)
    for key, value in request.scope["headers"]:
        if key == b"accept":
            return formats.by_accept(value.decode("latin-1"))
    return JSON


def _file(form: Format, pieces: list[bytes], stem: str | None, warnings: list[str]) -> Response:
    if form is JSON:
        return response_of(pieces, form.media_type)
    disposition = f'{"inline" if form.name == "png" else "attachment"}; filename="{stem or "flow"}{form.suffix}"'
    headers = {"Content-Disposition": disposition, "Rocflow-Warnings": json.dumps(warnings)}
    return response_of(pieces, form.media_type, headers)


async def _reply(request: Request, form: Format, answer: Answer, wanted: Wanted, small: bool) -> Response:
    if small and form is JSON:
        return Response(json_format.write(answer, wanted), media_type=form.media_type)
    task = WriteTask(form, answer, wanted)
    pieces = [task.run()] if small and form.name == "npz" else await write(request, task)
    response = _file(form, pieces, answer["model"], answer["warnings"])
    if form is not JSON:
        response.headers["Rocflow-Trust"] = trust_json(answer)
    return response


@router.post(
    QUERY_PATH,
    openapi_extra=operation(
        NAME, body=schema_of(Query), examples=_QUERY_EXAMPLES, returns=schemas.Answer, formats=[*FORMATS]
    ),
)
async def query(request: Request) -> Response:
    """The flow at one parameter set. In the presets, `nu` is the lid's shape, not the viscosity."""
    service, form = service_of(request), _format(request)
    asked = await service.read(request, Query)
    answerer = answerer_for(await service.model(request.path_params["name"]), asked, form, service.settings)
    answer = await service.answer(request, answerer, asked.parameters)
    return await _reply(request, form, answer, answerer.plan.wanted, answerer.plan.effort < _INLINE_WRITE)


@router.post(
    "/v1/models/{name}/batch",
    openapi_extra=operation(
        NAME,
        body=schema_of(Batch),
        examples={"Three sets": {"parameters": [{"Re": value, "nu": 0.5} for value in (50, 100, 200)], **_PROBES}},
        returns=schemas.BatchAnswer,
        formats=[name for name, each in FORMATS.items() if each.batches],
    ),
)
async def batch(request: Request) -> Response:
    """Many parameter sets. Each result is an answer, or an error of its own."""
    service, form = service_of(request), _format(request).for_batches()
    asked = await service.read(request, Batch)
    require_within(service.settings, "max_batch", len(asked.parameters), "parameters has {} sets")
    loaded = await service.model(request.path_params["name"])
    answerer = answerer_for(loaded, asked, form, service.settings, len(asked.parameters))

    def reduced(abandoned: threading.Event) -> Outcomes:
        def tick() -> None:
            if abandoned.is_set():
                raise StoppedError("The client went away.")

        return Outcomes(answerer, asked.parameters, tick)

    found = await while_connected(request, lambda abandoned: service.in_thread(reduced, abandoned))
    outcomes: list[Any] = found.results
    if waiting := [k for k, outcome in enumerate(outcomes) if isinstance(outcome, FullTask)]:
        try:
            solved = await service.solve_all(request, [outcomes[k] for k in waiting])
        except QueueFullError as error:
            if asked.solver == "fom":
                raise
            solved = [error] * len(waiting)
        for k, result in zip(waiting, solved, strict=True):
            outcomes[k] = result

    def described() -> list[Answer]:
        results = [{"error": describe_error(each)} if isinstance(each, RocflowError) else each for each in outcomes]
        if form.is_sheet:  # its rows have no index, so only their parameters tell them apart
            for k, result in zip(found.others.tolist(), results, strict=True):
                if "error" in result:
                    result["parameters"] = answerer.legible(asked.parameters[k])
        return results

    results = await service.in_thread(described)
    for solver in ("rom", "fom"):
        service.metrics.answers(solver).inc(sum(result.get("solver") == solver for result in results))
    service.metrics.answers("rom").inc(len(asked.parameters) - len(results))
    wanted = answerer.plan.wanted
    if found.bulks and form.name == "npz":
        pieces = [await service.in_thread(lambda: pack(found.npz_arrays(batch_arrays(results, wanted))))]
    else:
        pieces = await write(request, WriteTask(form, await service.in_thread(found.in_order, results), wanted))
    return _file(form, pieces, loaded.record.name, found.shared_warnings)


@router.post(
    "/v1/solve",
    openapi_extra=operation(
        body=schema_of(Solve), examples=_SOLVE_EXAMPLES, returns=schemas.Answer, formats=[*FORMATS]
    ),
)
async def solve(request: Request) -> Response:
    """Run the full-order solver on a flow of your own, with no model."""
    service, form = service_of(request), _format(request)
    task = await run_in(service.readers, request, PlanSolve(await service.body(request), service.settings, form.name))
    answer = await service.solve_fully(request, task)
    service.metrics.answers("fom").inc()
    return await _reply(request, form, answer, task.solve.wanted, small=False)
