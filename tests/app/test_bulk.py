import io

import numpy as np
import pytest

from benchmarks.harness import random_sets
from rocflow.app.formats import JSON
from rocflow.app.formats.npz_format import batch_arrays
from rocflow.app.query.answers import answerer_for
from rocflow.app.query.batch import Outcomes
from rocflow.app.query.schemas import Query
from rocflow.app.settings import Settings
from rocflow.models_store.cache import ModelCache
from rocflow.models_store.store import Store
from rocflow.solver.errors import RocflowError
from rocflow.solver.post.numbers import Wanted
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
