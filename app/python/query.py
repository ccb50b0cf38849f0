"""The keys of a query, as keyword arguments."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

from numpy.typing import ArrayLike

from rocflow.app.python.plain import plain, plain_parameters


class QueryOptions(TypedDict, total=False):
    """`docs/api.md` describes each of these."""

    outputs: Sequence[str]
    times: ArrayLike
    points: ArrayLike
    along: Sequence[str]
    layout: Literal["centers", "staggered"]
    resolution: Sequence[int]
    slice: Mapping[str, Any] | str
    meshes: bool
    solver: Literal["rom", "fom", "auto"]
    tolerance: float
    gradient: bool
    uncertainty: bool
    checks: bool


def body_of(parameters: Any, options: QueryOptions) -> dict[str, Any]:
    return {"parameters": plain_parameters(parameters), **plain(options)}
