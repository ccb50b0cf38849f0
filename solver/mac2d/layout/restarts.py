"""Where BDF2 gives way to backward Euler, because an input jumps in time.

BDF2 reads a slope off the last two steps, so across a jump it lags by half a step for ever after. Backward Euler with
the step's mean input has the right integral, and a few such steps cost no order.
"""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.switches import AROUND, Switch, is_jump, sweeps, switches_of
from rocflow.solver.mac2d.layout.inputs import Input
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.layout.point_formula import AVERAGING_EDITION

_SAMPLES = 4  # in each step
_WATCHED = 97  # points of each input


def second_order_shares(layout: Layout, values: Values, last: int) -> Floats:
    """For steps 0 to `last`: 1 for BDF2, and 0 for backward Euler.

    It is 0 while a jump is within the two steps that BDF2 reads, and changes over one step on either side of that, so
    that the answer is continuous in the time of the jump.
    """
    time, steps = layout.flow.time, np.arange(last + 1)
    assert time is not None
    shares = np.where((steps > 1) & (time.order == 2), 1.0, 0.0)
    if time.order == 2:
        jumps = np.r_[-np.inf, _jumps(layout, values, time.step, last + 1), np.inf]
        after = np.searchsorted(jumps, steps - 1)
        to_nearest = np.minimum(jumps[after] - (steps - 1), (steps - 1) - jumps[after - 1])
        shares *= np.clip(to_nearest - 1, 0, 1)
    return shares


def timed_switches(layout: Layout) -> list[tuple[Input, Switch]]:
    """Those that turn everywhere at once."""
    if layout.flow.placement.edition < AVERAGING_EDITION:
        return []
    switches = [(given, each) for given in layout.inputs.values() for each in switches_of(given.expression.tree)]
    return [(given, each) for given, each in switches if "t" in each.level.names and not sweeps(each)]


@np.errstate(all="ignore")
def _jumps(layout: Layout, values: Values, step: float, last: int) -> Floats:
    """In steps, and sorted. Kinks are left out, where the watched points show them to be such."""
    found: list[Floats] = [np.zeros(0)]
    for given, switch in timed_switches(layout):
        samples = np.arange(last * _SAMPLES + 1) / _SAMPLES
        turns = samples[:-1] + switch.crossings({**values, "t": samples * step}, samples.shape) / _SAMPLES
        turns = turns[turns > 0]
        x, y = given.points[:: 1 + len(given.points) // _WATCHED].T
        around = given.expression.evaluate({**values, "x": x, "y": y, "t": (turns + AROUND)[..., None] * step})
        found.append(turns[is_jump(around).any(axis=1) | ~around.any(axis=(0, 2))])
    return np.unique(np.concatenate(found).round(9))
