"""Reduced bases."""

from collections.abc import Callable

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.roc.norm import Norm

_DEPENDENT = 3e-12  # a remainder this small, relative to its snapshot, is round-off


class GrowingBasis:
    """An orthonormal basis that takes one snapshot at a time. Every leading part of it is a basis too."""

    def __init__(self, norm: Norm, scales: Floats, capacity: int) -> None:
        self.norm, self.scales, self.size = norm, scales, 0
        self._states = np.empty((capacity, norm.solver.size))
        self._features = np.empty((capacity, norm.length))

    @property
    def vectors(self) -> Floats:
        """The states, `(state size, size)`."""
        return self._states[: self.size].T

    def project(self, states: Floats) -> Floats:
        return self.norm.features(states, self.scales) @ self._features[: self.size].T

    def extend(self, state: Floats) -> bool:
        """Add what is new in `state`. False if nothing is, or if the basis is full."""
        start = np.linalg.norm(self.norm.features(state, self.scales))
        for _ in range(2):
            state = state - self.vectors @ self.project(state)
        remainder = self.norm.features(state, self.scales)
        length = np.linalg.norm(remainder)
        if self.size == len(self._states) or not length > _DEPENDENT * start:
            return False
        self._states[self.size], self._features[self.size] = state / length, remainder / length
        self.size += 1
        return True

    def enlarged(self, states: Floats, done: Callable[[float], None]) -> "GrowingBasis":
        """A copy that also spans `states`."""
        larger = GrowingBasis(self.norm, self.scales, self.size + len(states))
        larger.size = size = self.size
        larger._states[:size], larger._features[:size] = self._states[:size], self._features[:size]
        for k, state in enumerate(states):
            larger.extend(state)
            done(k / len(states))
        return larger


def principal_modes(norm: Norm, states: Floats, scales: Floats) -> Floats:
    """POD by the method of snapshots: orthogonal states `(modes, state size)`, each as long as its singular value.

    Modes that the Gram matrix cannot resolve are dropped. The result can stand in for `states` in a later POD.
    """
    if not states.any():
        return states[:0]
    values = norm.features(states, scales)
    energies, mixing = np.linalg.eigh(values @ values.T)
    keep = energies > 1e-15 * energies[-1]
    return np.asarray(mixing[:, keep][:, ::-1].T @ states)
