"""The paper's stencils in velocity and pressure, face by face, sharing no code with the solver."""

import numpy as np
from scipy.optimize import root


def solve(nx, ny, width, height, reynolds, wall, force, advects=True, step=None, steps=1):
    """u, v and p, where `wall(x, y, t)` and `force(x, y, t)` each give two components."""
    hx, hy = width / nx, height / ny

    def unpack(z, t):
        u, v = np.zeros((ny, nx + 1)), np.zeros((ny + 1, nx))
        u[:, 1:-1] = z[: ny * (nx - 1)].reshape(ny, -1)
        v[1:-1] = z[ny * (nx - 1) : -nx * ny].reshape(-1, nx)
        for j in range(ny):
            u[j, 0], u[j, nx] = (wall(x, (j + 0.5) * hy, t)[0] for x in (0, width))
        for i in range(nx):
            v[0, i], v[ny, i] = (wall((i + 0.5) * hx, y, t)[1] for y in (0, height))
        return u, v, z[-nx * ny :].reshape(ny, nx)

    def momentum(here, west, east, south, north, speed_x, speed_y):
        diffusion = (west - 2 * here + east) / hx**2 + (south - 2 * here + north) / hy**2
        return (
            advects * (speed_x * (east - west) / (2 * hx) + speed_y * (north - south) / (2 * hy)) - diffusion / reynolds
        )

    def residual(z, old, t):
        (u, v, p), rows = unpack(z, t), []
        for j, i in np.ndindex(ny, nx - 1):
            i += 1
            south = u[j - 1, i] if j else 2 * wall(i * hx, 0, t)[0] - u[j, i]
            north = u[j + 1, i] if j < ny - 1 else 2 * wall(i * hx, height, t)[0] - u[j, i]
            row = momentum(u[j, i], u[j, i - 1], u[j, i + 1], south, north, u[j, i], v[j : j + 2, i - 1 : i + 1].mean())
            rows.append(row + (p[j, i] - p[j, i - 1]) / hx - force(i * hx, (j + 0.5) * hy, t)[0])
        for j, i in np.ndindex(ny - 1, nx):
            j += 1
            west = v[j, i - 1] if i else 2 * wall(0, j * hy, t)[1] - v[j, i]
            east = v[j, i + 1] if i < nx - 1 else 2 * wall(width, j * hy, t)[1] - v[j, i]
            row = momentum(v[j, i], west, east, v[j - 1, i], v[j + 1, i], u[j - 1 : j + 1, i : i + 2].mean(), v[j, i])
            rows.append(row + (p[j, i] - p[j - 1, i]) / hy - force((i + 0.5) * hx, j * hy, t)[1])
        divergence = (np.diff(u, axis=1) / hx + np.diff(v, axis=0) / hy).ravel()
        rate = (z - old)[: len(rows)] / step if step else 0
        return np.concatenate([np.array(rows) + rate, divergence[1:], [p.mean()]])

    z, t = np.zeros(3 * nx * ny - nx - ny), 0
    for k in range(1, steps + 1):
        t, old = k * (step or 0), z
        z = root(residual, z + 0.01, (old, t), tol=1e-14).x
        assert np.abs(residual(z, old, t)).max() < 1e-11
    return unpack(z, t)
