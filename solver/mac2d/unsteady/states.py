"""The unsteady full-order solver, converged at every step."""

from collections.abc import Iterable, Iterator

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Tick, no_tick
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import Values
from rocflow.solver.mac2d.layouts import layout_of
from rocflow.solver.mac2d.unsteady.box_march import BoxMarch
from rocflow.solver.mac2d.unsteady.chord_march import ChordMarch


def states_at(
    flow: Flow, values: Values, steps: Iterable[int], tick: Tick = no_tick, smooth: bool = False
) -> Iterator[Floats]:
    """The state at each of these rising steps. Step 0 is the initial state. A `smooth` march can be differenced."""
    march = BoxMarch(flow, values, tick) if layout_of(flow).plain else ChordMarch(flow, values, tick, smooth)
    for step in steps:
        march.run_to(step)
        yield march.state()
