"""What a model knows of its own weakness reaches its user, and its studies."""

from unittest.mock import Mock

import numpy as np
import pytest

import rocflow
from rocflow.app.backends.local import Local
from rocflow.app.settings import Settings
from rocflow.solver.errors import ConvergenceError
from tests.support import assert_bulk_is_as_alone

pytestmark = pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
DROP = "left.mean_pressure - right.mean_pressure"
CHANNEL = {"size": [4, 2], "grid": [20, 16], "walls": {"left": {"flow_rate": 2}, "right": "outflow"}}


def between(low, high):
    return {"min": low, "max": high}


def trained_in(folder, spec):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROCFLOW_HOME", str(folder))
        return rocflow.train(spec)


def says(warnings, words):
    return any(words in each for each in warnings)


def full(model, **values):
    return model.query(values, outputs=["quantities"], solver="fom", checks=False).quantities


@pytest.fixture(scope="module")
def gate(tmp_path_factory):
    """It shuts the channel at h = 2."""
    solids = {"gate": {"shape": "rectangle", "x": [1.3, 1.9], "y": [0, "h"]}}
    flow = CHANNEL | {"equations": "stokes", "viscosity": 1, "solids": solids}
    spec = {"name": "gate", "flow": flow, "parameters": {"h": between(0.3, 2.3)}, "quantities": {"dp": DROP}}
    return trained_in(tmp_path_factory.mktemp("gate"), spec | {"training": {"max_solves": 16}})


@pytest.mark.parametrize("h", [0.35, 0.8, 1.25])
def test_a_quantity_that_spans_decades_is_right_where_it_is_small(gate, h):
    assert gate(h=h)["dp"] == pytest.approx(full(gate, h=h)["dp"], rel=0.02)
    assert full(gate, h=1.9)["dp"] > 100 * gate(h=h)["dp"]


def test_a_fit_says_where_it_is_unsure(gate):
    with pytest.warns(rocflow.RocflowWarning, match="For 1 of 2 sets, first at index 1: The model is unsure here"):
        gate(h=[0.6, 1.95])
    assert says(gate.query({"h": 1.95}, outputs=["quantities"]).warnings, "unsure")


def test_a_fit_says_that_its_fields_are_outside_its_tolerance(gate):
    assert says(gate.info["warnings"], "is on the quantities alone")
    assert says(gate.query({"h": 1.25}, outputs=["probes"], points=[[2.5, 1]]).warnings, "is not on its fields")
    assert not says(gate.query({"h": 1.25}, outputs=["quantities"]).warnings, "fields")


def test_studies_keep_out_of_a_part_that_was_left_out(gate):
    assert gate.optimize(minimize="dp", starts=2, verify=False).parameters == {"h": 0.3}
    assert 1.8 < gate.optimize(maximize="h", starts=1, verify=False).parameters["h"] < 2
    assert gate.calibrate({"dp": (gate(h=1.2)["dp"], 0.1)}).parameters["h"] == pytest.approx(1.2, abs=1e-3)
    found = gate.sensitivity(samples=64)
    assert np.isfinite(found.total["dp"]["h"]) and says(found.warnings, "no answer in about 1")
    with pytest.raises(rocflow.InputError, match="no answer within these bounds"):
        gate.optimize(minimize="dp", bounds={"h": (2.1, 2.3)})


def test_a_front_keeps_out_of_a_part_that_was_left_out(gate):
    front = gate.pareto(minimize="log(dp)", maximize="h", points=3, starts=1)
    assert len(front) == 3 and front.parameters["h"][0] == 0.3 and 1.7 < front.parameters["h"][-1] < 2
    assert front.quantities["dp"] == pytest.approx(gate(front.parameters)["dp"])


def test_a_large_estimate_is_a_warning_however_it_is_asked():
    loaded = Local(Settings())._loaded("poor")
    assert_bulk_is_as_alone(loaded, [[0.5, 0.5]])
    model, at = rocflow.load("poor"), loaded.model.space.sample(30, 0)
    answers = [model.query(each, outputs=["summary"]) for each in at]
    are_large = [max(each["error_estimate"].values()) > 0.01 for each in answers]
    assert [says(each.warnings, "unsure") for each in answers] == are_large and 0 < sum(are_large) < len(at)


