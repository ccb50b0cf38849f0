"""The fields at any parameters: each sample's are read where a point lies in its geometry, and then fitted."""

from collections.abc import Iterator

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.fitted.morph import Morph
from rocflow.solver.fitted.process import Bank, Process, weights_at
from rocflow.solver.fitted.stack import SampleStack
from rocflow.solver.fitted.timeline import Reading
from rocflow.solver.flow.parameters import Values
from rocflow.solver.kernels import with_fixed_types

_THE_ONE = np.zeros(1, dtype=np.int64)
_CHUNK_VALUES = 1e6  # over all samples, in one step of the work. More leave the processor's cache


class FieldFit:
    """Its results are `(frames, points, fields)`, and continue a little way into the solids."""

    def __init__(self, morph: Morph, fields: SampleStack, process: Process) -> None:
        self.morph, self.fields, self.process = morph, fields, process
        self._bank, self._weights_at = Bank.of([process]), with_fixed_types(weights_at)

    def weights_at(self, unit: Floats) -> tuple[Floats, float]:
        """`Process.weights` at one point."""
        weights, errors = self._weights_at(self._bank, _THE_ONE, unit)
        return weights[0], errors[0]

    def _chunks(self, values: Values, points: Floats, depth: int) -> Iterator[tuple[Floats, Floats]]:
        size = max(int(_CHUNK_VALUES / (len(self.fields.modes) * depth)), 16)
        for first in range(0, len(points), size):
            yield self.morph.carry(values, points[first : first + size])

    def blend(
        self, stack: SampleStack, values: Values, points: Floats, frames: Reading, chosen: Ints, weights: Floats
    ) -> Floats:
        """The `chosen` fields of a stack, with a weight for each sample."""
        coefficients = frames.of(stack.coefficients)
        chunks = self._chunks(values, points, len(chosen) * stack.modes.shape[1])
        return np.concatenate([stack.blend(x, y, chosen, coefficients, weights) for x, y in chunks], axis=1)

    def amplitudes(self, stack: SampleStack, values: Values, points: Floats, frames: Reading, chosen: Ints) -> Floats:
        """What the process's standard errors are relative to."""
        coefficients, parts = frames.of(stack.coefficients), []
        for x, y in self._chunks(values, points, len(chosen) * sum(coefficients.shape[1:])):
            each = stack.each(x, y, chosen, coefficients)
            parts.append(self.process.amplitude(each.reshape(len(each), -1)).reshape(each.shape[1:]))
        return np.concatenate(parts, axis=1)
