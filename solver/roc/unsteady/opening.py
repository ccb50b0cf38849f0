"""The initial states of a flow that does not start from rest, over the ranges of its parameters."""

from collections.abc import Callable

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.core.snapshots import Request, Snapshots
from rocflow.solver.flow.parameters import ParameterSpace
from rocflow.solver.flow.spec import Spec
from rocflow.solver.roc.fits import design, total_degree
from rocflow.solver.roc.norm import Norm
from rocflow.solver.roc.unsteady.marching import Opening

_TERMS = 126  # at most, each of which takes two initial states
_DEGREE = 12


class Openings:
    def __init__(self, spec: Spec, source: Snapshots, done: Callable[[float], None]) -> None:
        self._space = space = ParameterSpace(spec.parameters)
        self._degrees = total_degree(space.dimension, _TERMS, _DEGREE)
        self._sets = (
            []
            if not spec.has_opening
            else space.sample(2 * len(self._degrees), [spec.training.seed, 7], edges=True) + space.corners()
        )
        self._states = source.fetch([Request(values, np.zeros(1, dtype=np.int64)) for values in self._sets], done)

    def fit(self, norm: Norm, basis: Floats, scales: Floats) -> Opening | None:
        """For a basis that is orthonormal at these scales. None for a flow that starts from rest."""
        if not self._sets:
            return None
        features = norm.features(basis.T, scales)
        c = np.vstack([norm.features(states[:], scales) @ features.T for states in self._states])
        terms = design(self._degrees, [self._space.to_unit(values) for values in self._sets])
        return Opening(self._space, self._degrees, np.linalg.lstsq(terms, c, rcond=1e-10)[0])
