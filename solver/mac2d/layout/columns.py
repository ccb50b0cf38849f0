"""The numbers of the scheme's vector, as linear maps."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.linear import Algebra, Linear
from rocflow.solver.mac2d.layout.layout import Layout


class Columns:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.algebra = layout, Algebra(layout.width, layout.motion)

    def inputs(self, count: int, *keys: str) -> Linear:
        """The inputs with these keys, each in the row of its target."""
        inputs = self.layout.inputs
        return self.algebra.of(inputs.targets(*keys), self.layout.fields + inputs.positions(*keys), 1.0, count)

    def weighted_input(self, count: int, key: str, weights: Floats | float) -> Linear:
        """The same for one input, with a weight for each of its points."""
        if (given := self.layout.inputs.get(key)) is None:
            return self.algebra.zero(count)
        return self.algebra.of(given.targets, self.layout.fields + given.positions, weights, count)

    def held(self, *keys: str) -> tuple[Linear, Linear]:
        """Inputs from `held_on`: their mean over each segment, and their rise from its one end to the other."""
        count = len(self.layout.cuts.segments.cells)
        mean = rise = self.algebra.zero(count)
        for key in keys:
            mean += self.weighted_input(count, key, 0.5)
            rise += self.weighted_input(count, key, np.repeat([-2.0, 2.0], len(self.layout.inputs.targets(key)) // 2))
        return mean, rise

    def uniform(self, key: str, weights: Floats) -> Linear:
        """An input that has one value, times each of these weights."""
        return self.inputs(1, key)[np.zeros(len(weights), dtype=np.int64)] * weights

    def field(self, where: slice) -> Linear:
        count = where.stop - where.start
        return self.algebra.of(np.arange(count), np.arange(where.start, where.stop), 1.0, count)
