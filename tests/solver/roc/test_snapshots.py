"""Steady snapshots with good guesses are solved in runs, which share their LU factors."""

import numpy as np
import pytest

from rocflow.app.jobs.workspace import Workspace
from rocflow.solver.core.snapshots import InMemory, Request, steady_states
from rocflow.solver.flow.spec import Spec
from rocflow.solver.linalg.lu.sparse import SparseLu
from rocflow.solver.mac2d.scheme import operators
from rocflow.solver.mac2d.steady.solver import SteadySolver
from rocflow.solver.post.runs import solve_request
from rocflow.solver.solvers import discretise

SPEC = Spec.model_validate(
    {"name": "lid", "flow": {"grid": [16, 16], "walls": {"top": {"u": 1}}}, "parameters": {"Re": [1, 900]}}
)


@pytest.mark.parametrize(("low", "high", "most_factorisations"), [(50, 60, 2), (1, 900, 16)])
def test_runs_give_the_cold_solutions_in_the_order_asked(monkeypatch, low, high, most_factorisations):
    rng, made = np.random.default_rng(0), []
    sets = [{"Re": each} for each in rng.permutation(np.geomspace(low, high, 16)).tolist()]
    cold = np.array([SteadySolver(SPEC.flow).solve(values) for values in sets])
    monkeypatch.setattr(operators, "SparseLu", lambda *given, **more: made.append(1) or SparseLu(*given, **more))
    source = InMemory(lambda request: solve_request(discretise(SPEC.flow), request))
    found = steady_states(source, sets, cold + 1e-6 * np.roll(cold, 1, axis=0), lambda _: None)
    np.testing.assert_allclose(found, cold, atol=1e-9)
    assert 0 < len(made) <= most_factorisations


def test_a_run_reaches_another_worker_whole_and_is_not_mistaken_for_its_first_set(tmp_path):
    workspace, first, second = Workspace(tmp_path, SPEC), {"Re": 10.0}, {"Re": 11.0}
    guesses = np.array([SteadySolver(SPEC.flow).solve(values) for values in (first, second)])
    (run,) = workspace.load_task(workspace.save_task([Request(first, guess=guesses, then=(second,))]))
    workspace.solve(run, lambda: None)
    np.testing.assert_allclose(workspace.result(run)[:], guesses, atol=1e-9)
    assert not workspace.has(Request(first))
