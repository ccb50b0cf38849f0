"""One call that computes whichever outputs of a solution are asked for, and no others."""

from typing import Any, Protocol

from rocflow.solver.arrays import Floats
from rocflow.solver.core.trust import Trust
from rocflow.solver.flow.description import Flow
from rocflow.solver.grid.grid import Grid
from rocflow.solver.mac2d.outputs.fields.topology import streamlines, vortices
from rocflow.solver.mac2d.outputs.fields.whole import Fields
from rocflow.solver.mac2d.outputs.places.profiles import Profile, profile_of
from rocflow.solver.mac2d.outputs.reynolds import FlowScales
from rocflow.solver.mac2d.outputs.solution import Placed, Solution
from rocflow.solver.post.numbers import NUMBERS, Frame, Numbers, Wanted, measure, named

_WITHOUT_FIELDS = frozenset({*NUMBERS, "profiles"})


class Predicted(Placed, Protocol):
    """What a fitted model has in place of a `Solution`. It has no state, and its layout is slow to make."""

    @property
    def flow(self) -> Flow: ...
    @property
    def times(self) -> Floats | None: ...
    @property
    def error_estimate(self) -> tuple[float, ...] | None: ...
    @property
    def trust(self) -> Trust | None: ...
    @property
    def grid(self) -> Grid: ...
    @property
    def diffusion(self) -> tuple[float, float]: ...
    @property
    def flow_scales(self) -> FlowScales | None: ...
    def profile(self, name: str) -> Profile: ...


Result = Solution | Predicted


class WholeFields(Protocol):
    """What the outputs read of `Fields`."""

    @property
    def grid(self) -> Grid: ...
    @property
    def psi(self) -> Floats: ...
    @property
    def vorticity(self) -> Floats: ...
    def centred(self, name: str) -> Floats: ...
    def staggered(self, name: str) -> Floats: ...
    def resampled(self, name: str, x: Floats, y: Floats) -> Floats: ...


def fields_for(solution: Solution, wanted: Wanted) -> Fields | None:
    return None if _WITHOUT_FIELDS.issuperset(wanted.outputs) else Fields(solution)


def frames(solution: Solution, wanted: Wanted) -> list[Frame]:
    """One dictionary of outputs for each time."""
    return framed(solution, wanted, measure(solution, wanted), fields_for(solution, wanted), solution.times)


def framed(
    result: Result, wanted: Wanted, numbers: Numbers, fields: WholeFields | None, times: Floats | None
) -> list[Frame]:
    """The same from `numbers`, which may be for `times` of their own."""
    found: list[Frame] = [{"t": t} for t in ([None] if times is None else times.tolist())]
    for name in wanted.in_frames:
        if name in NUMBERS:
            each = named(name, numbers[name], result.flow, wanted)
        elif name == "profiles":
            each = _profiles(result, wanted.along, len(found))
        else:
            each = _from_fields(result, fields, name, wanted)
        for frame, value in zip(found, each, strict=True):
            frame[name] = value
    return found


def _profiles(result: Result, names: tuple[str, ...], frame_count: int) -> list[dict[str, Any]]:
    found = {name: profile_of(result, name) if isinstance(result, Solution) else result.profile(name) for name in names}
    return [
        {name: {key: values[k] for key, values in each.items()} for name, each in found.items()}
        for k in range(frame_count)
    ]


def _from_fields(result: Result, fields: WholeFields | None, name: str, wanted: Wanted) -> Any:
    assert fields is not None
    layout = result.layout
    if name == "streamlines":
        return [streamlines(layout, psi, result.pose.placings) for psi in fields.psi]
    if name == "vortices":
        error = (result.error_estimate or (0.0,))[0]
        return [vortices(layout, fields.grid, *pair, error) for pair in zip(fields.psi, fields.vorticity, strict=True)]
    if wanted.resolution:
        return fields.resampled(name, **wanted.axes(fields.grid))
    return fields.staggered(name) if wanted.staggered else fields.centred(name)