def test_a_grid_of_unknown_error_is_warned_of_and_an_optimum_is_tried_on_a_finer_one(tmp_path, monkeypatch):
    monkeypatch.setattr("rocflow.solver.mac2d.solver.Mac2d.coarse_state", Mock(side_effect=ConvergenceError("None.")))
    walls = CHANNEL["walls"] | {"left": {"flow_rate": 2, "T": 0}}
    rib = {"shape": "rectangle", "x": [1, 1.6], "y": [0, 0.75], "T": 1}
    flow = CHANNEL | {"viscosity": 0.5, "heat": {"diffusivity": "D"}, "walls": walls, "solids": {"rib": rib}}
    spec = {"name": "rib", "flow": flow, "parameters": {"D": between(0.03, 0.04)}, "training": {"max_basis": 2}}
    spec["quantities"] = {"power": "rib.heat_flow"}
    with pytest.warns(rocflow.RocflowWarning, match="The grid's error is not known"):
        model = trained_in(tmp_path, spec)
    with pytest.warns(rocflow.RocflowWarning, match="The grid's error is not known"):
        best = model.optimize(maximize="power", starts=1)
    finer = rocflow.solve(spec | {"flow": flow | {"grid": [40, 32]}}, best.parameters, outputs=["quantities"])
    assert best.refined == pytest.approx(finer.quantities) and says(best.warnings, "A finer grid gives")
    assert not says(best.warnings, "smaller tolerance")


def test_a_quantity_that_is_constant_within_its_error_has_no_indices(tmp_path):
    flow = CHANNEL | {"solids": {"rod": {"shape": "circle", "center": [1.5, 1], "radius": 0.4}}}
    spec = {"name": "even", "flow": flow, "parameters": {"Re": between(2, 10)}, "training": {"tolerance": 1e-2}}
    spec["quantities"] = {"drag": "rod.force_x", "lift": "rod.force_y"}
    found = trained_in(tmp_path, spec).sensitivity()
    assert found.total["lift"] == found.first_order["lift"] == {"Re": 0} and says(found.warnings, "'lift' is constant")
    assert found.total["drag"]["Re"] == pytest.approx(1, abs=0.02)


@pytest.mark.long
def test_a_damper_that_seals_its_channel_is_within_its_estimate_of_the_full_solver(tmp_path):
    """On this grid, the full solver's own drop jitters by 3% as the bar turns."""
    bar = {"shape": "rectangle", "x": ["2.5 - L", "2.5 + L"], "y": [0.8, 1.2], "rotate": "a"}
    flow = CHANNEL | {"size": [6, 2], "grid": [48, 24], "viscosity": 0.3, "solids": {"bar": bar}}
    spec = {"name": "damper", "flow": flow, "parameters": {"a": between(0, 90), "L": between(0.4, 1.15)}}
    spec |= {"quantities": {"drag": "bar.force_x", "dp": DROP}, "training": {"max_solves": 40}}
    model = trained_in(tmp_path, spec)
    sets = [{"a": a, "L": L} for a in (0, 13, 29, 47, 68, 90) for L in (0.4, 0.55, 0.73, 0.96, 1.15)]
    a_quarter_open = [
        at for at in sets if at["L"] * np.sin(np.radians(at["a"])) + 0.2 * np.cos(np.radians(at["a"])) <= 0.75
    ]
    errors = np.array([model(at)["dp"] / full(model, **at)["dp"] - 1 for at in a_quarter_open])
    assert np.sqrt(np.mean(errors**2)) < 0.02 and np.abs(errors).max() < 0.04
    assert says(model.info["warnings"], "misses its tolerance")
    best = model.optimize(minimize="dp")
    assert best.parameters["L"] == 0.4 and best.verified == pytest.approx(best.quantities, rel=0.03)
