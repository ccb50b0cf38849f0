"""Tips: where an outline turns back on itself, and the stress grows without bound as at the edge of a plate."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.shapes.distance import TOUCHING
from rocflow.solver.shapes.shapes import Shape

_REACH = 0.03  # of the body's size, to each side. So a blunt tail is one tip, and rounded coordinates make none
_TURN = 1.7  # radians. A blunter corner gains less from finer cells than the rest of the grid loses
_MOST = 6  # of one body. Each takes lines from everywhere else


def tips_of(shape: Shape, body: float, size: Floats) -> Floats:
    """Those that point into the fluid, sharpest first: `(tips, 2)`."""
    if shape.is_ellipse:
        return np.zeros((0, 2))
    ring = shape.anticlockwise[:: -1 if shape.outside else 1] @ np.array([1, 1j])
    closed = np.append(ring, ring[0])
    along = np.r_[0, np.cumsum(np.abs(np.diff(closed)))]
    behind, ahead = (np.interp((along[:-1] + way * _REACH * body) % along[-1], along, closed) for way in (-1, 1))
    turns = np.angle((ahead - ring) * np.conj(ring - behind))
    points = np.column_stack([ring.real, ring.imag])
    is_tip = (turns > _TURN) & ((points > TOUCHING * size) & (points < (1 - TOUCHING) * size)).all(axis=1)
    kept: list[int] = []
    for k in np.argsort(-turns.round(9), kind="stable"):
        if is_tip[k] and len(kept) < _MOST and (np.abs(ring[kept] - ring[k]) > _REACH * body).all():
            kept.append(k)
    return points[kept]
