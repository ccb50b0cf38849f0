"""SuperLU's memory: it is returned from any thread, and a lack of it is named."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from scipy import sparse

from rocflow.solver.errors import OutOfMemoryError
from rocflow.solver.flow.description import Flow
from rocflow.solver.linalg.lu import sparse as lu
from rocflow.solver.linalg.lu import superlu
from rocflow.solver.linalg.lu.multifrontal import UnstablePivotError
from rocflow.solver.linalg.lu.superlu import Factors
from rocflow.solver.mac2d.steady.solver import SteadySolver

UNDER_A_LIMIT = """
import resource, psutil
from scipy import sparse
from rocflow.solver.errors import OutOfMemoryError
from rocflow.solver.linalg.lu.superlu import Factors

alive_at_exit = Factors(sparse.eye_array(9, format="csc"))
matrix = sparse.eye_array(3_000_000, format="csc")
for megabytes in (2, 40, 160):
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + megabytes * 2**20, -1))
    try:
        Factors(matrix)
    except OutOfMemoryError as error:
        print(error)
"""


def test_factors_that_another_thread_drops_return_their_memory():
    matrix = sparse.diags_array([-1.0, 3, -1], offsets=[-1, 0, 1], shape=(20_000, 20_000), format="csc")
    sizes = []
    with ThreadPoolExecutor(1) as maker:
        for _ in range(40):
            factors = maker.submit(Factors, matrix).result()
            sizes.append(psutil.Process().memory_info().vms)
    np.testing.assert_allclose(factors.solve(matrix @ np.ones(20_000)), 1)
    assert sizes[-1] - sizes[9] < 150e6  # each holds some 40 MB of address space


def test_a_singular_matrix_is_still_told_apart():
    with pytest.raises(RuntimeError, match="singular"):
        Factors(sparse.csc_array(np.ones((2, 2))))


def test_a_real_lack_of_memory_names_the_grid_and_the_process_ends_cleanly():
    printed = subprocess.check_output([sys.executable, "-c", UNDER_A_LIMIT], text=True)
    assert printed.count("Memory ran out; lower flow.grid") == 3


@pytest.mark.parametrize("fronts_raise", [MemoryError, UnstablePivotError])
def test_newton_does_not_take_a_lack_of_memory_for_a_breakdown(monkeypatch, fronts_raise):
    def failing_fronts(*_):
        raise fronts_raise

    def failing(*_, **__):
        raise RuntimeError("SUPERLU_MALLOC fails for buf in intMalloc()")

    solver = SteadySolver(Flow.model_validate({"grid": [9, 7], "walls": {"top": {"u": "1"}}}))
    solver.solve({"Re": 1.0})
    monkeypatch.setattr(lu, "FrontalFactors", failing_fronts)
    monkeypatch.setattr(superlu, "splu", failing)
    with pytest.raises(OutOfMemoryError):
        solver.solve({"Re": 300.0})
