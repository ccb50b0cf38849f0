"""What this solver can know of a flow before it solves it."""

import numpy as np

from rocflow.solver.errors import InvalidInputError, at_values
from rocflow.solver.flow.chemistry import require_finite_rates
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.materials import require_materials
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.sides import WALLS
from rocflow.solver.mac2d.cells.domain import placed_for
from rocflow.solver.mac2d.gravity import inspect_gravity
from rocflow.solver.mac2d.inspection import inspect_inputs, inspect_start, inspect_surfaces
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layouts import layout_of
from rocflow.solver.mac2d.outputs.places.sections import Line
from rocflow.solver.mac2d.scheme.unknowns import Unknowns
from rocflow.solver.shapes.footprints import covered, solids_reached_by


def check_flow(flow: Flow, sets: list[Values], until: float | None = None) -> list[str]:
    """Refuse what cannot be solved at these sets, up to the time `until` or the flow's end. Gives the warnings."""
    layout = layout_of(placed_for(flow, sets[0]))
    layout.shared(Unknowns)
    _ = layout.domain.zone_shares  # even of a zone that gives nothing
    _require_uncovered_patches(layout)
    for values in sets:
        require_materials(flow, values)
        require_finite_rates(layout.flow, values)
        _require_wet_sections(layout, values)
    warnings = inspect_inputs(layout, sets, until) + inspect_start(layout, sets) + inspect_gravity(layout, sets)
    warnings += inspect_surfaces(layout)
    driving = any(given.drives for given in layout.inputs.values())
    if not driving and not (flow.initial and flow.initial != "steady"):
        warnings.append(
            "Nothing drives the flow, so it is at rest; give a wall a velocity or a pressure, or add a force."
        )
    return warnings


def _require_uncovered_patches(layout: Layout) -> None:
    domain, flow = layout.domain, layout.flow
    for patch in domain.patches:
        reached = [WALLS + k for k in solids_reached_by(flow, patch)]
        conductors = (each for name in layout.boundary.transported for each in domain.each_conductor(name))
        media = [layout.cuts.segments, *(each.medium.segments for each in conductors if each.surface in reached)]
        if not any(patch.part.number in segments.surfaces for segments in media):
            raise covered(flow, patch)


def _require_wet_sections(layout: Layout, values: Values) -> None:
    for name, section in layout.flow.sections.items():
        ends, pose = section.ends(values), layout.motion.pose(values)
        if not np.isfinite(ends).all() or Line(layout, pose, ends).is_dry:
            (x0, y0), (x1, y1), (width, height) = *ends, pose.placings[-1, :2]
            where = at_values(values) if layout.motion.moves or not section.is_fixed else ""
            raise InvalidInputError(
                f"flow.sections.{name} misses the fluid{where}, on its way from ({x0:g}, {y0:g}) to ({x1:g}, {y1:g}); "
                f"give it two different ends, across fluid within 0 to {width:g} in x and 0 to {height:g} in y."
            )
