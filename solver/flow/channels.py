"""A flow that is drawn as its channels. The rest of the box becomes one of its solids."""

from typing import Any, Self

from pydantic import model_validator

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.shapes import CASING, PLACING_KEYS, Shaped

MAX_CHANNELS = 64


class Channel(Shaped):
    """A part of the fluid."""

    @model_validator(mode="after")
    def _has_an_inside(self) -> Self:
        if self.shape in ("plate", CASING):
            raise InvalidInputError(f"a {self.shape} cannot be a channel; draw it as a path, which has a width.")
        if self.outside:
            raise InvalidInputError("a channel is the fluid within its shape; remove 'outside', and make it a solid.")
        return self


def with_casing(flow: dict[str, Any]) -> dict[str, Any]:
    """A flow's data, with its `casing` among its solids. It is dumped so, and may be read again."""
    given, solids = flow.get(CASING), flow.get("solids") or {}
    if not flow.get("channels"):
        if given is not None:
            raise InvalidInputError("casing is given without channels; add flow.channels, or draw it as a solid.")
        return flow
    if not isinstance(solids, dict) or not isinstance(given, dict | None):
        raise InvalidInputError("write solids and casing as tables, such as casing = { T = 20 }.")
    before = solids.get(CASING, {"shape": CASING})
    before = before.model_dump(exclude_unset=True) if isinstance(before, Shaped) else before
    if not isinstance(before, dict) or before.get("shape") != CASING:
        raise InvalidInputError("solids.casing has the name of what lies round the channels; give it another.")
    for key in sorted({"shape", "outside", "repeat", "along", *PLACING_KEYS}.intersection(given or ())):
        raise InvalidInputError(f"casing takes no '{key}', since it is all that the channels leave; remove that.")
    others = {key: value for key, value in flow.items() if key != CASING}
    return others | {"solids": solids | {CASING: before | (given or {})}}
