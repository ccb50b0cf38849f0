"""The solutions at parameters so close to a solved set that they are only differenced: one Jacobian serves them all."""

import numpy as np

from rocflow.solver.arrays import Floats
from rocflow.solver.kernels import compiled
from rocflow.solver.roc.blas import cholesky_of_gram, cholesky_solve
from rocflow.solver.roc.collocation import Collocation, jacobian, residual_of_pieces, steady_load, workspace
from rocflow.solver.vectors import assign, subtract


@compiled
def step_aside(rows: Collocation, diffusions: Floats, inputs: Floats, metrics: Floats, c: Floats, out: Floats) -> None:
    """One Gauss-Newton step from each row of `c`, for each of its run of sets. The first of a run is its own.

    `out` has a row for every set, which is left as it is if the Jacobian is singular.
    """
    work, run = workspace(rows), len(out) // len(c)
    unloaded = np.empty(len(work.terms))
    for centre in range(len(c)):
        np.dot(c[centre], rows.terms, unloaded)
        for k in range(centre * run, (centre + 1) * run):
            load = steady_load(rows, (diffusions[k, 0], diffusions[k, 1]), inputs[k], metrics[k % len(metrics)])
            assign(work.terms, unloaded)
            residual_of_pieces(rows, load, work.terms, work.residual)
            if k == centre * run:
                jacobian(rows, load, work.terms, work.derivative)
                if not cholesky_of_gram(work.derivative, work.lower):
                    break
            step = np.dot(work.derivative, work.residual)
            cholesky_solve(work.lower, step)
            assign(out[k], c[centre])
            subtract(out[k], step)
