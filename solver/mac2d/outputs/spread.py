"""The points at which a flow is compared with its companion."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.spreading import SPREAD_POINTS, even_points
from rocflow.solver.mac2d.layout.layout import Layout
from rocflow.solver.mac2d.outputs.solution import Solution


def _at_rest(layout: Layout) -> Floats:
    """Evenly over the fluid of the reference grid."""
    size, share = (
        [layout.grid.width, layout.grid.height],
        np.average(layout.cuts.volumes, weights=layout.grid.cell_sizes.prod(axis=1)),
    )
    points = even_points(int(SPREAD_POINTS / max(float(share), 0.02))) * size
    return np.asarray(points[~layout.domain.covers(points)] if layout.domain.shapes else points)


def spread_points(solution: Solution) -> tuple[Floats, Floats]:
    """With the share of the fluid that each stands for."""
    layout, points = solution.layout, solution.layout.shared(_at_rest)
    weights = np.ones(len(points))
    if layout.motion.moves:
        moved = [
            [layout.motion.moved(k, along * by, solution.pose.placings) for by in (1, 1 - 1e-6)]
            for k, along in enumerate(points.T)
        ]
        weights = np.prod([(at - before) / along for (at, before), along in zip(moved, points.T, strict=True)], axis=0)
        points = np.column_stack([at for at, _ in moved])
    if layout.flow.is_round:
        weights = weights * points[:, 1]
    return points, weights
