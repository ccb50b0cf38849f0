"""What can be known about a spec before any long work."""

import numpy as np

from solver.errors import describe
from solver.flow.parameters import ParameterSpace, Values
from solver.flow.spec import Flow, Spec
from solver.geometry.grid import Grid
from solver.mac.forcing import Forcing, require_no_net_inflow

# The cavity at Re=1000 on 120² cells, with a lid of speed 3, has 25. Well past that, central differences wiggle.
_CELL_REYNOLDS = 30
_CHECKED_VALUES = 2e7  # rows × cases, which bounds the time of a check


def check_spec(spec: Spec) -> list[str]:
    """Raise InvalidInputError for non-finite values or a net inflow anywhere that is tried. Gives the warnings."""
    space, flow = ParameterSpace(spec.parameters), spec.flow
    sets = [space.centre(), *space.corners(), *space.sample(8, 0)]
    unused = [name for name in space.ranges if name != "Re" and name not in flow.used_names()]
    warnings = [f"The parameter '{name}' appears in no expression, so varying it changes nothing." for name in unused]
    return warnings + check_flow(flow, sets)


def check_flow(flow: Flow, sets: list[Values], until: float | None = None) -> list[str]:
    """The same for some parameter sets, up to the time `until` or the flow's end."""
    grid, forcing = Grid.of(flow), Forcing(flow)
    instants: list[Values] = [{}]
    if flow.time is not None:
        count = int(np.clip(_CHECKED_VALUES / (grid.faces * len(sets)), 2, 12)) if "t" in flow.used_names() else 1
        last = flow.time.steps if until is None else max(1.0, until / flow.time.step)
        instants = [{"t": step * flow.time.step} for step in np.linspace(1, last, count).round().tolist()]
    worst, at = 0.0, sets[0]
    for values in sets:
        for instant in instants:
            scope = values | instant
            require_no_net_inflow(flow, scope)
            # A force drives at most its Stokes speed, or the speed of a free fall across the domain.
            push = float(np.abs(forcing.force(scope)).max()) * min(flow.size)
            speed = max(np.abs(forcing.wall(scope)).max(), min(push * min(flow.size) * values["Re"] / 40, push**0.5))
            cell_reynolds = speed * max(grid.hx, grid.hy) * values["Re"]
            worst, at = max((worst, at), (cell_reynolds, values), key=lambda each: each[0])
    if flow.equations == "stokes" or worst <= _CELL_REYNOLDS:
        return []
    return [
        f"The grid is too coarse for the Reynolds number: at {describe(at)} the cell Reynolds number is {worst:.0f}, "
        f"over {_CELL_REYNOLDS}; refine flow.grid by {worst / _CELL_REYNOLDS:.1f} times, or expect a large grid error."
    ]
