"""A fast approximate inverse of backward Euler's linear operator, `curlᵀ (I/τ − Δ/Re) curl`.

The operator is diagonal in the sine basis, but for the no-slip correction beside the walls, which Woodbury's formula
removes. Symmetry splits it into four independent quarters: even or odd in y, and even or odd in x. It only
preconditions an iteration whose residual is exact, so single precision is enough.
"""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.grid.eigenvalues import laplace_eigenvalues
from rocflow.solver.grid.grid import Grid
from rocflow.solver.kernels import compiled


class Spectral(NamedTuple):
    sines_y: Floats  # (parity, mode, folded node), zero-padded to equal size
    sines_x: Floats
    inverse: Floats  # (parity y, parity x, mode y, mode x): one over the eigenvalue
    wall_y: Floats  # (parity, mode): each mode's value beside the wall
    wall_x: Floats
    capacitance: Floats  # (parity y, parity x, modes x + modes y, the same), inverted


def _axis(cells: int, h: float) -> tuple[Floats, Floats]:
    half = cells // 2
    modes = np.arange(1, 2 * half + 1).reshape(half, 2).T
    sines = np.sqrt(2 / cells) * np.sin(np.pi * modes[:, :, None] * np.arange(1, half + 1) / cells)
    return sines * (modes < cells)[:, :, None], laplace_eigenvalues(modes, cells, h)


def factorise(grid: Grid, viscosity: float, inertia: float) -> Spectral:
    (sines_y, along_y), (sines_x, along_x) = _axis(grid.ny, grid.hy), _axis(grid.nx, grid.hx)
    laplace = along_y[:, None, :, None] + along_x[None, :, None, :]
    diagonal = inertia * laplace + viscosity * laplace**2
    scale = diagonal.min()  # keeps the factors within the range of single precision
    inverse = scale / diagonal
    wall_y = sines_y[:, :, 0] * np.sqrt(4 * viscosity / scale) / grid.hy**2
    wall_x = sines_x[:, :, 0] * np.sqrt(4 * viscosity / scale) / grid.hx**2
    size = grid.nx // 2 + grid.ny // 2
    capacitance = np.empty((2, 2, size, size))
    for a, b in np.ndindex(2, 2):
        mixed = wall_y[a][:, None] * inverse[a, b] * wall_x[b]
        blocks = [[np.diag(wall_y[a] ** 2 @ inverse[a, b]), mixed.T], [mixed, np.diag(inverse[a, b] @ wall_x[b] ** 2)]]
        capacitance[a, b] = np.linalg.inv(np.eye(size) + np.block(blocks))
    parts = (sines_y, sines_x, inverse, wall_y, wall_x, capacitance)
    return Spectral(*(np.ascontiguousarray(part, dtype=np.float32) for part in parts))


def lowest_eigenvalue(grid: Grid, viscosity: float, inertia: float) -> float:
    """The scale that `factorise` takes out: divide what `apply_inverse` gives by it."""
    laplace = float(_axis(grid.ny, grid.hy)[1].min() + _axis(grid.nx, grid.hx)[1].min())
    return inertia * laplace + viscosity * laplace**2


@compiled
def apply_inverse(spectral: Spectral, source: Floats, before: float, after: float, out: Floats) -> None:
    """Set the interior of `out` to `after · A⁻¹ (before · source)`. Both are `(ny+1, nx+1)`."""
    ny, nx = source.shape[0] - 1, source.shape[1] - 1
    rows, columns = ny // 2, nx // 2
    quarters = np.empty((2, 2, rows, columns), np.float32)
    for j in range(rows):
        low, high = source[j + 1], source[ny - 1 - j]
        weight = before * (0.5 if 2 * (j + 1) == ny else 1.0)
        for i in range(columns):
            a, b, c, d = low[i + 1], low[nx - 1 - i], high[i + 1], high[nx - 1 - i]
            share = 0.5 * weight if 2 * (i + 1) == nx else weight
            quarters[0, 0, j, i] = share * (a + b + c + d)
            quarters[0, 1, j, i] = share * (a - b + c - d)
            quarters[1, 0, j, i] = share * (a + b - c - d)
            quarters[1, 1, j, i] = share * (a - b - c + d)
    for py in range(2):
        for px in range(2):
            _solve_quarter(spectral, py, px, quarters[py, px])
    for j in range(rows):
        low, high = out[j + 1], out[ny - 1 - j]
        for i in range(columns):
            a, b, c, d = quarters[0, 0, j, i], quarters[0, 1, j, i], quarters[1, 0, j, i], quarters[1, 1, j, i]
            low[i + 1] = after * (a + b + c + d)
            low[nx - 1 - i] = after * (a - b + c - d)
            high[i + 1] = after * (a + b - c - d)
            high[nx - 1 - i] = after * (a - b - c + d)


@compiled
def _solve_quarter(spectral: Spectral, py: int, px: int, quarter: Floats) -> None:
    rows, columns = quarter.shape
    sines_y, sines_x, inverse = spectral.sines_y[py], spectral.sines_x[px], spectral.inverse[py, px]
    wall_y, wall_x = spectral.wall_y[py], spectral.wall_x[px]
    modes = np.dot(np.dot(sines_y, quarter), sines_x.T)
    for j in range(rows):
        for i in range(columns):
            modes[j, i] *= inverse[j, i]
    at_walls = np.empty(columns + rows, np.float32)
    np.dot(wall_y, modes, at_walls[:columns])
    np.dot(modes, wall_x, at_walls[columns:])
    reaction = np.dot(spectral.capacitance[py, px], at_walls)
    for j in range(rows):
        first, second = wall_y[j], reaction[columns + j]
        for i in range(columns):
            modes[j, i] -= inverse[j, i] * (first * reaction[i] + second * wall_x[i])
    np.dot(np.dot(sines_y.T, modes), sines_x, quarter)
