"""NGSolve's forms as SciPy's arrays, and the iterations that solve them."""

from collections.abc import Callable, Iterable
from typing import Any

import ngsolve as ng
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, gmres, splu

from rocflow.solver.arrays import Floats

Bools = NDArray[np.bool_]
Map = Callable[[Floats], Floats]
_DEPTH = 10  # of Anderson's mixing


def assembled(integrals: Any, trial: Any, test: Any = None) -> csr_array:
    spaces = {"space": trial} if test is None else {"trialspace": trial, "testspace": test}
    form = ng.BilinearForm(**spaces, check_unused=False)
    form += integrals
    matrix = form.Assemble().mat
    values, columns, starts = matrix.CSR()
    return csr_array((np.array(values), np.array(columns), np.array(starts, np.int32)), (matrix.height, matrix.width))


def load(integrals: Any, space: Any) -> Floats:
    form = ng.LinearForm(space)
    form += integrals
    return values_of(form.Assemble()).copy()


def values_of(field: Any) -> Floats:
    """A view."""
    return field.vec.FV().NumPy()


def boundary(mesh: Any, names: Iterable[str]) -> Any:
    return mesh.Boundaries("|".join(names))


def unknowns_on(space: Any, names: Iterable[str]) -> Bools:
    return np.array(list(space.GetDofs(boundary(space.mesh, names))))


def free_of(space: Any, held: Iterable[str]) -> Bools:
    return np.array(list(space.FreeDofs())) & ~unknowns_on(space, held)


def inverse_of(matrix: csr_array, free: Bools, precision: type = np.float64) -> Map:
    """Of a vector, or of each row of an array. It gives zero for the unknowns that are not free."""
    block = matrix[free][:, free].tocsc().astype(precision)
    factors = splu(block, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, options={"SymmetricMode": True})

    def solve(right: Floats) -> Floats:
        found = np.zeros_like(right)
        found[..., free] = factors.solve(right[..., free].T.astype(precision)).T
        return found

    return solve


def roughly_solved(operator: Map, inverse: Map, right: Floats, weights: Floats, share: float) -> Floats:
    """By GMRES, until that share of the residual is left. An equation that does not count has a weight of zero."""
    scales = np.divide(1, weights, out=np.zeros_like(weights), where=weights > 0)
    product = LinearOperator((len(right),) * 2, lambda x: weights * operator(inverse(scales * x)), dtype=float)
    return inverse(scales * gmres(product, weights * right, rtol=share, restart=80, maxiter=1)[0])


def weights_of(matrix: csr_array, free: Bools) -> Floats:
    return free / np.sqrt(np.where(free, np.abs(matrix.diagonal()), 1))


def sizes_of(space: Any) -> Floats:
    """The norm of each basis function."""
    trial, test = space.TnT()
    return np.sqrt(assembled(trial * test * ng.dx, space).diagonal())


def fixed_point(step: Map, state: Floats, weights: Floats, tolerance: float, most: int = 60) -> Floats:
    """By Anderson's mixing."""
    images, changes = [], []
    for _ in range(most):
        images.append(step(state))
        changes.append(weights * (images[-1] - state))
        if np.linalg.norm(changes[-1]) < tolerance * np.linalg.norm(weights * images[-1]):
            return images[-1]
        del images[:-_DEPTH], changes[:-_DEPTH]
        shares = np.linalg.lstsq(np.diff(changes, axis=0).T, changes[-1], rcond=None)[0]
        state = images[-1] - shares @ np.diff(images, axis=0)
    raise RuntimeError("NGSolve found no steady flow.")
