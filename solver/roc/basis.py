"""Reduced bases, and the norms that they are built and judged in."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Floats
from solver.geometry.grid import Grid

_DEPENDENT = 3e-12  # a remainder this small, relative to its snapshot, is round-off


def magnitudes(grid: Grid, states: Floats) -> Floats:
    """The largest velocity and the largest pressure of each state, `(..., 2)`."""
    psi, p = grid.split_state(states)
    u, v, p = (np.abs(field).max(axis=(-2, -1)) for field in (*grid.velocity(psi), p))
    return np.stack([np.maximum(u, v), p], axis=-1)


def error_scales(largest: Floats) -> Floats:
    """What errors are divided by: each field's largest magnitude `(..., 2)`, unless that is only round-off."""
    velocity, pressure = largest[..., 0], largest[..., 1]
    floors = np.stack([1e-6 * np.sqrt(pressure), 1e-6 * velocity**2], axis=-1)
    return np.maximum(np.maximum(largest, floors), 1e-150)


def relative_errors(grid: Grid, states: Floats, truths: Floats) -> Floats:
    """Max-norm errors of velocity and pressure, `(..., 2)`."""
    return magnitudes(grid, states - truths) / error_scales(magnitudes(grid, truths))


def features(grid: Grid, states: Floats, scales: Floats) -> Floats:
    """States as velocities and pressures over their `scales`. Bases are orthonormal in these."""
    values = grid.primitives(states)
    values[..., : grid.faces] /= scales[0]
    values[..., grid.faces :] /= scales[1]
    return values


def placeholder(grid: Grid) -> Floats:
    """A state to span the basis of a flow that never moves; its coefficient is always zero."""
    return np.concatenate([np.zeros(grid.nodes), np.tile(grid.x_centres - grid.width / 2, grid.ny)])


class GrowingBasis:
    """An orthonormal basis that takes one snapshot at a time. Every leading part of it is a basis too."""

    def __init__(self, grid: Grid, scales: Floats, capacity: int) -> None:
        self.grid, self.scales, self.size = grid, scales, 0
        self._states = np.empty((capacity, grid.nodes + grid.cells))
        self._features = np.empty((capacity, grid.faces + grid.cells))

    @property
    def vectors(self) -> Floats:
        """The states, `(nodes + cells, size)`."""
        return self._states[: self.size].T

    def project(self, states: Floats) -> Floats:
        return features(self.grid, states, self.scales) @ self._features[: self.size].T

    def extend(self, state: Floats) -> bool:
        """Add what is new in `state`. False if nothing is, or if the basis is full."""
        start = np.linalg.norm(features(self.grid, state, self.scales))
        for _ in range(2):
            state = state - self.vectors @ self.project(state)
        remainder = features(self.grid, state, self.scales)
        norm = np.linalg.norm(remainder)
        if self.size == len(self._states) or not norm > _DEPENDENT * start:
            return False
        self._states[self.size], self._features[self.size] = state / norm, remainder / norm
        self.size += 1
        return True

    def enlarged(self, states: Floats, done: Callable[[float], None]) -> "GrowingBasis":
        """A copy that also spans `states`."""
        larger = GrowingBasis(self.grid, self.scales, self.size + len(states))
        larger.size = size = self.size
        larger._states[:size], larger._features[:size] = self._states[:size], self._features[:size]
        for k, state in enumerate(states):
            larger.extend(state)
            done(k / len(states))
        return larger


def principal_modes(grid: Grid, states: Floats, scales: Floats) -> Floats:
    """POD by the method of snapshots: orthogonal states `(modes, nodes + cells)`, each as long as its singular value.

    Modes that the Gram matrix cannot resolve are dropped. The result can stand in for `states` in a later POD.
    """
    if not states.any():
        return states[:0]
    values = features(grid, states, scales)
    energies, mixing = np.linalg.eigh(values @ values.T)
    keep = energies > 1e-15 * energies[-1]
    return np.asarray(mixing[:, keep][:, ::-1].T @ states)
