"""The compiled online work of an unsteady model: the nodes of one window."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.equations.residual import VALUE, Coefficients
from rocflow.solver.kernels import compiled
from rocflow.solver.roc.collocation import Collocation, Load, gauss_newton, steady_load, workspace
from rocflow.solver.vectors import assign, subtract

DEGREE = 4
HISTORY = DEGREE + 1  # nodes behind a window's first that it must know
# What a march records at each node.
RESIDUAL, LARGEST_RESIDUAL, CORRECTION, SIZE = range(4)


@compiled
def march_window(
    rows: Collocation,
    c: Floats,
    difference: Floats,
    prediction: Floats,
    inputs: Floats,
    diffusion: tuple[float, float],
    metric: Floats,
    tolerance: float,
    bound: float,
    lifetime: int,
    signals: Floats,
    done: int,
) -> int:
    """Fill `c` `(HISTORY + steps, n)` after the steps `done`. Gives those that converged and stayed within `bound`."""
    work, n, m = workspace(rows), c.shape[1], rows.masses.shape[1]
    steady = steady_load(rows, diffusion, inputs[0], metric)
    guess, history, past = np.empty(n), np.empty(n), np.empty(m)
    summed = np.empty(m, rows.terms.dtype)
    factored, age = 0.0, 0
    for step in range(done, len(difference)):
        at = HISTORY + step
        guess[:], history[:], summed[:] = 0.0, 0.0, 0.0
        for back in range(1, HISTORY + 1):
            earlier, ahead = c[at - back], prediction[step, back - 1]
            behind = difference[step, back] if back < HISTORY else 0.0
            for j in range(n):
                guess[j] += ahead * earlier[j]
                history[j] += behind * earlier[j]
        for j, weight in enumerate(history.astype(summed.dtype)):
            values = rows.terms[j, VALUE * m :]
            for i in range(m):
                summed[i] += weight * values[i]
        for i in range(m):
            past[i] = summed[i] * (steady.scales[VALUE * m + i] if len(steady.scales) else 1.0)
        inertia = difference[step, 0]
        fresh = age >= lifetime or abs(inertia - factored) > 0.3 * inertia
        factored, age = (inertia, 1) if fresh else (factored, age + 1)
        coefficients = Coefficients(steady.coefficients.diffusion, steady.coefficients.mass, inertia, past)
        load = Load(coefficients, steady.scales, inputs[step % len(inputs)])
        assign(c[at], guess)
        if not gauss_newton(rows, load, c[at], work, tolerance, fresh):
            return step
        subtract(guess, c[at])
        signals[step, RESIDUAL] = np.sqrt(np.dot(work.residual, work.residual))
        signals[step, LARGEST_RESIDUAL] = max(work.residual.max(), -work.residual.min())
        signals[step, CORRECTION] = np.sqrt(np.dot(guess, guess))
        signals[step, SIZE] = np.sqrt(np.dot(c[at], c[at]))
        if not signals[step, SIZE] <= bound:
            return step
    return len(difference)
