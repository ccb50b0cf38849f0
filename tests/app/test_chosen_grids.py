"""A flow without a grid gets one that meets its accuracy."""

import numpy as np
import pytest

import rocflow
from rocflow.app.formats import JSON
from rocflow.app.query.answers import plan_solve
from rocflow.app.query.schemas import Solve
from rocflow.app.settings import Settings
from rocflow.solver.errors import InvalidInputError
from tests.solver.solving import answer, benchmark_cylinder, block, channel

POINTS = np.random.default_rng(0).random((300, 2))
DECAY = 20 - np.sqrt(400 + 4 * np.pi**2)  # of Kovasznay's flow at Re=40
EXACT = {
    "u": f"1 - exp({DECAY} * x) * cos(2 * pi * y)",
    "v": f"{DECAY} / (2 * pi) * exp({DECAY} * x) * sin(2 * pi * y)",
}
KOVASZNAY = {"viscosity": 1 / 40, "walls": dict.fromkeys(("left", "right", "top", "bottom"), EXACT)}


def test_a_tighter_accuracy_takes_more_cells_and_the_true_error_meets_it():
    x, y = POINTS.T
    truth = 1 - np.exp(DECAY * x) * (np.cos(2 * np.pi * y) - 1j * DECAY / (2 * np.pi) * np.sin(2 * np.pi * y))
    cells = []
    for accuracy in (5e-4, 1e-4):
        found = answer(KOVASZNAY | {"accuracy": accuracy}, [], points=POINTS.tolist(), checks=True)
        error = np.abs(found["probes"]["u"] + 1j * found["probes"]["v"] - truth).mean() / np.abs(truth).mean()
        assert accuracy / 6 < error < accuracy and found["grid_error"]["velocity"] <= accuracy
        assert not found["warnings"]
        cells.append(np.prod(found["cells"]))
    assert cells[1] > 3 * cells[0]


def test_the_default_gives_the_published_drag():
    found = answer(benchmark_cylinder(None), checks=True)
    assert 2 * found["surfaces"]["cylinder"]["force_x"] == pytest.approx(5.579535, rel=5e-3)
    assert 1e-3 < found["grid_error"]["velocity"] <= 5e-3 and found["cells"][0] > found["cells"][1]


def test_a_body_too_thin_for_the_first_grid_gets_a_finer_one():
    slanted = {"shape": "polygon", "points": [[1, 0.3], [1.01, 0.3], [1.41, 0.7], [1.4, 0.7]]}
    with pytest.raises(InvalidInputError, match="thinner than the grid"):
        answer(channel((48, 36), body=slanted))
    assert answer(channel(None, body=slanted) | {"accuracy": 0.05})["surfaces"]["body"]["force_x"] > 0


def test_the_limit_on_cells_says_what_was_reached():
    query = Solve.model_validate({"flow": KOVASZNAY | {"accuracy": 1e-5}, "outputs": ["summary"]})
    found = plan_solve(query, JSON, Settings(max_cells=2500)).run()
    assert 2000 < np.prod(found["cells"]) <= 2500
    assert f"grid_error reaches {found['grid_error']['velocity']:.2g} on 48 × 48 cells" in found["warnings"][0]


def test_an_error_that_the_time_step_makes_is_put_down_to_it():
    flow = {"viscosity": 0.1, "walls": {"top": {"u": "sin(pi * x)^2 * sin(6 * t)"}}, "time": {"step": 0.1, "end": 1}}
    found = answer(flow, checks=True)
    assert max(found["cells"]) < 128 and any("the time step makes much of it" in each for each in found["warnings"])


@pytest.mark.parametrize(
    ("change", "message"),
    [({"accuracy": 0.01, "grid": 16}, "both given"), ({"solids": {"far": block([5, 6], [0, 1])}}, "outside the box")],
)
def test_faults_are_refused_without_a_search(change, message):
    with pytest.raises(InvalidInputError, match=message):
        answer(channel(None) | change)


def test_a_model_gets_the_grid_that_its_worst_corner_needs(home, monkeypatch):
    monkeypatch.setenv("ROCFLOW_HOME", str(home))
    flow = {"accuracy": 0.004, "walls": {"top": {"u": "sin(pi * x)^2"}}}
    model = rocflow.train({"flow": flow, "parameters": {"Re": [1, 150]}, "training": {"tolerance": 1e-2}})
    slow, fast = (model.query({"Re": each}, outputs=["summary"]).to_dict() for each in (1, 150))
    assert slow["cells"] == fast["cells"] and 0.001 < fast["grid_error"]["velocity"] <= 0.004
    assert model.query({"Re": 1}, outputs=["summary"], solver="fom").to_dict()["cells"] == slow["cells"]
    assert answer(flow, parameters={"Re": 1})["cells"] < slow["cells"]
