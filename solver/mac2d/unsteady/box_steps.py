"""The compiled time steps of a plain flow. Tests hold their residual to the terms'."""

from typing import NamedTuple

import numpy as np

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.kernels import compiled
from rocflow.solver.mac2d.unsteady.spectral import Spectral, apply_inverse
from rocflow.solver.vectors import assign

HISTORY = 4  # past stream functions kept, for a cubic first guess
TOLERANCE = 1e-10  # on a correction's velocity, relative to the largest velocity
_MAX_ITERATIONS = 40
_SAMPLE_STRIDE = 23  # a prime, so that the sampled nodes seldom line up in one column
# Extrapolation through the last 1 to 4 steps, newest first. It is ψ that is extrapolated: an extrapolated velocity
# carries round-off divergence that nothing ever corrects.
_EXTRAPOLATION = np.array([[1.0, 0, 0, 0], [2, -1, 0, 0], [3, -3, 1, 0], [4, -6, 4, -1]])


class Constants(NamedTuple):
    hx: float
    hy: float
    viscosity: float
    inertia: float
    advection: float  # 1 for Navier-Stokes, 0 for Stokes
    eigenvalue: float
    least_speed: float
    lag: float  # of the last change, by which the state that a step starts from runs ahead: 1/3 for BDF2, else 0


@compiled
def _velocity(psi: Floats, wall: Floats, k: Constants, u: Floats, v: Floats) -> None:
    """Face velocities with ghosts: u `(ny+2, nx+1)`, v `(ny+1, nx+2)`. `wall` is bottom, top, left, right."""
    ny, nx = psi.shape[0] - 1, psi.shape[1] - 1
    by_x, by_y = 1 / k.hx, 1 / k.hy
    for j in range(ny):
        for i in range(nx + 1):
            u[j + 1, i] = (psi[j + 1, i] - psi[j, i]) * by_y
    for j in range(ny + 1):
        for i in range(nx):
            v[j, i + 1] = (psi[j, i] - psi[j, i + 1]) * by_x
    for i in range(nx - 1):
        u[0, i + 1] = 2 * wall[i] - u[1, i + 1]
        u[ny + 1, i + 1] = 2 * wall[nx - 1 + i] - u[ny, i + 1]
    for j in range(ny - 1):
        v[j + 1, 0] = 2 * wall[2 * nx - 2 + j] - v[j + 1, 1]
        v[j + 1, nx + 1] = 2 * wall[2 * nx + ny - 3 + j] - v[j + 1, nx]


@compiled
def curl_residual(psi: Floats, old: Floats, wall: Floats, force: Floats, k: Constants, work: Floats) -> Floats:
    """The curl of the momentum residual at the nodes. `force` is the force's curl; `work` is `(5, ny+2, nx+2)`."""
    ny, nx = psi.shape[0] - 1, psi.shape[1] - 1
    u, v, along_x, along_y = work[0], work[1], work[2], work[3]
    out = work[4].reshape(-1)[: psi.size].reshape(psi.shape)
    _velocity(psi, wall, k, u, v)
    by_x, by_y = 1 / k.hx, 1 / k.hy
    diffuse_x, diffuse_y = k.viscosity * by_x**2, k.viscosity * by_y**2
    advect_x, advect_y, inertia = 0.5 * k.advection * by_x, 0.5 * k.advection * by_y, k.inertia
    for j in range(ny):
        south, here, north, below, above, row = u[j], u[j + 1], u[j + 2], v[j], v[j + 1], along_x[j]
        old_below, old_above = old[j], old[j + 1]
        for i in range(nx - 1):
            value = here[i + 1]
            cross = 0.25 * (below[i + 1] + below[i + 2] + above[i + 1] + above[i + 2])
            row[i + 1] = (
                inertia * (value - (old_above[i + 1] - old_below[i + 1]) * by_y)
                - diffuse_x * (here[i] - 2 * value + here[i + 2])
                - diffuse_y * (south[i + 1] - 2 * value + north[i + 1])
                + advect_x * value * (here[i + 2] - here[i])
                + advect_y * cross * (north[i + 1] - south[i + 1])
            )
    for j in range(ny - 1):
        south, here, north, below, above, row = v[j], v[j + 1], v[j + 2], u[j + 1], u[j + 2], along_y[j + 1]
        old_here = old[j + 1]
        for i in range(nx):
            value = here[i + 1]
            cross = 0.25 * (below[i] + below[i + 1] + above[i] + above[i + 1])
            row[i] = (
                inertia * (value - (old_here[i] - old_here[i + 1]) * by_x)
                - diffuse_x * (here[i] - 2 * value + here[i + 2])
                - diffuse_y * (south[i + 1] - 2 * value + north[i + 1])
                + advect_x * cross * (here[i + 2] - here[i])
                + advect_y * value * (north[i + 1] - south[i + 1])
            )
    for j in range(ny - 1):
        below, above, here, row, driven = along_x[j], along_x[j + 1], along_y[j + 1], out[j + 1], force[j + 1]
        for i in range(nx - 1):
            row[i + 1] = (below[i + 1] - above[i + 1]) * by_y + (here[i + 1] - here[i]) * by_x - driven[i + 1]
    return out


