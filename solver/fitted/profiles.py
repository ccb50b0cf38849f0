"""The profiles along walls and solids: a row for each surface, over the share of the way along it.

A station on a solid keeps its place between the same two corners in every sample. One on a wall follows the solids
near it, as the fields do.
"""

from functools import cached_property

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.fitted.morph import Morph
from rocflow.solver.fitted.stack import SampleStack
from rocflow.solver.fitted.timeline import Reading
from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import ParameterSpace, Values
from rocflow.solver.flow.sides import WALLS, Side
from rocflow.solver.shapes.shapes import Shape, shapes_at


def _corner_shares(shape: Shape) -> Floats:
    """The share of the way round at each corner, from 0 to 1. A plate is gone along and back."""
    if shape.ring_ends:  # whose corners are not the same at all parameters
        return np.array([0.0, 1])
    if shape.line is None:
        ring = np.vstack([shape.anticlockwise, shape.anticlockwise[:1]])
    else:
        ring = np.vstack([shape.placed_skeleton, shape.placed_skeleton[-2::-1]])
    distances = np.append(0, np.cumsum(np.hypot(*np.diff(ring, axis=0).T)))
    return np.asarray(distances / distances[-1])


class SurfaceProfiles:
    """Of the samples at `units`, whose profiles are in `stack`."""

    def __init__(self, flow: Flow, stack: SampleStack, morph: Morph, space: ParameterSpace, units: Floats) -> None:
        self._flow, self._stack, self._morph, self._space, self._units = flow, stack, morph, space, units

    @cached_property
    def _corners(self) -> list[list[Floats]]:
        """For each sample, and each of its solids."""
        shapes = (shapes_at(self._flow, self._space.from_unit(unit)) for unit in self._units)
        return [[*map(_corner_shares, each[: len(self._flow.solids)])] for each in shapes]

    def _on_wall(self, values: Values, side: Side, points: Floats) -> Floats:
        axis = side.along
        return np.asarray(self._morph.carry(values, points)[axis] / self._morph.sizes[:, axis, None])

    def _on_solid(self, values: Values, solid: int, shares: Floats) -> Floats:
        own = _corner_shares(shapes_at(self._flow, values)[solid])
        by_corners = np.interp(shares, own, np.linspace(0, 1, len(own)))
        theirs = (each[solid] for each in self._corners)
        return np.array([np.interp(by_corners, np.linspace(0, 1, len(each)), each) for each in theirs])

    def blend(
        self, values: Values, name: str, points: Floats, shares: Floats, frames: Reading, weights: Floats
    ) -> Floats:
        """`(frames, stations, keys)` at a surface's `points`, which are these `shares` of the way along it."""
        surface = self._flow.surface_names.index(name)
        x = (
            self._on_wall(values, side, points)
            if (side := self._flow.side_of(surface))
            else self._on_solid(values, surface - WALLS, shares)
        )
        keys, coefficients = np.arange(self._stack.modes.shape[-1]), frames.of(self._stack.coefficients)
        return self._stack.blend(x, np.full(x.shape, float(surface)), keys, coefficients, weights)
