"""The bounds on T and the species that a flow's surfaces and its start set, and how far a solution passes them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.scalars import reads_flow
from rocflow.solver.mac2d.layout.fields import TEMPERATURE, parts_of
from rocflow.solver.mac2d.outputs.fields.whole import cell_cover
from rocflow.solver.mac2d.outputs.solution import Solution

_PLAIN_OVERSHOOT = 0.01  # of the span, in some cell. A smaller one between the cells may be only of the interpolation


def _start(solution: Solution) -> Floats:
    from rocflow.solver.mac2d.unsteady.start import initial_values  # with SciPy, which is slow to import

    return initial_values(solution.layout, solution.values, solution.pose.metric)


def starting_temperatures(solution: Solution) -> Floats:

    layout = solution.layout
    if layout.flow.initial is None:
        return np.zeros(1)
    start = _start(solution)
    return np.asarray(start[layout.rows_of[TEMPERATURE]][layout.cuts.volumes > 0])


def overshoot(solution: Solution, extremes: Callable[[], Floats]) -> Floats:
    """For each frame: how far T passes the bounds that its surfaces and its start set, as a share of their span.

    `extremes` gives the least and the largest T between the cells, `(frames, 2)`.
    """
    layout, flow, result = solution.layout, solution.flow, np.zeros(solution.frame_count)
    if flow.heat is None or any(reads_flow(flow, each) for each in layout.boundary.transported["T"].sources):
        return result  # a reaction's T has no such bounds
    if "T" in flow.bounded and not _may_overshoot_in_time(flow):
        return result
    bounds, gains = (
        np.r_[_given(solution, ".T"), _given(solution, ".ambient")],
        np.r_[0, _given(solution, ".heat_flux"), _given(solution, ".source")],
    )
    if flow.time and flow.initial != "steady":
        bounds = np.append(bounds, starting_temperatures(solution))
    levels = [f"{place}.T" for place, each in flow.surfaces().items() if each.T is not None]
    levels += [f"{place}.ambient" for place, each in flow.surfaces().items() if each.exchanges_heat]
    if any(key not in layout.inputs for key in levels):  # it is zero
        bounds = np.append(bounds, 0)
    seen = layout.cuts.volumes > 0
    seen[layout.shared(cell_cover)[0] if layout.domain.shapes else []] = False
    warmth = solution.states()[:, layout.T][:, seen]
    low = bounds.min() if gains.min() >= 0 else min(bounds.min(), warmth.min())  # a sink leaves no lower bound
    high = bounds.max() if gains.max() <= 0 else max(bounds.max(), warmth.max())
    beyond = np.maximum(low - warmth.min(axis=1), warmth.max(axis=1) - high)
    span = max(high - low, 1e-9 * np.abs(bounds).max()) or np.ptp(warmth) or 1.0
    if beyond.max() > _PLAIN_OVERSHOOT * span:  # then give the peak between the cells, as `fluid.max(T)` does
        lowest, highest = extremes().T
        beyond = np.maximum((low - lowest) * (gains.min() >= 0), (highest - high) * (gains.max() <= 0))
    return np.asarray(np.maximum(result, beyond) / span)


def _may_overshoot_in_time(flow: Flow) -> bool:
    """Bounded transport does so only by steps of second order."""
    return flow.time is not None and flow.time.order == 2


def species_overshoot(solution: Solution) -> Floats:
    """The same for the species, at worst. One that only the surfaces give has an upper bound too."""
    layout, flow, worst = solution.layout, solution.flow, np.zeros(solution.frame_count)
    for name in flow.species if _may_overshoot_in_time(flow) else ():
        scalar, field = layout.boundary.transported[name], parts_of(name).fluid
        if any(each.flux for each in scalar.conditions) or not all(each.is_reaction for each in scalar.sources):
            continue
        bounds = np.append(_given(solution, f".species.{name}"), 0)
        if flow.initial not in (None, "steady"):
            start = _start(solution)[layout.rows_of[field]]
            bounds = np.append(bounds, start[layout.cuts.volumes > 0])
        values = solution.states()[:, layout.scalars[field]][:, layout.cuts.volumes > 0.5]
        highest = np.inf if scalar.sources else bounds.max()
        beyond = np.maximum(bounds.min() - values.min(axis=1), values.max(axis=1) - highest)
        worst = np.maximum(worst, beyond / (np.ptp(bounds) or values.max() or 1.0))
    return worst


def _given(solution: Solution, ending: str) -> Floats:
    """The extremes of the inputs whose place has this ending, up to the last frame."""
    from rocflow.solver.mac2d.layout.forcing import Forcing

    layout, time = solution.layout, solution.flow.time
    keys = [key for key in layout.inputs if key.endswith(ending) and ("species" in key) == ("species" in ending)]
    chosen = layout.inputs.positions(*keys)
    if not len(chosen):
        return np.zeros(0)
    forcing, scope = Forcing(layout, chosen), dict[str, Any](solution.values)
    if time and solution.times is not None and forcing.varies:
        first, last = int(solution.flow.initial != "steady"), max(solution.times.max() / time.step, 1)
        steps = np.unique(np.linspace(first, last, 2 + 2_000_000 // len(chosen)).round())
        scope["t"] = steps[:, None] * time.step
    inputs = forcing.inputs(scope, solution.pose.metric, np.shape(scope.get("t", 0))[:1])
    return np.array([inputs.min(), inputs.max()])
