"""Large replies, built and sent a part at a time so that other requests never wait long."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Iterable

from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from rocflow.app.api.service import run_in, service_of
from rocflow.app.formats import JSON, json_format
from rocflow.app.query.write_task import WriteTask

_PART_BYTES = 2**20  # copied in well under a millisecond
# The libraries behind the other formats hold the interpreter lock while they copy a field, for some 20 ms at this many
# numbers. Beyond it they run in another process, which costs a copy each way and a second or two to start.
_THREAD_NUMBERS = 1_000_000
_THREAD_WORKBOOK_NUMBERS = 10_000  # a workbook is written cell by cell, in Python


def gather(pieces: Iterable[bytes]) -> list[bytes]:
    """Join short pieces into parts that are worth a write each."""
    waiting: list[bytes] = []
    parts, size = [], 0
    for piece in pieces:
        if size + len(piece) > _PART_BYTES:
            parts.append(b"".join(waiting))
            waiting, size = [], 0
        waiting.append(piece)
        size += len(piece)
    return [*parts, b"".join(waiting)]


def _write_here(task: WriteTask) -> list[bytes] | None:
    if task.form is JSON:
        return gather(json_format.pieces({"results": task.content} if isinstance(task.content, list) else task.content))
    most = _THREAD_WORKBOOK_NUMBERS if task.form.name == "xlsx" else _THREAD_NUMBERS
    return [task.run()] if json_format.count_numbers(task.content, most) <= most else None


async def write(request: Request, task: WriteTask) -> list[bytes]:
    """The reply's bytes, made off the event loop."""
    service = service_of(request)
    if pieces := await service.in_thread(_write_here, task):
        return pieces
    return [await run_in(service.writers, request, task)]


async def _parts(pieces: deque[bytes]) -> AsyncIterator[bytes]:
    while pieces:
        piece = pieces.popleft()
        for start in range(0, len(piece), _PART_BYTES):
            yield piece[start : start + _PART_BYTES]
            await asyncio.sleep(0)  # a write to a quick client never waits


def response_of(pieces: list[bytes], media_type: str, headers: dict[str, str] | None = None) -> Response:
    size = sum(map(len, pieces))
    if size <= _PART_BYTES:
        return Response(b"".join(pieces), headers=headers, media_type=media_type)
    headers = {**(headers or {}), "Content-Length": str(size)}
    return StreamingResponse(_parts(deque(pieces)), headers=headers, media_type=media_type)
