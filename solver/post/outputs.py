"""One call that computes whichever outputs of a solution are asked for, and no others."""

from typing import Any

from rocflow.solver.arrays import Floats
from rocflow.solver.post.fields.topology import streamlines, vortices
from rocflow.solver.post.fields.whole import Fields
from rocflow.solver.post.numbers import NUMBERS, Frame, Numbers, Wanted, measure, named
from rocflow.solver.post.solution import Solution

_NUMBERS = frozenset(NUMBERS)


def frames(
    solution: Solution, wanted: Wanted, numbers: Numbers | None = None, times: Floats | None = None
) -> list[Frame]:
    """One dictionary of outputs for each time. `numbers` may be given, and may be for `times` of their own."""
    times = solution.times if times is None else times
    result: list[Frame] = [{"t": t} for t in ([None] if times is None else times.tolist())]
    fields = None if _NUMBERS.issuperset(wanted.outputs) else Fields(solution)
    numbers = measure(solution, wanted) if numbers is None else numbers
    for name in wanted.outputs:
        each = (
            named(name, numbers[name], solution.flow, wanted) if name in NUMBERS else _from_fields(fields, name, wanted)
        )
        for frame, value in zip(result, each, strict=True):
            frame[name] = value
    return result


def _from_fields(fields: Fields | None, name: str, wanted: Wanted) -> Any:
    assert fields is not None
    layout, solution = fields.layout, fields.solution
    if name == "streamlines":
        return [streamlines(layout, psi, solution.pose.placings) for psi in fields.psi]
    if name == "vortices":
        error = (solution.error_estimate or (0.0,))[0]
        return [vortices(layout, fields.grid, *pair, error) for pair in zip(fields.psi, fields.vorticity, strict=True)]
    if wanted.resolution:
        return fields.resampled(name, **wanted.axes(fields.grid))
    return fields.staggered(name) if wanted.staggered else fields.centred(name)
