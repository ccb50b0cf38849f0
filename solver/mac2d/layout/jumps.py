"""Abrupt changes in time of what drives a flow."""

from typing import Any

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.parameters import Values
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.layout.inputs import Input
from rocflow.solver.mac2d.layout.layout import Layout

_WATCHED = 96  # points of each expression
_CHUNK = 4096  # steps
_MOST = 8


def _changes(layout: Layout, each: Input, values: Values) -> tuple[Floats, Floats]:
    """At each step, the largest first and second difference of one input, over its largest value."""
    assert layout.flow.time is not None
    count, time = len(each.targets), layout.flow.time
    forcing = Forcing(layout, each.positions[np.unique((np.arange(_WATCHED) * 0.618034 % 1 * count).astype(int))])
    metric, parts, largest = layout.motion.pose(values).metric, [], 1e-300
    for first in range(1, time.steps - 1, _CHUNK):
        t = np.arange(first, min(first + _CHUNK + 2, time.steps + 1))[:, None] * time.step
        inputs = forcing.inputs({**values, "t": t}, metric, (len(t),))
        parts.append(
            [np.abs(np.diff(part, order, axis=0)).max(axis=1) for part, order in ((inputs[1:], 1), (inputs, 2))]
        )
        largest = max(largest, np.abs(inputs).max())
    rises, bends = np.hstack(parts) / largest  # entry k is centred on step k + 2
    return rises, bends


def forcing_jumps(layout: Layout, sets: list[Values], least: float = 0.0, shared: bool = False) -> Ints:
    """Up to eight steps after which an input jumps or kinks at any of these parameters.

    With `least`, only jumps by that share of the input count. If they must be `shared`, those of the first set count,
    and those that all the others have.
    """
    assert layout.flow.time is not None
    timed = [each for each in layout.inputs.values() if "t" in each.expression.names]
    found = np.zeros((len(sets), max(layout.flow.time.steps - 2, 0)), dtype=bool)
    for values, abrupt in zip(sets, found, strict=True) if layout.flow.time.steps >= 16 else ():
        for each in timed:
            rises, bends = _changes(layout, each, values)
            abrupt |= (bends > max(1e-5, 30 * float(np.quantile(bends, 0.9)), least)) & (rises >= least)
    steps: Any = found[0] | found[1:].all(axis=0) if shared and len(sets) > 1 else found.any(axis=0)
    found_at = np.flatnonzero(steps)  # a jump within a step is shared by two, and bends the input on either side
    return np.asarray(found_at[np.diff(found_at, prepend=-3) > 2][:_MOST] + 2)
