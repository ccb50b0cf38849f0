"""UM-Bridge 1.0. The input is the varying parameters; the output is the probes or the quantities, frame after frame."""

import asyncio
from collections.abc import Awaitable, Callable, Sized
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
import orjson
from fastapi import APIRouter, Request, Response
from pydantic import AfterValidator, BaseModel, Field

from rocflow.app.api.openapi import operation, schema_of
from rocflow.app.api.problems import StillTrainingError, describe_error
from rocflow.app.api.replies import gather, response_of
from rocflow.app.api.service import service_of
from rocflow.app.formats import JSON, json_format
from rocflow.app.query.answers import Answerer, answerer_for
from rocflow.app.query.plan import quarter_points
from rocflow.app.query.schemas import Options, Solver, Word
from rocflow.app.settings import Settings
from rocflow.app.validation import SMALL_BODY_BYTES, validate
from rocflow.models_store.cache import Loaded
from rocflow.models_store.errors import NotFoundError
from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import probed
from rocflow.solver.errors import InvalidInputError, RocflowError
from rocflow.solver.flow.schema import Number, Positive, Schema
from rocflow.solver.flow.spec import MAX_PARAMETERS

router = APIRouter(tags=["UM-Bridge"])

Result = TypeVar("Result")
_INLINE_EFFORT = 100_000  # up to which an answer is flattened and written on the event loop

Index = Annotated[int, Field(strict=True, ge=0, le=0)]
Vector = Annotated[list[Number], Field(fail_fast=True)]
Parameters = Annotated[Vector, Field(max_length=MAX_PARAMETERS)]


def _as_array(vector: list[float]) -> Floats:
    """Millions of Python's floats would be slow to take from the process that reads them."""
    return np.array(vector)


class Config(Schema):
    points: Annotated[list[tuple[Number, Number]], Field(fail_fast=True)] | None = Field(
        None, description="Default: 3 × 3 points at the quarters"
    )
    times: Vector | None = Field(None, description="Default: the end")
    outputs: Annotated[list[Literal["probes", "quantities", "statistics"]], Field(min_length=1, max_length=100)] = (
        Field(["probes"])
    )
    solver: Solver = "rom"
    tolerance: Positive | None = None


class Named(BaseModel):
    name: Word


class Configured(Named):
    config: Config | None = None


class Evaluation(Configured):
    input: Annotated[list[Parameters], Field(min_length=1, max_length=1)]


class Derivative(Evaluation):
    in_wrt: Index = Field(alias="inWrt")
    out_wrt: Index = Field(alias="outWrt")


class GradientRequest(Derivative):
    sens: Annotated[Vector, AfterValidator(_as_array)]


class JacobianRequest(Derivative):
    vec: Parameters


class Info(BaseModel):
    protocol_version: float = Field(alias="protocolVersion")
    models: list[str]


class Support(BaseModel):
    support: dict[str, bool]


class InputSizes(BaseModel):
    sizes: list[int] = Field(alias="inputSizes")


class OutputSizes(BaseModel):
    sizes: list[int] = Field(alias="outputSizes")


class Output(BaseModel):
    output: list[list[float]] | list[float]


class ErrorDetail(BaseModel):
    type: Literal["ModelNotFound", "InvalidInput", "UnsupportedFeature", "InvalidOutput"]
    message: str


class ErrorReply(BaseModel):
    error: ErrorDetail


def _reply(content: dict[str, Any], status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY), status, headers, "application/json")


def _failure(kind: str, message: str, status: int = 400) -> Response:
    return _reply(
        {"error": {"type": kind, "message": message}}, status, {"Retry-After": "5"} if status == 503 else None
    )


def _flat(answer: dict[str, Any], outputs: tuple[str, ...], by: str | None = None) -> Floats:
    """The outputs, or their derivatives `by` a parameter. The statistics come once, after all the frames."""
    parts = [(frame, name) for frame in answer["frames"] for name in outputs if name != "statistics"]
    parts += [(answer, name) for name in outputs if name == "statistics"]
    values = np.hstack([each for part, name in parts for each in (part["gradient"][by] if by else part)[name].values()])
    if not np.isfinite(values).all():
        raise InvalidInputError(
            "An output has no value: a point is inside a solid, or a quantity or a statistic is not finite."
        )
    return values


def _require_length(name: str, vector: Sized, length: int) -> None:
    if len(vector) != length:
        raise InvalidInputError(f"{name} has {len(vector)} entries, but this model and config need {length}.")


@dataclass
class Call:
    request: Request
    body: Any
    answerer: Answerer

    @property
    def inputs(self) -> list[str]:
        return list(self.answerer.loaded.model.space.ranges)

    @property
    def output_size(self) -> int:
        plan, spec = self.answerer.plan, self.answerer.loaded.record.spec
        probes = 0 if plan.wanted.points is None else len(plan.wanted.points) * len(probed(spec.flow))
        sizes = {"probes": probes, "quantities": len(spec.quantities)}
        in_frames = sum(sizes[name] for name in plan.wanted.in_frames) * (1 if plan.times is None else len(plan.times))
        return in_frames + (len(spec.statistics) if plan.wanted.statistics else 0)

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.answerer.plan.wanted.outputs

    async def run(self, work: Callable[[], Result]) -> Result:
        """On a thread, if the answer is large."""
        is_small = self.answerer.plan.effort < _INLINE_EFFORT
        return work() if is_small else await service_of(self.request).in_thread(work)

    async def answer(self) -> dict[str, Any]:
        _require_length(f"input[0] ({', '.join(self.inputs)})", self.body.input[0], len(self.inputs))
        parameters = dict(zip(self.inputs, self.body.input[0], strict=True))
        return await service_of(self.request).answer(self.request, self.answerer, parameters)

    async def jacobian(self) -> Floats:
        """`(inputs, outputs)`."""
        answer = await self.answer()
        rows = await self.run(lambda: [_flat(answer, self.outputs, name) for name in self.inputs])
        return np.reshape(rows, (len(self.inputs), self.output_size))


