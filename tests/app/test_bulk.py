import io

import numpy as np
import pytest

from benchmarks.harness import random_sets
from rocflow.app.formats import JSON
from rocflow.app.formats.npz_format import batch_arrays
from rocflow.app.query.answers import answerer_for
from rocflow.app.query.batch import Outcomes
from rocflow.app.query.calls import bare_quantities
from rocflow.app.query.schemas import Query
from rocflow.app.settings import Settings
from rocflow.models_store.cache import ModelCache
from rocflow.models_store.store import Store
from rocflow.solver.errors import RocflowError
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.training import train
from tests.support import POINTS, SPECS, assert_bulk_is_as_alone


def test_a_large_npz_batch_holds_what_its_json_does(server):
    sets = random_sets(SPECS["cavity"], 150, 3)
    sets[5:5] = [{"Re": 5000, "nu": 0}, {"Re": True, "nu": 0}, {"re": 12, "NU": 0}, "text"]
    body = {"parameters": sets, "outputs": ["probes", "surfaces"], "points": [*POINTS, [0.3, 0.99]]}
    body |= {"uncertainty": True, "gradient": True}
    results = server.http.post("/v1/models/cavity/batch", json=body).json()["results"]
    assert 20 < sum(each.get("warnings") == [] for each in results) < 140  # the others warn of the coarse grid
    assert [k for k, each in enumerate(results) if "error" in each] == [5, 6, 8]
    found = np.load(io.BytesIO(server.http.post("/v1/models/cavity/batch?format=npz", json=body).content))
    expected = batch_arrays(results, Wanted(("probes",), np.array(body["points"])))
    assert list(found) == list(expected)
    for name, values in expected.items():
        np.testing.assert_array_equal(found[name], values, name)


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("cavity", [*POINTS, [0.3, 0.99]]),
        ("step", [[3, 0.2], [6, 0.7]]),
        ("heated", [[2, 1], [1.25, 0.7], [1, 0.7]]),  # in the fluid, now in and now out of the rod, and always in it
    ],
)
def test_a_batch_gives_what_each_set_gets_alone(served_home, name, points):
    assert_bulk_is_as_alone(ModelCache(Store(served_home).models, 2**30).get(name), points)


def test_a_set_over_the_tolerance_is_left_to_the_full_solver(served_home):
    loaded = ModelCache(Store(served_home).models, 2**30).get("poor")
    sets = random_sets(loaded.record.spec, 80, 1)
    estimates = [max(loaded.model.solve(each).error_estimate) for each in sets]
    query = Query(outputs=["surfaces"], solver="auto", tolerance=float(np.median(estimates)))
    found = Outcomes(answerer_for(loaded, query, JSON, Settings()), sets, lambda: None)
    outcomes = found.in_order(found.results)
    assert not any(isinstance(each, RocflowError) for each in outcomes)
    assert [isinstance(each, dict) for each in outcomes] == [each <= query.tolerance for each in estimates]


@pytest.mark.parametrize("name", ["cavity", "heated", "unsteady"])
def test_a_model_has_the_full_solvers_reynolds_number_and_balances(served_home, name):
    loaded = ModelCache(Store(served_home).models, 2**30).get(name)
    sets = random_sets(loaded.record.spec, 3, 2)
    reduced, tasks = (
        answerer_for(loaded, Query(outputs=["balances"], solver=solver, checks=False), JSON, Settings()).each(sets, int)
        for solver in ("rom", "fom")
    )
    ours, theirs = (batch_arrays(each, Wanted(())) for each in (reduced, [task.run() for task in tasks]))
    np.testing.assert_allclose(ours["reynolds"], theirs["reynolds"], rtol=1e-3)
    flat_names = [key for key in theirs if key.startswith("balance_")]
    assert "balance_mass_flow_left" in flat_names and ("balance_heat_left_over" in flat_names) == (name == "heated")
    for key in flat_names:
        np.testing.assert_allclose(ours[key], theirs[key], atol=1e-3, err_msg=key)


def test_a_batch_warns_of_the_sets_that_are_beyond_the_laminar_range(tmp_path):
    walls = {"left": {"flow_rate": "Q"}, "right": "outflow"}
    flow = {"coordinates": "axisymmetric", "size": [0.1, 0.003], "grid": [8, 8], "viscosity": 1e-6, "walls": walls}
    pipe = {"name": "pipe", "flow": flow, "parameters": {"Q": [1e-6, 2e-5]}, "quantities": {"reynolds": "2 * Q"}}
    with (store := Store(tmp_path)).scratch() as folder:
        store.models.publish(train(Spec.model_validate(pipe)), folder)
    loaded = ModelCache(store.models, 2**30).get("pipe")
    assert_bulk_is_as_alone(loaded, [[0.05, 0.001]])
    answerer = answerer_for(loaded, Query(outputs=["quantities"]), JSON, Settings())
    slow, fast = answerer({"Q": 1e-5}), answerer({"Q": 1.2e-5})
    assert slow["warnings"] == [] and "Reynolds number is 2,546" in fast["warnings"][0]
    assert bare_quantities(answerer, {"Q": 1.2e-5})[1] == fast["warnings"]
    arrays = batch_arrays([fast], answerer.plan.wanted)  # the spec's own quantity keeps its name
    assert arrays["reynolds"] == [2.4e-5] and arrays["metadata_reynolds"] == [fast["reynolds"]]
