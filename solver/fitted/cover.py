"""Which points the solids cover at some parameters, found without cutting a grid."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.discretisation import Discretisation
from rocflow.solver.flow.parameters import Values
from rocflow.solver.flow.scalars import solids_passed_by
from rocflow.solver.shapes.distance import nearest
from rocflow.solver.shapes.shapes import Shape, box_size, pack, shapes_at

_ON_SURFACE = 1e-5  # of the box's shorter side: more than the rounding of a typed point


class Cover:
    def __init__(self, solver: Discretisation, values: Values) -> None:
        flow = solver.flow
        self._solver, self._values, self._size = solver, values, box_size(flow, values)
        self._solids = shapes_at(flow, values)[: len(flow.solids)]

    def _within(self, shapes: list[Shape], points: Floats) -> np.ndarray:
        return np.asarray(nearest(points, pack(shapes, *self._size))[0] < -_ON_SURFACE * min(self._size))

    def _is_outside(self, points: Floats) -> np.ndarray:
        return np.asarray(((points < 0) | (points > np.multiply(self._size, 1 + 1e-12))).any(axis=1))

    def is_dry(self, points: Floats) -> np.ndarray:
        return np.asarray(self._within(self._solids, points) | self._is_outside(points))

    def conducts(self, scalar: str, points: Floats) -> np.ndarray:
        """Where a solid that the scalar spreads through overlaps another, the cut grid decides."""
        names = solids_passed_by(self._solver.flow, scalar)
        conductors = [each for each in self._solids if each.name in names]
        others = [each for each in self._solids if each.name not in names]
        found = self._within(conductors, points) & ~self._is_outside(points)
        if (disputed := found & self._within(others, points)).any():
            found[disputed] = self._solver.laid_out_for(self._values).conducts(scalar, points[disputed])
        return np.asarray(found)
