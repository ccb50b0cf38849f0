"""Streamlines and vortices, from the stream function on the nodes."""

from typing import Any

import numpy as np
from contourpy import LineType, contour_generator

from solver.arrays import Floats
from solver.geometry.grid import Grid

_EVEN_LEVELS = 10
_WEAKEST = 1e-7  # of the range of ψ; anything weaker is noise


def _levels(grid: Grid, psi: Floats) -> list[float]:
    """Evenly spaced levels, and more inside recirculations that are too weak to catch one."""
    low, high = float(psi.min()), float(psi.max())
    span, rim = high - low, psi.ravel()[grid.rim_nodes]
    if not span > 0:
        return []
    levels = (low + span * (np.arange(_EVEN_LEVELS) + 0.5) / _EVEN_LEVELS).tolist()
    for wall, extreme in ((float(rim.min()), low), (float(rim.max()), high)):
        strength = abs(extreme - wall) / span
        shares = (0.01,) if strength > 0.2 else (0.03, 0.25, 0.7) if strength > 10 * _WEAKEST else ()
        levels += [wall + share * (extreme - wall) for share in shares]
    return sorted(levels)


def streamlines(grid: Grid, psi: Floats) -> list[dict[str, Any]]:
    """Contours of ψ, each a `level` and its `points` `(count, 2)`."""
    levels = _levels(grid, psi)
    contours = contour_generator(grid.x_nodes, grid.y_nodes, psi, line_type=LineType.Separate)
    return [
        {"level": level, "points": points}
        for level, lines in zip(levels, contours.multi_lines(levels), strict=True)
        for points in lines
    ]


def vortices(grid: Grid, psi: Floats, vorticity: Floats, error: float = 0.0) -> list[dict[str, float]]:
    """The local extremes of ψ, strongest first, leaving out those that a relative velocity `error` could fake."""
    inner = psi[1:-1, 1:-1]
    lowest, highest = np.ones(inner.shape, dtype=bool), np.ones(inner.shape, dtype=bool)
    for j, i in np.ndindex(3, 3):
        other = psi[j : j + grid.ny - 1, i : i + grid.nx - 1]
        # A tie between two nodes goes to the later one.
        lowest &= inner < other if (j, i) > (1, 1) else inner <= other
        highest &= inner > other if (j, i) > (1, 1) else inner >= other
    found, weakest = [], max(_WEAKEST, 0.01 * error) * np.ptp(psi)
    for j, i in (np.argwhere(lowest | highest) + 1).tolist():
        walls = [(j * grid.hy, psi[0, i]), ((grid.ny - j) * grid.hy, psi[-1, i])]
        walls += [(i * grid.hx, psi[j, 0]), ((grid.nx - i) * grid.hx, psi[j, -1])]
        strength = abs(psi[j, i] - min(walls)[1])
        if strength > weakest:
            found.append((strength, _refine(grid, psi, vorticity, j, i)))
    return [vortex for _, vortex in sorted(found, key=lambda each: -each[0])]


def _quadratic(patch: Floats) -> tuple[Floats, Floats]:
    """The gradient and Hessian at the middle of 3 × 3 values, in cells, x first."""
    mixed = (patch[2, 2] - patch[2, 0] - patch[0, 2] + patch[0, 0]) / 4
    gradient = np.array([patch[1, 2] - patch[1, 0], patch[2, 1] - patch[0, 1]]) / 2
    return gradient, np.array([[np.diff(patch[1], 2)[0], mixed], [mixed, np.diff(patch[:, 1], 2)[0]]])


def _refine(grid: Grid, psi: Floats, vorticity: Floats, j: int, i: int) -> dict[str, float]:
    around = np.s_[j - 1 : j + 2, i - 1 : i + 2]
    gradient, hessian = _quadratic(psi[around])
    shift = np.clip(-np.linalg.lstsq(hessian, gradient)[0], -1, 1)

    def shifted(field: Floats) -> float:
        slope, curvature = _quadratic(field[around])
        return float(field[j, i] + shift @ (slope + 0.5 * curvature @ shift))

    x, y = (i + float(shift[0])) * grid.hx, (j + float(shift[1])) * grid.hy
    return {"x": x, "y": y, "psi": shifted(psi), "vorticity": shifted(vorticity)}
