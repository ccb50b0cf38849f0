"""Reading a query's body. Pydantic holds the interpreter lock, so a heavy body is read in another process."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

from pydantic import BaseModel

from rocflow.app.limits import require_within
from rocflow.app.query.schemas import Batch
from rocflow.app.settings import Settings
from rocflow.app.validation import SMALL_BODY_BYTES, Model, parse_json
from rocflow.solver.flow.spec import MAX_PARAMETERS

# Up to these, a body is read in some 20 ms. They let the largest batch of a dozen parameters stay in the process.
_LIGHT_BYTES, _LIGHT_ITEMS, _LIGHT_BRACKETS = 4 * 2**20, 150_000, 25_000
_SHOWN = 200  # letters of a word, which is more than any name has, and more than any message shows


def is_light(body: bytes) -> bool:
    if len(body) <= SMALL_BODY_BYTES:
        return True
    if len(body) > _LIGHT_BYTES:
        return False
    return body.count(b",") <= _LIGHT_ITEMS and body.count(b"[") + body.count(b"{") <= _LIGHT_BRACKETS


def read_body(schema: type[Model], body: bytes, settings: Settings) -> Model:
    """What comes back is within the limits, however large the body was."""
    asked = parse_json(schema, body, settings)
    if len(body) <= SMALL_BODY_BYTES:
        return asked
    options = getattr(asked, "config", asked)  # where UM-Bridge has them
    require_within(settings, "max_points", len(getattr(options, "points", None) or ()), "points has {} entries")
    require_within(settings, "max_frames", len(getattr(options, "times", None) or ()), "times has {} entries")
    if isinstance(asked, Batch):
        require_within(settings, "max_batch", len(asked.parameters), "parameters has {} sets")
        asked.parameters[:] = map(_trimmed, asked.parameters)
    return asked


def _trimmed(item: Any) -> Any:
    """A batch's item, with no more of a bad one than its error needs."""
    if not isinstance(item, dict):
        return _stub(item)
    return {key[:_SHOWN]: _stub(value) for key, value in islice(item.items(), MAX_PARAMETERS + 1)}


def _stub(value: Any) -> Any:
    if isinstance(value, list | dict):
        return type(value)()
    return value[:_SHOWN] if isinstance(value, str) else value


@dataclass
class ReadBody:
    schema: type[BaseModel]
    body: bytes
    settings: Settings

    def run(self, _tick: object = None) -> BaseModel:
        return read_body(self.schema, self.body, self.settings)
