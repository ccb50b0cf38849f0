"""Shrinks a large unsteady model whose tolerance leaves room for that. It is then validated as it will be stored."""

from dataclasses import replace

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.stored import Arrays
from rocflow.solver.flow.spec import Spec
from rocflow.solver.roc.norm import Norm
from rocflow.solver.roc.unsteady.checks import Trajectory, march_errors
from rocflow.solver.roc.unsteady.marching import Marched, Marcher
from rocflow.solver.roc.unsteady.online import HISTORY
from rocflow.solver.roc.unsteady.span import Span, shared_span

_LARGE_BYTES = 200e6  # of the windows' bases
_LEAST_TOLERANCE = 1e-3  # below it, single precision may show in a wall's shear
_SHARE = 1 / 30  # of the tolerance, that the shared vectors may miss by
_MOST_ADDED = 0.1  # of the tolerance, as measured
_EXAMPLES = 400  # coefficients in each window, about


class Compaction:
    """`marcher` has the bases as the shared vectors give them."""

    def __init__(self, spec: Spec, marcher: Marcher, truths: list[Trajectory], marches: list[Marched]) -> None:
        self._spec, self._scales = spec, np.quantile([each.scales / each.scales[0] for each in truths], 0.1, axis=0)
        self._examples = []
        for k in range(len(marcher.windows)):
            pairs = zip(truths, marches, strict=True)
            c = np.vstack([marched.coefficients[k][HISTORY - 1 :] / truth.scales[0] for truth, marched in pairs])
            self._examples.append(c[:: len(c) // _EXAMPLES + 1])
        self._norm = truths[0].norm
        self._span = self._shared(self._norm, [window.basis for window in marcher.windows])
        windows = [replace(each, basis=basis) for each, basis in zip(marcher.windows, self._span.bases(), strict=True)]
        self.marcher = Marcher(marcher.solver, marcher.timeline.nodes, windows, marcher.tolerance, marcher.opening)

    @classmethod
    def of(cls, spec: Spec, marcher: Marcher, truths: list[Trajectory]) -> "Compaction | None":
        """None if it is not worthwhile, or if it adds much to the error of a march."""
        is_large = len(marcher.windows) > 1 and sum(each.basis.nbytes for each in marcher.windows) > _LARGE_BYTES
        if not is_large or spec.training.tolerance < _LEAST_TOLERANCE:
            return None
        last = len(marcher.timeline.nodes) - 1
        marches = [marcher.march(each.values, last) for each in truths]
        if any(each.reached < last for each in marches):
            return None
        compaction = cls(spec, marcher, truths, marches)
        added = [
            march_errors(compaction.marcher, *pair) - march_errors(marcher, *pair)
            for pair in zip(truths, marches, strict=True)
        ]
        return compaction if np.max(added) <= _MOST_ADDED * spec.training.tolerance else None

    def _shared(self, norm: Norm, bases: list[Floats]) -> Span:
        return shared_span(norm, self._scales, bases, self._examples, _SHARE * self._spec.training.tolerance)

    def shrunk(self, arrays: Arrays) -> Arrays:
        windows = range(len(self.marcher.windows))
        arrays = arrays | self._span.arrays("basis")
        if "window0.companion" in arrays:
            companions = [arrays[f"window{k}.companion"] for k in windows]
            arrays |= self._shared(self._norm.coarser(), companions).arrays("companion")
        return arrays | {f"window{k}.terms": arrays[f"window{k}.terms"].astype(np.float32) for k in windows}
