import io

import numpy as np

from benchmarks.harness import random_sets
from rocflow.app.formats.npz_format import batch_arrays
from rocflow.solver.post.numbers import Wanted
from tests.support import POINTS, SPECS


def test_a_large_npz_batch_holds_what_each_item_would_get_alone(server):
    sets = random_sets(SPECS["cavity"], 150, 3)
    sets[5:5] = [{"Re": 5000, "nu": 0}, {"Re": True, "nu": 0}, {"re": 12, "NU": 0}, "text"]
    body = {"parameters": sets, "outputs": ["probes"], "points": [*POINTS, [0.3, 0.99]]}
    results = server.http.post("/v1/models/cavity/batch", json=body).json()["results"]
    assert 20 < sum(each.get("warnings") == [] for each in results) < 140  # the others warn of the coarse grid
    found = np.load(io.BytesIO(server.http.post("/v1/models/cavity/batch?format=npz", json=body).content))
    expected = batch_arrays(results, Wanted(("probes",), np.array(body["points"])))
    assert list(found) == list(expected)
    for name, values in expected.items():
        np.testing.assert_array_equal(found[name], values, name)
