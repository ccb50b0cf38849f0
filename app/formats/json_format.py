"""JSON, as the OpenAPI document describes it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson

from rocflow.app.answer import Answer
from rocflow.solver.post.numbers import Wanted

# orjson holds the interpreter lock for a whole call, about half a millisecond for this many numbers. Smaller pieces
# let other requests in sooner, and cost more calls.
_PIECE_NUMBERS = 16_384


def _encode(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def count_numbers(value: Any, most: int = _PIECE_NUMBERS) -> int:
    """About how many numbers `value` holds. Counting stops once they are over `most`."""
    if isinstance(value, np.ndarray):
        return value.size
    if not isinstance(value, (dict, list)):
        return 1
    total = 1
    for item in value.values() if isinstance(value, dict) else value:
        total += count_numbers(item, most)
        if total > most:
            break
    return total


def _runs(items: list[Any] | np.ndarray) -> Iterator[Any]:
    """Consecutive slices, each of which fits in a piece or has a single item."""
    if isinstance(items, np.ndarray):
        step = max(1, _PIECE_NUMBERS // items[0].size)
        yield from (items[start : start + step] for start in range(0, len(items), step))
        return
    start = total = 0
    for end, count in enumerate(map(count_numbers, items)):
        if total + count > _PIECE_NUMBERS and end > start:
            yield items[start:end]
            start, total = end, 0
        total += count
    yield items[start:]


def pieces(value: Any) -> Iterator[bytes]:
    """The text of `write` in short pieces, between which other threads can run."""
    if count_numbers(value) <= _PIECE_NUMBERS:
        yield _encode(value)
    elif isinstance(value, dict):
        for k, (key, item) in enumerate(value.items()):
            yield (b"," if k else b"{") + _encode(key) + b":"
            yield from pieces(item)
        yield b"}"
    else:
        for k, run in enumerate(_runs(value)):
            yield b"," if k else b"["
            yield from pieces(run[0]) if len(run) == 1 else [_encode(run)[1:-1]]
        yield b"]"


def write(answer: Answer, _: Wanted) -> bytes:
    return _encode(answer)


def write_batch(results: list[dict[str, Any]], wanted: Wanted) -> bytes:
    return write({"results": results}, wanted)
