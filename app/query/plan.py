"""A query checked against a flow and the limits, before any parameters are tried."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from rocflow.app.formats import Format
from rocflow.app.limits import require_within, weight_of
from rocflow.app.query import space
from rocflow.app.query.schemas import OUTPUTS, Options
from rocflow.app.settings import Settings
from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import NUMBERS, probed, scalar_names
from rocflow.solver.core.points import require_inside
from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.post.balances import entries_of
from rocflow.solver.post.numbers import GRID_FREE, Wanted
from rocflow.solver.post.quantities import Quantities
from rocflow.solver.shapes.shapes import box_size

_WHOLE = space.View()


@dataclass(slots=True)
class Plan:
    wanted: Wanted
    times: Floats | None
    solver: str
    tolerance: float | None
    gradient: bool
    checks: bool
    warnings: list[str]
    effort: int  # about how many numbers one answer must compute


def quarter_points(flow: Flow, values: Values) -> list[tuple[float, ...]]:
    """The probes of callers that name none: three along each axis, row by row from the bottom left."""
    quarters = [[side * k / 4 for k in (1, 2, 3)] for side in box_size(flow, values)]
    return [point[::-1] for point in product(*quarters[::-1])]


def make_plan(
    options: Options, flow: Flow, quantities: Quantities | None, form: Format, settings: Settings, answers: int = 1
) -> Plan:
    wanted, warnings = _wanted(options, flow, quantities, form, settings)
    warnings += form.admit(wanted, options.gradient, options.uncertainty)
    times, frames = None, 1
    if flow.time is not None:
        frames = len(options.times or [0])
        require_within(settings, "max_frames", frames, "times has {} entries")
        times = np.array(options.times or [flow.time.end])
    elif options.times is not None:
        raise InvalidInputError("times is given, but the flow is steady; leave times out, or use an unsteady model.")

    values = 8 if wanted.points is None else 8 + len(probed(flow)) * len(wanted.points)
    if "surfaces" in wanted.outputs:
        values += (7 + 2 * len(flow.species)) * (len(flow.surface_names) + len(flow.sections))
    values += len(entries_of(flow)) if "balances" in wanted.outputs else 0
    values += len(quantities.names) if quantities else 0
    values *= 1 + 6 * options.gradient + 2 * options.uncertainty
    states, (columns, rows) = 0, flow.cells[:2]
    values += (7 + len(flow.species)) * 2 * (columns + rows) * len(wanted.along)
    if flow.dimension == 3:
        values += space.array_values(wanted, flow)
        form.admit_rows(space.field_size(wanted, flow) if wanted.fields else 1)
    elif not GRID_FREE.issuperset(wanted.outputs):
        states = round(frames * 2 * (columns + 1) * (rows + 1) * weight_of(flow))
        way_out = "give fewer times, ask only for probes, surfaces and quantities in outputs"
        require_within(settings, "max_values", states // 2, "The fields at these times have {} values", way_out)
        nx, ny = wanted.resolution or flow.cells
        values += len(wanted.fields) * (nx + 1) * (ny + 1) + ("streamlines" in wanted.outputs) * 50 * (columns + rows)
    way_out = _way_to_shrink(wanted, flow, frames, answers)
    require_within(
        settings, "max_values", values * frames * answers, "The response would hold about {} numbers", way_out
    )
    return Plan(
        wanted,
        times,
        options.solver,
        options.tolerance,
        options.gradient,
        options.checks,
        warnings,
        states + values * frames + _reading_effort(wanted, flow, frames),
    )


def _reading_effort(wanted: Wanted, flow: Flow, frames: int) -> int:
    """An unsteady model reads every station of a place, and its statistics read every step."""
    if flow.time is None or wanted.quantities is None:
        return 0
    frames += len(wanted.statistics.times(flow.time)) if wanted.statistics else 0
    return frames * len(wanted.quantities.reducers) * flow.cells[0] * flow.cells[1]


def _way_to_shrink(wanted: Wanted, flow: Flow, frames: int, answers: int) -> str:
    """The keys that make this response large."""
    ways = {
        "give a slice": flow.dimension == 3 and wanted.fields and not wanted.slice,
        "lower resolution" if wanted.resolution else "set a coarser resolution": wanted.fields and not wanted.staggered,
        "give fewer parameters in one batch": answers > 1,
        "give fewer times": frames > 1,
        "give fewer points": wanted.points is not None and len(wanted.points) > 1,
        "name fewer outputs": len(wanted.outputs) > 1,
    }
    return ", ".join(way for way, applies in ways.items() if applies) or "choose other outputs"


def _outputs(options: Options, flow: Flow, quantities: Quantities | None, form: Format) -> tuple[str, ...]:
    has_quantities, has_statistics = bool(quantities and quantities.names), bool(quantities and quantities.statistics)
    if options.outputs is None:
        kept = form.default_outputs(bool(options.points), options.gradient or options.uncertainty, scalar_names(flow))
        kept += ("w",) * ("u" in kept and flow.has_swirl)
        kept = kept if flow.dimension == 2 else space.default_outputs(flow, form, kept)
        if options.along and form.is_sheet:  # its rows are either stations or something else
            kept = ()
        # Statistics need a march to the end, which a query with times of its own may not want to wait for.
        implied = {
            "profiles": options.along,
            "quantities": has_quantities,
            "statistics": has_statistics and not options.times,
        }
        return kept + tuple(name for name, applies in implied.items() if applies and name in form.holds)
    _require_known(options.outputs, flow)
    if "statistics" in options.outputs and not has_statistics:
        raise InvalidInputError(
            "outputs has 'statistics', but the spec has none; add [statistics] to an unsteady flow."
        )
    if "T" in options.outputs and flow.heat is None:
        raise InvalidInputError("outputs has 'T', but the flow has no heat; leave it out, or add flow.heat.")
    if "w" in options.outputs and "w" not in probed(flow):
        raise InvalidInputError("outputs has 'w', but the flow has no swirl; leave it out, or give a surface a w.")
    if "quantities" in options.outputs and not has_quantities:
        raise InvalidInputError(
            "outputs has 'quantities', but the spec has none; add [quantities], or ask for 'surfaces'."
        )
    outputs = tuple(dict.fromkeys(options.outputs))
    lacks_numbers = (options.gradient or options.uncertainty) and set(outputs).isdisjoint(NUMBERS)
    return (*outputs, "quantities") if lacks_numbers and has_quantities and "quantities" in form.holds else outputs


def _require_known(outputs: list[str], flow: Flow) -> None:
    known = (*OUTPUTS, *flow.species)
    for k, name in enumerate(outputs):
        if name not in known:
            raise InvalidInputError(f"outputs[{k}] is {name[:40]!r}, which is no output; {suggest(name, known)}")


def _wanted(
    options: Options, flow: Flow, quantities: Quantities | None, form: Format, settings: Settings
) -> tuple[Wanted, list[str]]:
    space.require_dimension(options, flow)
    outputs, points = _outputs(options, flow, quantities, form), None
    if flow.dimension == 3 and form.name == "png":
        outputs = space.for_a_picture(outputs)
    view, warnings = space.view_of(options, flow, form, outputs) if flow.dimension == 3 else (_WHOLE, [])
    if options.points is not None:
        require_within(settings, "max_points", len(options.points), "points has {} entries")
        points = np.array(options.points)
        if not any(isinstance(side, str) for side in flow.size):  # else each answer has a box of its own
            require_inside([*map(float, flow.size)], points)
        if "probes" not in outputs:
            warnings.append("points is not used, because outputs leaves out 'probes'.")
    elif "probes" in outputs:
        raise InvalidInputError(
            f"outputs has 'probes', but points is missing; give points as [[{', '.join(flow.axes)}], ...]."
        )
    if (options.gradient or options.uncertainty) and not set(outputs).intersection(NUMBERS):
        option = "gradient" if options.gradient else "uncertainty"
        raise InvalidInputError(f"{option} applies to probes and summary, surfaces and quantities; add one to outputs.")
    staggered = options.layout == "staggered"
    if staggered and options.resolution:
        raise InvalidInputError("resolution resamples the 'centers' layout; leave it out for 'staggered'.")
    if options.along and "profiles" not in outputs:
        warnings.append("along is not used, because outputs leaves out 'profiles'.")
    along = _along(options, flow) if "profiles" in outputs else ()
    wanted = Wanted(outputs, points, staggered, options.resolution, quantities, options.uncertainty, along, *view)
    return wanted, warnings


def _along(options: Options, flow: Flow) -> tuple[str, ...]:
    known = [*flow.surface_names, *flow.sections]
    if options.along is None:
        raise InvalidInputError(f"outputs has 'profiles', but along is missing; give a list from: {', '.join(known)}.")
    for name in options.along:
        if name not in known:
            raise InvalidInputError(
                f"along has {name[:40]!r}, which is no wall, solid or section; {suggest(name, known)}"
            )
    return tuple(dict.fromkeys(options.along))
