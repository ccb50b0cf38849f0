"""Each kind of model of a reacting flow, against the full solver at parameters that training never saw."""

import numpy as np
import pytest

import rocflow
from tests.solver.solving import block

ROOF = block([0, 2], [0.75, 1], permeable={"B": {"diffusivity": 0.2, "partition": 2}})
FLOW = {
    "size": [2, 1],
    "grid": [16, 12],
    "viscosity": 0.2,
    "species": {name: {"diffusivity": 0.1} for name in "AB"},
    "reactions": {"main": {"equation": "A + B ->", "rate": "k * A * B"}},
    "solids": {"roof": ROOF},
    "walls": {
        "left": {"flow_rate": 1, "species": {"A": 1}},
        "right": "outflow",
        "top": {"species": {"B": 2}},
        "bottom": {"species_flux": {"A": "-0.2 * A / (0.5 + A)"}},
    },
}
ASKED = {"outputs": ["quantities", "probes", "balances"], "points": [[1, 0.4], [1, 0.9]], "uncertainty": True}


def numbers(frame):
    return np.array([*frame["quantities"].values(), frame["probes"]["A"][0], *frame["probes"]["B"]])


@pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
@pytest.mark.parametrize("method", ["r2-roc", "fitted", pytest.param("windowed", marks=pytest.mark.long)])
def test_a_model_has_the_full_solvers_numbers_and_slopes(method, tmp_path, monkeypatch):
    monkeypatch.setenv("ROCFLOW_HOME", str(tmp_path))
    spec = {
        "name": "reactor",
        "flow": FLOW | ({"time": {"step": 0.1, "end": 2}} if method == "windowed" else {}),
        "parameters": {"k": [1, 4]},
        "quantities": {"left_over": "right.mean_A", "taken": "roof.flow_B", "most": "fluid.max(B)"},
        "training": {"method": method, "tolerance": 1e-3},
    }
    model = rocflow.train(spec)
    found = model.query({"k": 2.345}, gradient=True, **ASKED).to_dict()
    truth = model.query({"k": 2.345}, solver="fom", gradient=True, **ASKED).to_dict()["frames"][0]
    frame = found["frames"][0]
    assert numbers(frame) == pytest.approx(numbers(truth), rel=2e-3)
    assert frame["probes"]["A"][1] is None
    assert set(found["error_estimate"]) == {"velocity", "pressure", "A", "B"}
    slopes = [each["gradient"]["k"]["quantities"]["left_over"] for each in (frame, truth)]
    assert slopes[0] == pytest.approx(slopes[1], rel=0.02)
    made = [each["balances"]["A"]["sources"]["reactions.main"] for each in (frame, truth)]
    assert made[0] == pytest.approx(made[1], rel=2e-3)
    assert 0.3 < frame["uncertainty"]["quantities"]["taken"] / truth["uncertainty"]["quantities"]["taken"] < 3
