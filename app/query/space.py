"""The keys of a query that depend on the flow's dimension."""

import math
from typing import NamedTuple

from rocflow.app.formats import JSON, Format
from rocflow.app.query.schemas import ONLY_NUMBERS, Options
from rocflow.solver.core.fields import NUMBERS, is_field, scalar_names
from rocflow.solver.core.readable import MIDDLE, Slice
from rocflow.solver.errors import InvalidInputError, suggest
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.sections import Plane, Section
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.post.slices import Window
from rocflow.solver.shapes.shapes import box_size

_NO_PSI = "has no stream function; ask for 'streamlines'"
_ONLY_IN_A_PLANE = {
    "psi": _NO_PSI,
    "vortices": _NO_PSI,
    "vorticity": "gives none; ask for u, v and w, and take their curl",
    "profiles": "gives none; ask for 'probes' along a line, or for a slice",
}
_STREAMLINE_VALUES = 500  # for each line of cells


class View(NamedTuple):
    slice: Slice | None = None
    meshes: bool = False


def require_dimension(options: Options, flow: Flow) -> None:
    """Before the outputs are chosen."""
    axes = ", ".join(flow.axes)
    if options.points and {*map(len, options.points)} != {flow.dimension}:
        k, point = next(each for each in enumerate(options.points) if len(each[1]) != flow.dimension)
        raise InvalidInputError(
            f"points[{k}] has {len(point)} numbers, but the flow is {flow.dimension}-D; write [{axes}]."
        )
    if options.resolution and len(options.resolution) != flow.dimension and (flow.dimension == 2 or not options.slice):
        counts = ", ".join(f"n{axis}" for axis in flow.axes)
        raise InvalidInputError(
            f"resolution has {len(options.resolution)} numbers, but the flow is {flow.dimension}-D; write [{counts}]"
            + (", or give a slice." if flow.dimension == 3 else ".")
        )
    if flow.dimension == 2:
        if options.slice is not None or options.meshes:
            key = "meshes" if options.slice is None else "slice"
            raise InvalidInputError(f"{key} is for a 3-D flow, but this one is 2-D; leave it out.")
        return
    for name in (*(options.outputs or ()), *["profiles"] * bool(options.along)):
        if name in _ONLY_IN_A_PLANE:
            asked = f"outputs has '{name}'" if name in (options.outputs or ()) else "along asks for profiles"
            raise InvalidInputError(f"{asked}, but a 3-D flow {_ONLY_IN_A_PLANE[name]}.")


def default_outputs(flow: Flow, form: Format, planar: tuple[str, ...]) -> tuple[str, ...]:
    """Of a 3-D flow, from those of a `planar` one. A solve is long, so any file that can keeps its numbers."""
    if form.name == "png":
        return *scalar_names(flow)[:1], *flow.velocities, *(name for name in planar if name in NUMBERS)
    if "u" not in planar:
        return planar
    numbers = [name for name in ("summary", "surfaces") if name in form.holds and not form.is_sheet]
    return tuple(dict.fromkeys((*flow.velocities, *planar, *numbers)))


def for_a_picture(outputs: tuple[str, ...]) -> tuple[str, ...]:
    """Its lines follow the velocity within its plane. It shows the first field, or the speed if u, v and w lead."""
    if "streamlines" not in outputs:
        return outputs
    fields = [*filter(is_field, outputs)]
    added = "uvw" if {*fields} in (set(), {*"uv"}, {*"uvw"}) else "puvw"
    return tuple(dict.fromkeys(name for name in (*outputs, *added) if name != "streamlines"))


def view_of(options: Options, flow: Flow, form: Format, outputs: tuple[str, ...]) -> tuple[View, list[str]]:
    """Of a 3-D flow; and the warnings."""
    plane, has_fields = _named_slice(options, flow), any(map(is_field, outputs))
    if plane and options.layout == "staggered":
        raise InvalidInputError("slice gives values at points of a plane; leave it out for the 'staggered' layout.")
    if form.name == "png" and not has_fields:
        raise InvalidInputError("A png needs a field to show; add one such as 'p' to outputs.")
    is_text = form is JSON or form.is_sheet
    asks_for_whole = (
        options.outputs or options.resolution or options.meshes is not None or options.layout == "staggered"
    )
    if not plane and (form.name == "png" or (is_text and not asks_for_whole)):
        plane = MIDDLE
    meshes = form.holds_meshes and (form is not JSON and not plane if options.meshes is None else options.meshes)
    warnings = ["slice is not used, because outputs has no field."] * bool(options.slice and not has_fields)
    warnings += [f"The format '{form.name}' leaves out meshes."] * bool(options.meshes and not meshes)
    return View(plane if has_fields else None, meshes), warnings


def _named_slice(options: Options, flow: Flow) -> Slice | None:
    if not isinstance(options.slice, str):
        return options.slice
    if options.slice in flow.sections:
        return flow.sections[options.slice]
    if options.slice != MIDDLE:
        hint = suggest(options.slice, [MIDDLE, *flow.sections])
        raise InvalidInputError(f"slice is {options.slice[:40]!r}, which is no plane and no section; {hint}")
    return MIDDLE


def require_slice(plane: Slice | None, flow: Flow, values: Values) -> None:
    """Before the solve."""
    if isinstance(plane, Section):
        is_as_written = not any(plane is each for each in flow.sections.values())
        found = placed(plane, values, has_units=is_as_written and flow.physical is not None)
        Window.of(found, box_size(flow, values))


def placed(plane: Section, values: Values, *, has_units: bool) -> Plane:
    """The parameters of a physical spec have units of their own, which only the spec's reader converts."""
    if not plane.is_plane:
        raise InvalidInputError('slice is a line; write a plane, such as {"x": 1}, or a center and a normal.')
    for text in (each for each in plane.coordinates if isinstance(each, str)):
        if has_units and parse(text).names:
            raise InvalidInputError(f"slice has {text[:40]!r}, but the spec has units; {ONLY_NUMBERS}")
        for name in sorted(parse(text).names.difference(values)):
            raise InvalidInputError(f"slice uses the unknown name '{name}'; write numbers and parameters.")
    try:
        return plane.plane(values)
    except InvalidInputError as error:
        raise InvalidInputError(f"slice: {error}") from None


def field_size(wanted: Wanted, flow: Flow) -> int:
    """About how many values each field of a 3-D answer has."""
    counts = sorted(wanted.resolution or flow.cells)
    return math.prod(counts[-2:] if wanted.slice else counts)


def array_values(wanted: Wanted, flow: Flow) -> int:
    lines = _STREAMLINE_VALUES * sum(flow.cells) * ("streamlines" in wanted.outputs)
    return len(wanted.fields) * field_size(wanted, flow) + lines
