"""Models of flows with patches, against the full solver; and their answers in each format."""

import numpy as np
import pytest

import rocflow
from rocflow.models_store.cache import ModelCache
from rocflow.models_store.store import Store
from rocflow.solver.flow.spec import Spec
from rocflow.solver.training import train
from tests.app.test_fitted_models import ask

FLOW = {
    "size": [2, 1],
    "grid": [32, 24],
    "viscosity": 0.1,
    "heat": {"diffusivity": 0.1},
    "zones": {"middle": {"shape": "rectangle", "x": [1.5, 1.8], "y": [0, 1]}},
    "patches": {
        "inlet": {"wall": "left", "center": 0.5, "radius": "r", "flow_rate": 0.3, "T": 0},
        "outlet": {"wall": "right", "y": [0.1, 0.9], "pressure": 0},
        "heater": {"wall": "bottom", "x": [0.5, "0.5 + length"], "heat_flux": 1},
    },
}
QUANTITIES = {"drop": "inlet.mean_pressure", "peak": "heater.max(T)", "power": "heater.heat_flow"}
AT = {"r": 0.23, "length": 0.44}


def trained(folder, flow=FLOW, longest=0.7, **more):
    spec = {"name": "ports", "flow": flow, "parameters": {"r": [0.15, 0.3], "length": [0.3, longest]}}
    store = Store(folder / "home")
    with store.scratch() as scratch:
        store.models.publish(train(Spec.model_validate(spec | {"quantities": QUANTITIES} | more)), scratch)
    return ModelCache(store.models, 2**30).get("ports")


def both(loaded, **asked):
    return [ask(loaded, AT, solver=solver, **asked)["frames"][-1] for solver in ("rom", "fom")]


@pytest.mark.long
def test_the_sizes_of_patches_train_on_a_grid_that_follows_them(tmp_path):
    loaded = trained(tmp_path, training={"tolerance": 1e-3})
    reduced, full = both(loaded, outputs=["quantities", "surfaces", "balances"], gradient=True)
    assert loaded.record.spec.method == "r2-roc"
    assert reduced["quantities"] == pytest.approx(full["quantities"], rel=3e-3)
    assert reduced["quantities"]["power"] == pytest.approx(0.44, rel=1e-3)
    for name in FLOW["patches"]:
        assert reduced["surfaces"][name] == pytest.approx(full["surfaces"][name], rel=3e-3, abs=1e-3)
    for each in (reduced, full):
        assert each["gradient"]["length"]["quantities"]["power"] == pytest.approx(1, rel=0.01)


@pytest.mark.long
def test_a_patch_whose_end_passes_a_zones_trains_by_fitting(tmp_path):
    loaded = trained(tmp_path, longest=1.2, training={"max_solves": 24})
    fitted, full = both(loaded, outputs=["quantities", "profiles", "T"], along=["heater"])
    assert loaded.record.spec.method == "fitted"
    assert fitted["quantities"] == pytest.approx(full["quantities"], rel=0.01)
    np.testing.assert_allclose(fitted["profiles"]["heater"]["T"], full["profiles"]["heater"]["T"], rtol=0.03)
    assert np.abs(fitted["T"] - full["T"]).mean() < 0.01 * np.mean(full["T"])


@pytest.mark.long
def test_an_unsteady_flow_with_patches_trains(tmp_path):
    loaded = trained(tmp_path, FLOW | {"time": {"step": 0.05, "end": 1}}, training={"tolerance": 1e-3})
    reduced, full = both(loaded, outputs=["quantities"])
    assert loaded.record.spec.method == "windowed"
    assert reduced["quantities"] == pytest.approx(full["quantities"], rel=5e-3)


@pytest.mark.parametrize("size", [[2, 1], [2, 1, 1]])
def test_every_format_takes_an_answer_with_patches(tmp_path, size):
    flow = FLOW | {"size": size, "grid": [12, 16, 4][: len(size)], "zones": {}}
    flow["patches"] = FLOW["patches"] | {"inlet": {"wall": "left", "y": [0.3, 0.7], "flow_rate": 0.3, "T": 0}}
    spec = {"flow": flow, "parameters": {"length": 0.5}, "quantities": QUANTITIES}
    found = rocflow.solve(spec, outputs=["T", "surfaces", "balances", "quantities"], checks=False)
    assert found.frames[0]["surfaces"]["heater"]["heat_flow"] == pytest.approx(0.5)
    for suffix in ("json", "npz", "nc"):
        found.save(tmp_path / f"answer.{suffix}")
        assert b"heater" in (tmp_path / f"answer.{suffix}").read_bytes()
    numbers = rocflow.solve(spec, outputs=["surfaces"], checks=False)
    numbers.save(tmp_path / "answer.csv")
    assert "heater_heat_flow" in (tmp_path / "answer.csv").read_text()
    for suffix in ("vtu", "png"):
        with pytest.warns(match="leaves out surfaces"):
            found.save(tmp_path / f"answer.{suffix}")
