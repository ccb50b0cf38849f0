"""Whether a solved flow is so much slower than was guessed that the floor under its shear rate has shaped it."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.viscosity import floor_of, rate_at_stress, viscosities
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.solution import Solution

_CLEAR = 1e3  # times the floor: a faster flow does not feel it
_FLAT = 1e-5  # a viscosity that changes by less below the floor does not need it lower
_AT_REST = 1e-10  # of the typical stress: less is round-off


def _shear_rate(layout: Layout, state: Floats) -> float:
    """Its mean over the changes of velocity across the stream, so that fluid at rest does not count."""
    grid = layout.grid
    u, v = grid.split_faces(layout.fluxes(state[layout.psi]) * layout.speed_per_flux)
    changes = np.abs(np.diff(u, axis=0)), np.abs(np.diff(v, axis=1))
    gaps = np.diff(grid.y_centres)[:, None], np.diff(grid.x_centres)
    weighted = sum((change**2 / gap).sum() for change, gap in zip(changes, gaps, strict=True))
    return float(weighted / (sum(change.sum() for change in changes) + 1e-300))


def with_lower_floor(solution: Solution) -> Flow | None:
    """The same flow, whose typical shear rate is taken from this solution. None if its floor does no harm."""
    flow = solution.flow
    if "shear_rate" not in flow.viscosity_reads:
        return None
    rate, floor = max(_shear_rate(solution.layout, state) for state in solution.states()), floor_of(flow)
    if rate > _CLEAR * floor:
        return None
    typical = dict(flow.placement.typical)
    known, rates = {**typical, **solution.values}, [np.hypot(rate, floor), floor, floor / _CLEAR, typical["shear_rate"]]
    as_solved, at_floor, below_floor, guessed = viscosities(flow, known, np.array(rates))
    stress = as_solved * rate
    if abs(below_floor - at_floor) < _FLAT * at_floor or not stress > _AT_REST * guessed * typical["shear_rate"]:
        return None
    return flow.placed(typical=tuple((typical | {"shear_rate": rate_at_stress(flow, known, stress, rate)}).items()))
