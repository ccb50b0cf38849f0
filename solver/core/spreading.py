"""Points that are spread evenly, and values that are spread into the gaps of a lattice."""

import numpy as np

from rocflow.solver.arrays import Floats

SPREAD_POINTS = 2000  # at which two grids are compared
_PLASTIC = 1.324717957244746  # its powers give an even sequence of points in a square


def even_points(count: int) -> Floats:
    """In the unit square."""
    return np.asarray((0.5 + np.arange(count)[:, None] / [_PLASTIC, _PLASTIC**2]) % 1)


def with_gaps_filled(history: Floats) -> Floats:
    """`(nodes, y, x, fields)`, with each gap given the nearest value."""
    from scipy import ndimage  # slow to import

    filled = np.empty_like(history)
    for k in range(history.shape[-1]):
        gaps = np.isnan(history[-1, ..., k])
        j, i = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
        filled[..., k] = history[:, j, i, k]
    return np.nan_to_num(filled, posinf=0, neginf=0)
