"""The fast path of probes in a plain flow, which needs no operators and evaluates the walls at the probes."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.flow.sides import BOTTOM, LEFT, RIGHT, TOP
from rocflow.solver.kernels import interpretable
from rocflow.solver.mac2d.outputs.solution import Solution

_SIDES = (BOTTOM, TOP, LEFT, RIGHT)  # as `_interpolate` gives their weights


def probe_box(solution: Solution, points: Floats) -> Floats:
    """u, v and p at `points` `(count, 2)`, interpolated bilinearly: `(frames, 3, count)`."""
    grid = solution.grid
    values, walls = np.empty((solution.frame_count, 3, len(points))), np.zeros((4, len(points)))
    near_wall = False
    for basis, coefficients, frames in solution.parts:
        values[frames], near_wall = _interpolate(
            basis.vectors, coefficients, points, grid.nx, grid.ny, grid.hx, grid.hy, walls
        )
    if near_wall:
        for k, side in enumerate(_SIDES):
            if len(near := walls[k].nonzero()[0]):
                values[:, side.along, near] += walls[k, near] * solution.wall(side, points[near, side.along])
    return values


@interpretable
def _cell(position: float, last: int) -> tuple[int, float]:
    low = min(max(int(np.floor(position)), 0), last)
    return low, position - low


@interpretable
def _component(
    basis: Floats,
    along: float,
    across: float,
    cells: tuple[int, int],
    strides: tuple[int, int],
    scale: float,
    out: Floats,
) -> tuple[float, float]:
    """Add one velocity component of each basis vector to `out`, and give the weights of the two walls beside it.

    Positions are in cells: `along` the component's direction, and `across` it.
    """
    i, s = _cell(along, cells[0] - 1)
    j, t = _cell(across - 0.5, cells[1] - 2)
    lower, upper, first_wall, last_wall = 1 - t, t, 0.0, 0.0
    # On a wall that the component passes through, the faces alone give its value.
    through = min(along, cells[0] - along) < 1e-9 and min(across, cells[1] - across) > 1e-9
    if t < 0:
        first_wall = 0.0 if through else -2 * t
        lower, upper = 1 - first_wall, 0.0
    elif t > 1:
        last_wall = 0.0 if through else min(2 * (t - 1), 1.0)
        lower, upper = 0.0, 1 - last_wall
    for side in range(2):
        node, weight = (i + side) * strides[0] + j * strides[1], scale * (s if side else 1 - s)
        a, b, c = basis[node], basis[node + strides[1]], basis[node + 2 * strides[1]]
        for k in range(len(out)):
            out[k] += weight * (lower * (b[k] - a[k]) + upper * (c[k] - b[k]))
    return first_wall, last_wall


@interpretable
def _interpolate(
    basis: Floats, coefficients: Floats, points: Floats, nx: int, ny: int, hx: float, hy: float, walls: Floats
) -> tuple[Floats, bool]:
    """The values that come from the fields. `walls` `(4, count)` gets the weight of each wall's own velocity."""
    values, vectors = np.empty((len(coefficients), 3, len(points))), np.empty((3, basis.shape[1]))
    for k in range(len(points)):
        x, y = points[k, 0] / hx, points[k, 1] / hy
        vectors[:] = 0
        walls[0, k], walls[1, k] = _component(basis, x, y, (nx, ny), (1, nx + 1), 1 / hy, vectors[0])
        walls[2, k], walls[3, k] = _component(basis, y, x, (ny, nx), (nx + 1, 1), -1 / hx, vectors[1])
        (i, s), (j, t) = _cell(x - 0.5, nx - 2), _cell(y - 0.5, ny - 2)
        cell, pressure = (nx + 1) * (ny + 1) + j * nx + i, vectors[2]
        a, b, c, d = basis[cell], basis[cell + 1], basis[cell + nx], basis[cell + nx + 1]
        for n in range(len(pressure)):
            pressure[n] = (1 - t) * ((1 - s) * a[n] + s * b[n]) + t * ((1 - s) * c[n] + s * d[n])
        for frame in range(len(coefficients)):
            for field in range(3):
                total = 0.0
                for n in range(len(pressure)):
                    total += vectors[field, n] * coefficients[frame, n]
                values[frame, field, k] = total
    return values, bool(walls.any())
