"""What the routes share: the store, the loaded models, and the ways to run work off the event loop."""

import asyncio
import sys
import threading
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from fastapi import Request
from starlette.requests import ClientDisconnect

from rocflow.app.answer import Answer
from rocflow.app.api.access import READ_ONLY, Access
from rocflow.app.api.bodies import ReadBody, is_light, read_body
from rocflow.app.api.metrics import Metrics
from rocflow.app.api.problems import StillTrainingError, TooLargeError
from rocflow.app.api.readiness import Readiness
from rocflow.app.logs import log_event
from rocflow.app.query.answers import Answerer
from rocflow.app.query.full_pool import CHECKER, FILE_WRITER, READER, FullPool, Task
from rocflow.app.query.full_task import FullTask
from rocflow.app.settings import Settings
from rocflow.app.validation import SMALL_BODY_BYTES, BrokenJsonError, Model
from rocflow.models_store.cache import Loaded, ModelCache
from rocflow.models_store.database import Unavailable
from rocflow.models_store.errors import NotFoundError
from rocflow.models_store.store import Store
from rocflow.solver.errors import RocflowError
from rocflow.solver.training import use_one_blas_thread

Result = TypeVar("Result")

_POLL_SECONDS = 2
_INLINE_EFFORT = 150_000  # up to a few milliseconds, which is less than a thread would cost the typical query
# A query gives up the interpreter lock some ten times, and beside a busy thread waits this long to get it back each
# time. Python's default is 5 ms; less costs that thread a little speed.
_SWITCH_SECONDS = 0.0003
_BODY_DROPPED = (
    "The web server dropped the body because of the Upgrade header; "
    "make the client use HTTP/1.1, or run uvicorn with '--http h11'."
)


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.home, settings.database_url)
        self.models = ModelCache(self.store.models, settings.cache_bytes)
        self.pool, self.access = FullPool(settings), Access(settings)
        self.writers = FullPool(settings, FILE_WRITER)
        self.checkers = FullPool(settings, CHECKER)  # so that a quick check never waits for a long solve
        self.readers = FullPool(settings, READER)
        self.metrics = Metrics(self.store, self.models, self.pool)
        self.readiness, self._closing = Readiness(settings, self.store, self.models, self.pool), threading.Event()
        self._threads = ThreadPoolExecutor(4, "query")
        self.started = False
        self.store.database.close()  # a server may fork now, and its processes must not share a connection

    def start(self) -> None:
        """In the process that serves: at start-up, or on the first request if no start-up is announced."""
        if self.started:
            return
        self.started = True
        use_one_blas_thread()
        sys.setswitchinterval(_SWITCH_SECONDS)
        if self.access.read_only:
            log_event(READ_ONLY, "warning")
        threading.Thread(target=self._keep_warm, name="warm", daemon=True).start()

    def close(self) -> None:
        self._closing.set()
        self.pool.close()
        self.writers.close()
        self.checkers.close()
        self.readers.close()
        self._threads.shutdown(cancel_futures=True)
        self.store.database.close()

    def _keep_warm(self) -> None:
        """Get ready, and then follow the store's changes."""
        self.readiness.prepare(self._closing)
        while not self._closing.wait(_POLL_SECONDS):
            with suppress(*Unavailable):
                self.models.refresh()

    async def read(self, request: Request, schema: type[Model]) -> Model:
        """For a body that holds no spec."""
        return await self.parse(request, schema, await self.body(request))

    async def parse(self, request: Request, schema: type[Model], body: bytes) -> Model:
        if len(body) <= SMALL_BODY_BYTES:
            return read_body(schema, body, self.settings)
        if is_light(body):
            return await asyncio.to_thread(read_body, schema, body, self.settings)
        asked: Model = await run_in(self.readers, request, ReadBody(schema, body, self.settings))
        return asked

    async def body(self, request: Request) -> bytes:
        """Whatever its Content-Type says, and never more of it than the limit."""
        most, chunks, size = self.settings.max_body_bytes, [], 0
        while True:
            message = await request.receive()
            if message["type"] == "http.disconnect":
                raise ClientDisconnect
            chunks.append(message["body"])
            size += len(chunks[-1])
            more = message.get("more_body", False)
            if size > most or (more and int(request.headers.get("content-length", 0)) > most):
                raise TooLargeError(most)
            if not more:
                if not size and "upgrade" in request.headers and int(request.headers.get("content-length", 0)):
                    raise BrokenJsonError(_BODY_DROPPED)
                return b"".join(chunks)

    async def model(self, reference: str) -> Loaded:
        return self.models.ready(reference) or await asyncio.to_thread(self._load, reference)

    def _load(self, reference: str) -> Loaded:
        return self.or_still_training(self.models.get, reference)

    def or_still_training(self, find: Callable[[str], Result], reference: str) -> Result:
        with suppress(NotFoundError):
            return find(reference)
        for job in reversed(self.store.jobs.active()):
            if job.model == reference:
                raise StillTrainingError(job)
        return find(reference)  # the job may have just published it

    async def in_thread(self, function: Callable[..., Result], *arguments: Any) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._threads, function, *arguments)

    async def answer(self, request: Request, answerer: Answerer, parameters: dict[str, float]) -> Answer:
        plan = answerer.plan
        slow = plan.times is not None or answerer.loaded.model.is_slow(plan.wanted, plan.gradient)
        is_small = plan.effort * (8 if plan.gradient else 1) < _INLINE_EFFORT
        if is_small and not slow and self.readiness.has_code:
            await asyncio.sleep(0)  # so that the solves of concurrent requests run back to back, on a warm cache
            outcome = answerer(parameters)
            await asyncio.sleep(0)
        else:
            outcome = await self.in_thread(answerer, parameters)
        answer = await self.solve_fully(request, outcome) if isinstance(outcome, FullTask) else outcome
        self.metrics.answers(answer["solver"]).inc()
        return answer

    async def solve_fully(self, request: Request, task: FullTask) -> Answer:
        answer: Answer = await run_in(self.pool, request, task)
        return answer

    async def solve_all(self, request: Request, tasks: Sequence[Task]) -> list[Answer | RocflowError]:
        return await while_connected(request, lambda abandoned: asyncio.wrap_future(self.pool.submit(tasks, abandoned)))


async def run_in(pool: FullPool, request: Request, task: Task) -> Any:
    """One task's result, from another process. It stops if the client goes away."""
    (result,) = await while_connected(request, lambda abandoned: asyncio.wrap_future(pool.submit([task], abandoned)))
    if isinstance(result, RocflowError):
        raise result
    return result


async def while_connected(request: Request, start: Callable[[threading.Event], Awaitable[Result]]) -> Result:
    """Wait for work. If the client goes away first, the event given to `start` tells the work to stop."""
    abandoned = threading.Event()
    work = asyncio.ensure_future(start(abandoned))
    leaving = asyncio.ensure_future(request.receive())  # the body has been read, so only a disconnect can come
    try:
        await asyncio.wait((work, leaving), return_when=asyncio.FIRST_COMPLETED)
        if not work.done():
            raise ClientDisconnect
        return work.result()
    finally:
        abandoned.set()
        work.cancel()
        leaving.cancel()


def service_of(request: Request) -> Service:
    service: Service = request.scope["app"].state.service
    return service