Handler = Callable[[Call], Awaitable[dict[str, Any] | Response]]


def _answerer(loaded: Loaded, body: Named, settings: Settings) -> Answerer:
    config = dict(getattr(body, "config", None) or Config())
    if config["points"] is None and "probes" in config["outputs"]:
        config["points"] = quarter_points(loaded.record.spec.flow, loaded.record.spec.middle)
    options = validate(Options, config | {"gradient": isinstance(body, Derivative), "checks": False})
    return answerer_for(loaded, options, JSON, settings)


def _route(name: str, schema: type[Named], returns: type[BaseModel], **example: Any) -> Callable[[Handler], None]:
    """Register a call. Its model is looked up before anything else is checked, as the protocol requires."""

    def register(handler: Handler) -> None:
        async def endpoint(request: Request) -> Response:
            service = service_of(request)
            try:
                data = await service.body(request)
                loaded = await service.model((await service.parse(request, Named, data)).name)
                body = await service.parse(request, schema, data)
                prepare = partial(_answerer, loaded, body, service.settings)
                answerer = prepare() if len(data) <= SMALL_BODY_BYTES else await service.in_thread(prepare)
                call = Call(request, body, answerer)
                result = await handler(call)
                if isinstance(result, Response):
                    return result
                return response_of(await call.run(lambda: gather(json_format.pieces(result))), JSON.media_type)
            except (NotFoundError, StillTrainingError) as error:
                return _failure("ModelNotFound", str(error))
            except RocflowError as error:
                problem = describe_error(error)
                kind = "InvalidInput" if isinstance(error, InvalidInputError) else "InvalidOutput"
                return _failure(kind, problem["detail"], 503 if problem["status"] == 503 else 400)

        extra = operation(
            body=schema_of(schema), examples={"The cavity": {"name": "cavity", **example}}, returns=returns
        )
        for status in ("4XX", "503"):
            content = {"application/json": {"schema": schema_of(ErrorReply)}}
            extra["responses"][status] = {"description": "A UM-Bridge error", "content": content}
        router.add_api_route(
            f"/umbridge/{name}", endpoint, methods=["POST"], name=name, description=handler.__doc__, openapi_extra=extra
        )

    return register


@router.get("/umbridge/Info", openapi_extra=operation(returns=Info))
async def info(request: Request) -> Response:
    """Each model's name, and `name@version` for each version if there are several."""
    catalogue = await asyncio.to_thread(service_of(request).store.models.catalogue)
    pinned = [f"{name}@{version}" for name, versions in catalogue.items() if len(versions) > 1 for version in versions]
    return _reply({"protocolVersion": 1.0, "models": [*catalogue, *pinned]})


_AT = {"input": [[100, 0.5]], "config": {"points": [[0.5, 0.5]]}}


@_route("ModelInfo", Named, Support)
async def _model_info(_: Call) -> dict[str, Any]:
    return {"support": {"Evaluate": True, "Gradient": True, "ApplyJacobian": True, "ApplyHessian": False}}


@_route("InputSizes", Configured, InputSizes)
async def _input_sizes(call: Call) -> dict[str, Any]:
    return {"inputSizes": [len(call.inputs)]}


@_route("OutputSizes", Configured, OutputSizes)
async def _output_sizes(call: Call) -> dict[str, Any]:
    return {"outputSizes": [call.output_size]}


@_route("Evaluate", Evaluation, Output, **_AT)
async def _evaluate(call: Call) -> dict[str, Any]:
    """Frame after frame: all u, v, p, T and species at the probes, or the quantities in order. Then statistics."""
    return {"output": [await call.run(partial(_flat, await call.answer(), call.outputs))]}


@_route("Gradient", GradientRequest, Output, **_AT, inWrt=0, outWrt=0, sens=[1, 0, 0])
async def _gradient(call: Call) -> dict[str, Any]:
    _require_length("sens", call.body.sens, call.output_size)
    return {"output": _finite(await call.jacobian(), call.body.sens)}


@_route("ApplyJacobian", JacobianRequest, Output, **_AT, inWrt=0, outWrt=0, vec=[1, 0])
async def _apply_jacobian(call: Call) -> dict[str, Any]:
    _require_length("vec", call.body.vec, len(call.inputs))
    return {"output": _finite((await call.jacobian()).T, np.array(call.body.vec))}


@_route("ApplyHessian", Named, Output)
async def _apply_hessian(_: Call) -> Response:
    """Not supported."""
    return _failure("UnsupportedFeature", "ApplyHessian is not supported; use Gradient or ApplyJacobian.")


def _finite(matrix: Floats, vector: Floats) -> Floats:
    with np.errstate(all="ignore"):
        product = matrix @ vector
    if not np.isfinite(product).all():
        raise InvalidInputError("The product with the Jacobian overflows; scale the vector down.")
    return product
