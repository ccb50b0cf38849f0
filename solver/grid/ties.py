"""Ties between distances, which symmetric shapes are full of, decided alike in any unit of length."""

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.legacy import is_free_of_units
from rocflow.solver.grid.grid import Grid
from rocflow.solver.shapes.distance import Bodies, nearest

_NUDGE = 1e-7 * np.array([0.83, 0.56])  # of the box's shorter side: far above round-off, and along no usual line
_TURNED = 1e-2  # a normal that a nudge changes by more was one of several


def nudge(flow: Flow, grid: Grid) -> Floats:
    """Added to a point, it leaves the point only one nearest neighbour."""
    return _NUDGE * min(grid.width, grid.height) * is_free_of_units(flow)


def nearest_untied(points: Floats, bodies: Bodies, by: Floats) -> tuple[Floats, Floats, Ints]:
    """As `nearest`, but a point with several nearest surfaces takes the one that a nudge `by` this would give it."""
    distances, normals, owners = nearest(points, bodies)
    _, nudged_normals, nudged_owners = nearest(points + by, bodies)
    is_tied = (np.abs(normals - nudged_normals).max(axis=1, initial=0) > _TURNED) | (owners != nudged_owners)
    return distances, np.where(is_tied[:, None], nudged_normals, normals), np.where(is_tied, nudged_owners, owners)
