import numpy as np
import pytest
from scipy import sparse

from rocflow.solver.linalg.lu.dissection import dissection
from rocflow.solver.linalg.lu.fronts import FACTORS, fronts_of
from rocflow.solver.linalg.lu.multifrontal import FrontalFactors, UnstablePivotError
from rocflow.solver.linalg.lu.sparse import SingularError, SparseLu


def _random(seed, count, density):
    """Neither its values nor its pattern are symmetric, and its diagonal has both signs."""
    rng = np.random.default_rng(seed)
    entries = rng.normal(size=(count, count)) * (rng.random((count, count)) < density)
    return entries + np.diag(rng.choice([-1, 1], count) * rng.uniform(1, 3, count))


@pytest.mark.parametrize(("count", "density"), [(1, 0), (2, 1), (30, 0), (60, 0.03), (200, 0.01), (200, 0.3)])
@pytest.mark.parametrize("seed", range(4))
def test_the_fronts_give_lapacks_solution_and_sign(seed, count, density):
    matrix, source = _random(seed, count, density), np.cos(np.arange(count))
    factors = FrontalFactors(sparse.csr_array(matrix), np.float64)
    assert factors.solve(source) == pytest.approx(np.linalg.solve(matrix, source), rel=1e-7, abs=1e-9)
    assert factors.sign == np.linalg.slogdet(matrix).sign


@pytest.mark.parametrize("corner", [2.0, -2.0])
def test_a_pivot_from_outside_the_front_is_left_to_superlu(corner):
    matrix = np.diag(np.r_[1e-14, np.ones(99)])
    matrix[0, -1], matrix[-1, 0] = 1, corner
    with pytest.raises(UnstablePivotError):
        FrontalFactors(sparse.csr_array(matrix), np.float64)
    factors, source = SparseLu(sparse.csr_array(matrix)), np.arange(1.0, 101)
    assert factors.solve(source) == pytest.approx(np.linalg.solve(matrix, source))
    assert factors.sign == np.linalg.slogdet(matrix).sign


def test_a_singular_matrix_is_refused():
    with pytest.raises(SingularError, match="singular"):
        SparseLu(sparse.csr_array(np.ones((3, 3))))


def test_rough_factors_keep_their_digits_at_any_scale():
    matrix, source = _random(0, 80, 0.02) + 8 * np.eye(80), np.cos(np.arange(80))
    factors = SparseLu(sparse.csr_array(matrix), rough=True)
    for scale in (1e-60, 1, 1e60):
        assert factors.solve(scale * source) / scale == pytest.approx(np.linalg.solve(matrix, source), abs=1e-6)


def test_diagonal_separators_leave_less_fill_than_straight_ones():
    line = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(64, 64))
    laplacian = sparse.csr_array(sparse.kronsum(line, line))

    def fill(ranks):
        assert sorted(ranks) == list(range(64 * 64))
        order = np.argsort(ranks)
        matrix = (laplacian @ laplacian)[order][:, order]
        return fronts_of(matrix, sparse.csc_array(matrix)).table[-1, FACTORS]

    straight, diagonal = (fill(dissection(64, 64, (False, False), reach=2, diagonal=each)) for each in (False, True))
    assert diagonal < 0.8 * straight < 0.8 * 0.6 * fill(np.arange(64 * 64))