@compiled
def _largest(values: Floats) -> float:
    """The largest magnitude, or NaN if there is one. Comparing bit patterns lets the loop vectorise."""
    bits = values.reshape(-1).view(np.int64)
    most = 0
    for i in range(bits.size):
        most = max(most, bits[i] & 0x7FFFFFFFFFFFFFFF)
    return float(np.array([most]).view(np.float64)[0])


@compiled
def _is_settling(a: Floats, b: Floats, c: Floats, d: Floats, width: int) -> bool:
    """Whether the third difference of the last four steps is only the iteration's noise, which a cubic amplifies."""
    third = speed = 0.0
    for i in range(0, a.size - width, _SAMPLE_STRIDE):
        value = a[i] - d[i] - 3 * (b[i] - c[i])
        for j in (i + 1, i + width):
            third = max(third, abs(a[j] - d[j] - 3 * (b[j] - c[j]) - value))
            speed = max(speed, abs(a[j] - a[i]))
    return third < 3 * TOLERANCE * speed


@compiled
def advance(
    history: Floats,
    step: int,
    count: int,
    rim_nodes: Ints,
    rim: Floats,
    wall: Floats,
    force: Floats,
    spectral: Spectral,
    k: Constants,
) -> int:
    """Take up to `count` steps after `step`, and return how many converged.

    `history[s % HISTORY]` holds ψ at step s. `rim`, `wall` and `force` have a row for each step, or one for all.
    """
    shape = history.shape[1:]
    work = np.zeros((5, shape[0] + 1, shape[1] + 1))
    psi, old, change = np.empty(shape), np.empty(shape), np.zeros(shape)
    flat, flat_change, past = psi.reshape(-1), change.reshape(-1), history.reshape(HISTORY, -1)
    for done in range(count):
        now = step + done
        a, b, c, d = (
            past[now % HISTORY],
            past[(now - 1) % HISTORY],
            past[(now - 2) % HISTORY],
            past[(now - 3) % HISTORY],
        )
        # The state at rest is left out of the guess: an impulsive start is not smooth through it.
        w = _EXTRAPOLATION[min(max(now - 1, 0), 2 if _is_settling(a, b, c, d, shape[1]) else 3)]
        w0, w1, w2, w3 = w[0], w[1], w[2], w[3]
        for i in range(flat.size):
            flat[i] = w0 * a[i] + w1 * b[i] + w2 * c[i] + w3 * d[i]
        for i in range(rim_nodes.size):
            flat[rim_nodes[i]] = rim[done % len(rim), i]
        origin = history[now % HISTORY]
        if k.lag:
            origin, ahead = old, old.reshape(-1)
            for i in range(ahead.size):
                ahead[i] = a[i] + k.lag * (a[i] - b[i])
        last, speed, converged = np.inf, 0.0, False
        for iteration in range(_MAX_ITERATIONS):
            residual = curl_residual(psi, origin, wall[done % len(wall)], force[done % len(force)], k, work)
            if iteration == 0:
                speed = max(_largest(work[:2]), k.least_speed)
            scale = _largest(residual)
            if scale < 1e-280:
                converged = True
                break
            apply_inverse(spectral, residual, 1 / scale, scale / k.eigenvalue, change)
            size = _subtract(flat, flat_change, shape[1], k)
            if size <= TOLERANCE * speed:
                converged = True
                break
            if not size < (0.8 if iteration > 2 else 2.0) * last:
                break
            last = size
        if not converged:
            return done
        assign(past[(now + 1) % HISTORY], flat)
    return count


@compiled
def _subtract(psi: Floats, change: Floats, width: int, k: Constants) -> float:
    """Apply a correction, and return the largest velocity in it."""
    moved = np.empty(psi.size - width)
    above, right = change[width:], change[1:]
    by_x, by_y = 1 / k.hx, 1 / k.hy
    for i in range(moved.size):
        psi[i] -= change[i]
        moved[i] = abs(above[i] - change[i]) * by_y + abs(right[i] - change[i]) * by_x
    return _largest(moved)
