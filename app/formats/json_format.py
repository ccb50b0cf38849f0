"""JSON, as the OpenAPI document describes it."""

from typing import Any

import orjson

from app.answer import Answer
from solver.post.outputs import Wanted


def write(answer: Answer, _: Wanted) -> bytes:
    return orjson.dumps(answer, option=orjson.OPT_SERIALIZE_NUMPY)


def write_batch(results: list[dict[str, Any]], wanted: Wanted) -> bytes:
    return write({"results": results}, wanted)
