import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rocflow.solver.equations.bounded import _HALF_SLOPE, half_slope
from rocflow.solver.flow.expressions import parse
from rocflow.solver.linalg.aggregation import Multigrid
from rocflow.solver.linalg.krylov import gmres


def conduction(count):
    """In a square of stretched cells, with an island that conducts 10,000 times as well and a flow along x."""
    x = (np.arange(count) + 0.5) / count
    conductivities = np.where(np.hypot(x - 0.5, x[:, None] - 0.4) < 0.25, 1e4, 1.0).ravel()
    step, same = sparse.diags_array([-1.0, 1.0], offsets=[-1, 0], shape=(count + 1, count)), sparse.eye_array(count)
    matrix = sparse.kron(same, step.tocsr()[:count]) * (20 / count)
    for difference, stretch in ((sparse.kron(same, step), 0.01), (sparse.kron(step, same), 1.0)):
        matrix += difference.T @ sparse.diags_array(stretch / (abs(difference) @ (1 / conductivities))) @ difference
    return sparse.csr_array(matrix)


@pytest.mark.parametrize("count", [48, 160])
def test_multigrid_and_gmres_solve_in_a_few_cycles_on_any_grid(count):
    matrix, rhs = conduction(count), np.random.default_rng(0).uniform(size=count**2)
    multigrid = Multigrid(matrix)
    found = gmres(lambda x: matrix @ x.astype(float), lambda r: multigrid.cycle(r.astype(float)), rhs, 1e-4, 24, 3)
    assert found.iterations < 36
    assert np.linalg.norm(rhs - matrix @ found.vector) / np.linalg.norm(rhs) < 2e-4
    assert found.vector == pytest.approx(spsolve(matrix.tocsc(), rhs), rel=1e-3)


def test_the_compiled_limiter_is_the_formula():
    for a, b, smoothing in np.random.default_rng(0).normal(size=(20, 3)):
        assert half_slope(a, b, smoothing) == pytest.approx(
            parse(_HALF_SLOPE).evaluate({"a": a, "b": b, "smoothing": smoothing})
        )
