"""Ways to choose collocation rows: the paper's three, and sampling by leverage."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from scipy import linalg, sparse

from rocflow.solver.arrays import Floats, Ints
from rocflow.solver.equations.collocable import Collocable
from rocflow.solver.flow.parameters import Values
from rocflow.solver.threads import side_by_side

Case = TypeVar("Case")


def jacobian_on(
    solver: Collocable, basis: Floats, weights: Floats, scope: Values, state: Floats, inertia: float = 0
) -> Floats:
    """The derivative of every weighted row by the coefficients, around a known state: `(rows, n)`."""
    metric = solver.pose(scope).metric
    operators = solver.scheme.at(metric)
    operands = operators.read(state, solver.forcing().inputs(scope, metric))
    slopes = operators.slopes(operands, solver.flow.diffusion(scope), inertia)
    return np.asarray(operators.linearise(slopes * weights) @ basis[: solver.scheme.fields])


def _largest_free(values: Floats, free: np.ndarray) -> int:
    return int(np.argmax(np.where(free, np.abs(values), -1.0)))


class Geim:
    """Algorithm 1: a point for each snapshot. Its functional is one row of the Picard matrix at that snapshot."""

    def __init__(self) -> None:
        self._functionals: list[sparse.csr_array] = []

    def select(self, basis: Floats, picard: sparse.csr_array, free: np.ndarray) -> int:
        """The row for the last column of `basis`, among the `free` ones."""
        remainder = basis[:, -1]
        if self._functionals:
            functionals = sparse.csr_array(sparse.vstack(self._functionals))
            touched = np.unique(functionals.indices)
            seen = functionals[:, touched] @ basis[touched]
            remainder = remainder - basis[:, :-1] @ np.linalg.lstsq(seen[:, :-1], seen[:, -1], rcond=1e-15)[0]
        row = _largest_free(picard @ remainder, free)
        self._functionals.append(picard[[row]])
        return row


class Eim:
    """Algorithm 2: a point for each residual."""

    def __init__(self) -> None:
        self._chosen: list[tuple[int, Floats]] = []
        self.latest: Floats | None = None  # the last interpolatory residual

    def select(self, residual: Floats, free: np.ndarray) -> int:
        for row, vector in self._chosen:
            residual = residual - residual[row] * vector
        row = _largest_free(residual, free)
        if residual[row]:
            self._chosen.append((row, residual / residual[row]))
        self.latest = residual
        return row


def inverse_cdf(residual: Floats, free: np.ndarray, share: float, count: int) -> Ints:
    """The paper's enrichment: `count` evenly spaced quantiles of |residual|, from its top `share`."""
    rows = np.flatnonzero(free)
    ranked = rows[np.argsort(np.abs(residual[rows]), kind="stable")]
    return np.unique(ranked[np.round(np.linspace(1 - share, 1, count) * (len(ranked) - 1)).astype(int)])


def leverage(jacobian: Callable[[Case], Floats], cases: Iterable[Case]) -> Floats:
    """Each row's share in fixing the coefficients, averaged over full Jacobians `(rows, n)`. The shares sum to one."""

    def shares(case: Case) -> Floats:
        matrix = jacobian(case)
        gram = matrix.T @ matrix
        lower = np.linalg.cholesky(gram + np.diag(1e-12 * np.diag(gram) + 1e-200))
        whitened = matrix @ linalg.solve_triangular(lower, np.eye(len(lower)), lower=True).T
        return np.asarray(np.einsum("ij,ij->i", whitened, whitened))

    total = np.sum(side_by_side(shares, cases), axis=0)
    return np.asarray(total / total.sum())


def sample_rows(shares: Floats, count: int, rng: np.random.Generator, keep: Ints | None = None) -> tuple[Ints, Floats]:
    """About `count` rows: those in `keep`, then others drawn in proportion to their `shares`.

    The weights are 1/√probability, so that the weighted residual estimates the norm of the full one.
    """
    keep = np.zeros(0, dtype=np.int64) if keep is None else keep
    others = shares.copy()
    others[keep] = 0
    wanted = min(count - len(keep), int(np.count_nonzero(others)))
    factor = float(count)
    for _ in range(60):  # no probability can pass one, so the rest must rise
        factor *= max(wanted, 1) / max(np.minimum(factor * others, 1).sum(), 1e-12)
        factor = min(factor, 1e30)
    marks = np.floor(np.cumsum(np.minimum(factor * others, 1)) + rng.random())
    drawn = np.flatnonzero((np.diff(marks, prepend=0) > 0) & (others > 0))[: max(wanted, 0)]
    rows = np.concatenate([keep, drawn])
    return rows, 1 / np.sqrt(np.clip(factor * shares[rows], 1e-4, 1))
