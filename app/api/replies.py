"""Large replies, built and sent a part at a time so that other requests never wait long."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Iterable

from starlette.responses import Response, StreamingResponse

_PART_BYTES = 2**20  # copied in well under a millisecond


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
