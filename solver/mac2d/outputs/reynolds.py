"""The speed and the length of a flow's Reynolds number."""

from collections.abc import Iterator

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.fields import VELOCITY_GROUP
from rocflow.solver.core.readable import FlowScales
from rocflow.solver.flow.expressions import Expression
from rocflow.solver.kernels import interpretable
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.fields.whole import Fields
from rocflow.solver.mac2d.outputs.openings import Openings
from rocflow.solver.mac2d.outputs.solution import Basis2d, Solution

_PASSING = 0.01  # of all that circulates. With less through every opening, the box counts as closed


@interpretable
def _fastest(
    c: Floats, rises: Floats, circulations: Floats, per_flux: Floats, diameters: Floats
) -> tuple[float, float]:
    """The speed and the diameter of the opening and frame with the largest product; zeros if too little passes."""
    speed, length, passes = 0.0, 0.0, False
    for frame in c:
        circulating = (np.abs(frame) * circulations).sum()
        for k in range(len(diameters)):
            flux = abs((frame * rises[:, k]).sum())
            if flux * per_flux[k] * diameters[k] > speed * length:
                speed, length, passes = flux * per_flux[k], diameters[k], flux > _PASSING * circulating
    return (speed, length) if passes else (0.0, 0.0)


def scales_of(solution: Solution) -> FlowScales:
    """Of the frame in which their product is largest."""
    found = []
    for basis, c, _ in solution.parts:
        openings = basis.shared(Openings)
        if not openings.count:
            continue
        speed, length = _fastest(c, openings.rises, openings.circulations, *openings.at(solution.pose))
        if speed:
            found.append(FlowScales(float(speed), float(length), True))
    if found:
        return max(found, key=lambda each: each.speed * each.length)
    peak = _peak_in_fluid(solution)
    for speeds in _surface_speeds(solution):
        peak = max(peak, float(speeds.max()))
    return FlowScales(peak, min(solution.pose.placings[-1, :2].tolist()), False)


def scales_of_sets(sweep: Solution) -> FlowScales:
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
    places = {*layout.inputs.tangential_places}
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
    moving = [layout.inputs[place] for place in layout.inputs.tangential_places if place in layout.inputs]
    return [(each.expression, {"x": each.points[:, 0].copy(), "y": each.points[:, 1].copy()}) for each in moving]


def _surface_rows(basis: Basis2d) -> Floats:
    """`(n, points)`. A state has its surfaces' speeds, and their angular velocities about a round flow's axis."""
    layout, rows = basis.layout, [basis.vectors[:0]]
    sliding = {*layout.inputs.tangential_places}
    for key, given in layout.inputs.items():
        if key in sliding or key.endswith(".spin.speed"):
            rows.append(basis.vectors[layout.fields + given.positions])
        elif key.endswith(".w"):
            rows.append(basis.vectors[layout.fields + given.positions] * given.points[:, 1:])
    return np.ascontiguousarray(np.vstack(rows).T)
