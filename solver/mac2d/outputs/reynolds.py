"""A flow's Reynolds number, and whether a real flow would still be laminar.

It is the largest of any opening: mean speed × hydraulic diameter ÷ viscosity. Where no fluid passes through, it is the
peak speed × the box's shorter side ÷ viscosity.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import VELOCITY_GROUP
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.expressions import Expression, parse
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.sides import SIDES
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.fields.whole import Fields
from rocflow.solver.mac2d.outputs.openings import Openings
from rocflow.solver.mac2d.outputs.solution import Basis, Solution, Sweep
from rocflow.solver.shapes.shapes import box_size

_LAMINAR_THROUGH, _LAMINAR_WITHIN = 2300.0, 10_000.0  # about where a pipe turns turbulent, and where a cavity does
_PASSING = 0.01  # of all that circulates. With less through every opening, the box counts as closed
_SHALLOW = 12.0  # a channel of depth h resists by this times the viscosity over h²
_AT_REST = 1e-150  # a shear rate at which a power law is still finite
_WALL_SHEAR = 8.0  # in a pipe, over the mean speed by the diameter, as in Metzner and Reed's Reynolds number


class FlowScales(NamedTuple):
    """The speed and the length of the Reynolds number. Each part is a number, or has one for each set of a sweep."""

    speed: Any
    length: Any
    is_through: Any


def scales_of(solution: Solution) -> FlowScales:
    """Of the frame in which their product is largest."""
    found = []
    for basis, c, _ in solution.parts:
        openings = basis.shared(Openings)
        if not openings.count:
            continue
        per_flux, diameters = openings.at(solution.pose)
        fluxes = np.abs(c @ openings.rises)
        frame, k = divmod(int((fluxes * (per_flux * diameters)).argmax()), openings.count)
        if fluxes[frame, k] > _PASSING * (np.abs(c[frame]) @ openings.circulations):
            found.append(FlowScales(float(fluxes[frame, k] * per_flux[k]), float(diameters[k]), True))
    if found:
        return max(found, key=lambda each: each.speed * each.length)
    peak = max(_peak_in_fluid(solution), *(float(each.max()) for each in _surface_speeds(solution)), 0.0)
    return FlowScales(peak, min(solution.pose.placings[-1, :2].tolist()), False)


def scales_of_sets(sweep: Sweep) -> FlowScales:
    """What `scales_of` gives for each set alone."""
    (basis, c, _), rows = sweep.parts[0], np.arange(sweep.frame_count)
    openings = basis.shared(Openings)
    speed, length, is_through = np.zeros(len(c)), np.zeros(len(c)), np.zeros(len(c), dtype=bool)
    if openings.count:
        fluxes = np.abs(c @ openings.rises)
        per_flux, diameters = (np.broadcast_to(each, fluxes.shape) for each in openings.at(sweep.pose))
        largest = rows, (fluxes * (per_flux * diameters)).argmax(axis=1)
        speed, length = fluxes[largest] * per_flux[largest], diameters[largest]
        is_through = fluxes[largest] > _PASSING * (np.abs(c) @ openings.circulations)
    if is_through.all():
        return FlowScales(speed, length, is_through)
    if sweep.trust and sweep.trust.by_frame:
        peak = sweep.trust.by_frame[0].largest[VELOCITY_GROUP]
    else:
        peak = np.array([_peak_in_fluid(each) for each in sweep.each()])
    for speeds in _surface_speeds(sweep):
        peak = np.maximum(peak, speeds.max(axis=-1))
    sides = sweep.pose.stacked().placings[:, -1, :2].min(axis=1)
    return FlowScales(np.where(is_through, speed, peak), np.where(is_through, length, sides), is_through)


def _peak_in_fluid(solution: Solution) -> float:
    """A reduced model has a fit of it, so that it builds no field."""
    if solution.error_estimate and solution.trust and solution.trust.sizes is not None:
        return float(solution.trust.sizes.largest[VELOCITY_GROUP])
    if solution.layout.shared(_is_driven_by_walls_alone) and (solution.times is None or solution.error_estimate):
        return 0.0
    fields = Fields(solution)
    squares = sum(fields.centred(name) ** 2 for name in ("u", "v", *("w",) * solution.flow.has_swirl))
    return float(np.nanmax(squares)) ** 0.5


def _is_driven_by_walls_alone(layout: Layout) -> bool:
    """Then nothing is faster than the fastest wall."""
    places = {side.tangential_place for side in SIDES}
    return layout.plain and layout.flow.initial is None and places.issuperset(layout.inputs)


def _surface_speeds(solution: Solution) -> Iterator[Floats]:
    """At the points of the walls and solids that move, with a leading axis of frames unless it is the same in all."""
    layout = solution.layout
    if not layout.plain:
        for basis, c, _ in solution.parts:
            if (rows := basis.shared(_surface_rows)).size:
                yield np.abs(c @ rows)
        return
    for expression, points in layout.shared(_moving_walls):
        when = {} if solution.times is None else {"t": solution.times[:, None]}
        yield np.abs(np.atleast_1d(expression.evaluate({**solution.values, **points, **when})))


def _moving_walls(layout: Layout) -> list[tuple[Expression, dict[str, Floats]]]:
    moving = [layout.inputs[side.tangential_place] for side in SIDES if side.tangential_place in layout.inputs]
    return [(each.expression, {"x": each.points[:, 0].copy(), "y": each.points[:, 1].copy()}) for each in moving]


def _surface_rows(basis: Basis) -> Floats:
    """`(n, points)`. A state has its surfaces' speeds, and their angular velocities about a round flow's axis."""
    layout, rows = basis.layout, [basis.vectors[:0]]
    sliding = {side.tangential_place for side in SIDES}
    for key, given in layout.inputs.items():
        if key in sliding or key.endswith(".spin.speed"):
            rows.append(basis.vectors[layout.fields + given.positions])
        elif key.endswith(".w"):
            rows.append(basis.vectors[layout.fields + given.positions] * given.points[:, 1:])
    return np.ascontiguousarray(np.vstack(rows).T)


def reynolds_of(flow: Flow, scope: Mapping[str, Any], scales: FlowScales, viscosity: Any) -> Any:
    """`viscosity` is the typical one. One that reads the shear rate is taken at the rate that the scales give."""
    if flow.viscosity and "shear_rate" in flow.viscosity and "shear_rate" in flow.viscosity_reads:
        rate = scales.speed / scales.length * (1 + (_WALL_SHEAR - 1) * scales.is_through)
        known = {**dict(flow.placement.typical), **scope, "shear_rate": rate + _AT_REST}
        viscosity = parse(flow.viscosity).evaluate(known)
    return scales.speed * scales.length / viscosity


def laminar_limit(scales: FlowScales) -> Any:
    return _LAMINAR_WITHIN + (_LAMINAR_THROUGH - _LAMINAR_WITHIN) * scales.is_through


def turbulence_warnings(flow: Flow, values: Values, scales: FlowScales, reynolds: float) -> list[str]:
    """A resistance everywhere stands for pores or a shallow channel, and then it is their size that counts."""
    limit = laminar_limit(scales)
    if not reynolds > limit:
        return []
    width, height = box_size(flow, values)
    middle = {"x": width / 2, "y": height / 2, "t": flow.time.end if flow.time else 0.0}
    resistance = float(parse(flow.resistance).evaluate(values | middle))
    gap = (_SHALLOW * flow.diffusion(values)[0] / resistance) ** 0.5 if resistance > 0 else np.inf
    if reynolds * 2 * gap / scales.length <= limit:
        return []
    kind = "a flow through a duct" if scales.is_through else "a flow in a closed box"
    return [
        f"The Reynolds number is {reynolds:,.0f}, and {kind} is seldom laminar above {limit:,.0f}, whatever stable "
        "says. This answer is for laminar flow; a turbulent one has far more friction, heat transfer and mixing."
    ]
