"""A query checked against a flow and the limits, before any parameters are tried."""

from dataclasses import dataclass

import numpy as np

from app.formats import Format
from app.limits import require_within
from app.query.schemas import Options
from app.settings import Settings
from solver.arrays import Floats
from solver.errors import InvalidInputError
from solver.flow.spec import Flow
from solver.geometry.grid import Grid
from solver.post.outputs import Wanted
from solver.post.probes import require_inside


@dataclass(slots=True)
class Plan:
    wanted: Wanted
    times: Floats | None
    solver: str
    tolerance: float | None
    gradient: bool
    warnings: list[str]
    effort: int  # about how many numbers one answer must compute


def quarter_points(flow: Flow) -> list[tuple[float, float]]:
    """The probes of callers that name none: 3 × 3 points, row by row from the bottom left."""
    return [(flow.size[0] * i / 4, flow.size[1] * j / 4) for j in (1, 2, 3) for i in (1, 2, 3)]


def make_plan(options: Options, flow: Flow, grid: Grid, form: Format, settings: Settings, answers: int = 1) -> Plan:
    wanted, warnings = _wanted(options, grid, form, settings)
    warnings += form.admit(wanted, options.gradient)
    times, frames = None, 1
    if flow.time is not None:
        frames = len(options.times or [0])
        require_within(settings, "max_frames", frames, "times has {} entries")
        times = np.array(options.times or [flow.time.end])
    elif options.times is not None:
        raise InvalidInputError("times is given, but the flow is steady; leave times out, or use an unsteady model.")

    values = 8 if wanted.points is None else 8 + 3 * len(wanted.points)
    values *= 7 if options.gradient else 1
    states = 0
    if wanted.outputs != ("probes",):
        states = frames * 2 * grid.nodes
        way_out = "give fewer times, ask only for probes in outputs"
        require_within(settings, "max_values", states // 2, "The fields at these times have {} values", way_out)
        nx, ny = wanted.resolution or (grid.nx, grid.ny)
        values += len(wanted.fields) * (nx + 1) * (ny + 1) + ("streamlines" in wanted.outputs) * 50 * (
            grid.nx + grid.ny
        )
    way_out = _way_to_shrink(wanted, frames, answers)
    require_within(
        settings, "max_values", values * frames * answers, "The response would hold about {} numbers", way_out
    )
    return Plan(wanted, times, options.solver, options.tolerance, options.gradient, warnings, states + values * frames)


def _way_to_shrink(wanted: Wanted, frames: int, answers: int) -> str:
    """The keys that make this response large."""
    ways = {
        "lower resolution" if wanted.resolution else "set a coarser resolution": wanted.fields and not wanted.staggered,
        "give fewer parameters in one batch": answers > 1,
        "give fewer times": frames > 1,
        "give fewer points": wanted.points is not None and len(wanted.points) > 1,
        "name fewer outputs": len(wanted.outputs) > 1,
    }
    return ", ".join(way for way, applies in ways.items() if applies) or "choose other outputs"


def _wanted(options: Options, grid: Grid, form: Format, settings: Settings) -> tuple[Wanted, list[str]]:
    outputs = tuple(dict.fromkeys(options.outputs or form.default_outputs(bool(options.points), options.gradient)))
    points, warnings = None, []
    if options.points is not None:
        require_within(settings, "max_points", len(options.points), "points has {} entries")
        points = np.array(options.points)
        require_inside(grid, points)
        if "probes" not in outputs:
            warnings.append("points is not used, because outputs leaves out 'probes'.")
    elif "probes" in outputs:
        raise InvalidInputError("outputs has 'probes', but points is missing; give points as [[x, y], ...].")
    if options.gradient and "probes" not in outputs and "summary" not in outputs:
        raise InvalidInputError("gradient applies to probes and summary; add one of them to outputs.")
    staggered = options.layout == "staggered"
    if staggered and options.resolution:
        raise InvalidInputError("resolution resamples the 'centers' layout; leave it out for 'staggered'.")
    return Wanted(outputs, points, staggered, options.resolution), warnings
