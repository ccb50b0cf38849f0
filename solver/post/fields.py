"""Whole fields of a solution, each with a leading frame axis, on the staggered grid or on cell centres."""

from functools import cached_property

import numpy as np

from solver.arrays import Floats
from solver.post.solution import Solution

FIELDS = ("u", "v", "p", "psi", "vorticity")


class Fields:
    """Builds each field once, when it is first asked for."""

    def __init__(self, solution: Solution) -> None:
        self.solution, self.grid = solution, solution.grid
        self.psi, self.p = self.grid.split_state(solution.states())

    @cached_property
    def _velocity(self) -> tuple[Floats, Floats]:
        return self.grid.velocity(self.psi)

    @property
    def u(self) -> Floats:
        return self._velocity[0]

    @property
    def v(self) -> Floats:
        return self._velocity[1]

    @cached_property
    def _walled(self) -> tuple[Floats, Floats]:
        """u with a row for the bottom and top walls, and v with a column for the left and right."""
        grid, wall = self.grid, self.solution.wall
        u, v = np.pad(self.u, ((0, 0), (1, 1), (0, 0)), "edge"), np.pad(self.v, ((0, 0), (0, 0), (1, 1)), "edge")
        u[:, 0, 1:-1], u[:, -1, 1:-1] = (wall(side, grid.x_nodes[1:-1]) for side in ("bottom", "top"))
        v[:, 1:-1, 0], v[:, 1:-1, -1] = (wall(side, grid.y_nodes[1:-1]) for side in ("left", "right"))
        return u, v

    @cached_property
    def _walled_axes(self) -> tuple[Floats, Floats]:
        grid = self.grid
        return np.r_[0, grid.x_centres, grid.width], np.r_[0, grid.y_centres, grid.height]

    @cached_property
    def vorticity(self) -> Floats:
        """∂v/∂x − ∂u/∂y on the nodes."""
        (u, v), (x, y) = self._walled, self._walled_axes
        return np.diff(v, axis=2) / np.diff(x) - np.diff(u, axis=1) / np.diff(y)[:, None]

    def staggered(self, name: str) -> Floats:
        return np.ascontiguousarray(getattr(self, name))

    def centred(self, name: str) -> Floats:
        field = self.staggered(name)
        if field.shape[1] > self.grid.ny:
            field = 0.5 * (field[:, 1:] + field[:, :-1])
        if field.shape[2] > self.grid.nx:
            field = 0.5 * (field[:, :, 1:] + field[:, :, :-1])
        return field

    def resampled(self, name: str, x: Floats, y: Floats) -> Floats:
        """Interpolated bilinearly onto the product of `x` and `y`."""
        grid = self.grid
        if name == "u":
            field, xs, ys = self._walled[0], grid.x_nodes, self._walled_axes[1]
        elif name == "v":
            field, xs, ys = self._walled[1], self._walled_axes[0], grid.y_nodes
        elif name == "p":
            field, xs, ys = self.p, grid.x_centres, grid.y_centres
        else:
            field, xs, ys = self.staggered(name), grid.x_nodes, grid.y_nodes
        passes = [(ys, y, 1), (xs, x, 2)]
        for known, wanted, axis in sorted(passes, key=lambda each: len(each[1]) / len(each[0])):  # shrink first
            field = _interpolate(field, known, wanted, axis)
        return np.ascontiguousarray(field)

    def summary(self) -> dict[str, Floats]:
        """The kinetic energy ½∫(u² + v²), and the extremes of ψ over the nodes."""
        u, v = self.u**2, self.v**2
        total = u.sum(axis=(1, 2)) + v.sum(axis=(1, 2))
        rim = u[:, :, [0, -1]].sum(axis=(1, 2)) + v[:, [0, -1]].sum(axis=(1, 2))
        return {
            "kinetic_energy": 0.5 * self.grid.hx * self.grid.hy * (total - 0.5 * rim),
            "psi_min": self.psi.min(axis=(1, 2)),
            "psi_max": self.psi.max(axis=(1, 2)),
        }


def _interpolate(field: Floats, known: Floats, wanted: Floats, axis: int) -> Floats:
    low = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
    share = ((wanted - known[low]) / (known[low + 1] - known[low])).reshape((-1, 1) if axis == 1 else -1)
    return (1 - share) * field.take(low, axis) + share * field.take(low + 1, axis)
