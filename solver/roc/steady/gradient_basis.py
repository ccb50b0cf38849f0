"""A larger model that only gradients use. Derivatives by shapes are far less accurate than the fields."""

from collections.abc import Callable

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.snapshots import Progress, Snapshots, steady_states
from rocflow.solver.core.stored import Arrays
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.spec import Spec
from rocflow.solver.roc.arrays import row_arrays
from rocflow.solver.roc.basis import GrowingBasis
from rocflow.solver.roc.points import sample_rows
from rocflow.solver.roc.rows import collocate
from rocflow.solver.roc.steady.reduced import Known, row_shares

_INWARDS = 0.04  # of a range
_MOST_CORNERS = 8
_ROWS_PER_VECTOR = 5


def _corners_and_neighbours(space: ParameterSpace) -> list[Values]:
    """At the ends of the ranges, solutions alone leave the slopes poorly fixed."""
    corners, steps = space.corners(), _INWARDS * np.eye(space.dimension)
    corners = corners[:: len(corners) // _MOST_CORNERS + 1] if len(corners) > _MOST_CORNERS else corners
    return corners + [space.from_unit(np.abs(space.to_unit(each) - step)) for each in corners for step in steps]


def gradient_basis_arrays(
    spec: Spec,
    basis: GrowingBasis,
    known: Known,
    guesses: Callable[[list[Values]], Floats],
    source: Snapshots,
    progress: Progress,
) -> Arrays:
    """The vectors that the `known` solutions and the corners add to `basis`, and rows for them all."""
    sets = _corners_and_neighbours(ParameterSpace(spec.parameters))
    states = steady_states(source, sets, guesses(sets), progress.part(0, 0.6).saying("Sharpening the gradients"))
    larger = basis.enlarged(
        np.vstack([states, known.states]), progress.part(0.6, 0.9).saying("Sharpening the gradients")
    )
    count, rng = _ROWS_PER_VECTOR * larger.size + 16, np.random.default_rng(spec.training.seed)
    rows, weights = sample_rows(row_shares(larger, known), count, rng)
    weights = weights * basis.norm.row_weights(basis.scales)[rows]
    collocated = collocate(basis.norm.solver.scheme, larger.vectors, rows, weights)
    return {"gradient.basis": np.ascontiguousarray(larger.vectors), **row_arrays("gradient.", collocated)}
