"""All the cautions of one solution, and of a model's ranges."""

from contextlib import suppress
from typing import cast

import numpy as np

from rocflow.solver.core.discretisation import Discretisation, Tick
from rocflow.solver.errors import ConvergenceError, InvalidInputError
from rocflow.solver.flow.parameters import ParameterSpace
from rocflow.solver.flow.spec import Spec
from rocflow.solver.mac2d.cautions.conductors import drained_conductors
from rocflow.solver.mac2d.cautions.one_sided import is_one_sided, one_sidedness
from rocflow.solver.mac2d.cautions.open_walls import inflows_without_t, undeveloped_outlets
from rocflow.solver.mac2d.outputs.shear_floor import with_lower_floor
from rocflow.solver.mac2d.readable import Solved2d
from rocflow.solver.post.runs import solve_on

_MOST_CORNERS = 8
_FOLLOWS_ONE_SIDE = (
    "The spec is symmetric but its flow is one-sided in part of the ranges. The model follows one side, and the "
    "mirror image is just as real."
)
_BELOW_THE_FLOOR = (
    "In part of the ranges the flow is so slow that the floor under shear_rate changes its viscosity, so the model is "
    "wrong there; narrow the ranges, or use training.method 'fitted'."
)


def of_solution(solution: Solved2d, tick: Tick) -> list[str]:
    """One that has been checked has a companion, and gets more of them."""
    coarse = solution.companion if solution.times is None else None
    outlets = undeveloped_outlets(coarse, tick) if coarse else []
    return inflows_without_t(solution) + drained_conductors(solution) + outlets + one_sidedness(solution)


def over_ranges(spec: Spec, coarser: Discretisation, tick: Tick) -> list[str]:
    """The first of each kind, on the coarser grid: at the centre, and if the flow is steady, at the corners."""
    space, flow = ParameterSpace(spec.parameters), spec.flow
    has_one_floor = "shear_rate" in flow.viscosity_reads and spec.method != "fitted"
    if flow.time and not (flow.heat and flow.is_open) and not has_one_floor:
        return []
    corners = space.corners() if space.dimension and not flow.time else []
    times = np.linspace(0.2, 1, 5) * flow.time.end if flow.time else None
    inflows, drains, outlets, is_sided = list[str](), list[str](), list[str](), False
    is_floored = False
    for values in [space.centre(), *corners[:: len(corners) // _MOST_CORNERS | 1]]:
        with suppress(ConvergenceError, InvalidInputError):
            coarse = cast(Solved2d, solve_on(coarser, values, times, tick=tick))
            inflows = inflows or inflows_without_t(coarse)
            drains = drains or drained_conductors(coarse)
            outlets = outlets or ([] if flow.time else undeveloped_outlets(coarse, tick))
            is_sided = is_sided or is_one_sided(coarse)
            is_floored = is_floored or (has_one_floor and with_lower_floor(coarse) is not None)
    return inflows + drains + outlets + [_FOLLOWS_ONE_SIDE] * is_sided + [_BELOW_THE_FLOOR] * is_floored
