"""Places, sections, statistics and units, from each kind of model and in each way out."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import xarray
from fastapi.testclient import TestClient

from rocflow.app.api.factory import build_app
from rocflow.app.api.schemas import Answer
from rocflow.app.settings import Settings
from rocflow.models_store.cache import ModelCache
from rocflow.models_store.store import Store
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.numbers import readings_of
from rocflow.solver.training import train
from tests.solver.solving import circle

CHIP = {
    "name": "chip",
    "constants": {"rho": 1000, "gap": 1.5},
    "flow": {
        "units": {"length": "m", "time": "s", "T": "K"},
        "size": [4, "gap"],
        "grid": [32, 20],
        "viscosity": 0.1,
        "heat": {"diffusivity": 0.1},
        "walls": {"left": {"u": "4 * U * y * (gap - y) / gap^2", "T": 0}, "right": "outflow"},
        "solids": {"rod": circle(1, 0.7, "r", heat_flux=0.1)},
        "sections": {"wake": {"from": [2, 0], "to": [2.5, "gap"]}, "waist": {"from": [1, 0], "to": [1, "gap"]}},
    },
    "parameters": {"U": {"min": 0.5, "max": 1.5, "unit": "m/s"}, "r": {"min": 0.22, "max": 0.28, "unit": "m"}},
    "quantities": {
        "hottest": {"value": "fluid.max(T)", "unit": "K"},
        "variance": "wake.mean((T - level)^2)",
        "level": "wake.mean(T)",
        "shear": {"value": "rho * rod.max(shear_stress)", "unit": "Pa"},
        "stored": "fluid.integral(T^2)",
        "jet": "waist.max(u) / waist.flow_rate",
    },
    "training": {"tolerance": 1e-3},
}
SHAKEN = {
    "name": "shaken",
    "flow": {
        "units": {"length": "m", "time": "s"},
        "grid": [8, 8],
        "viscosity": "nu",
        "walls": {"top": {"u": "1 + sin(2 * pi * t)"}},
        "time": {"step": 0.04, "end": 4, "order": 2},
    },
    "parameters": {"nu": {"min": 0.1, "max": 0.2}},
    "quantities": {"back": "fluid.min(u)", "corner": "top.max(shear_stress)"},
    "statistics": {"f": {"value": "frequency(back, 1)", "unit": "Hz"}, "swing": "amplitude(back, 1)"},
    "training": {"tolerance": 1e-2},
}
FITTED = {"training": {"method": "fitted", "max_solves": 12, "tolerance": 2e-2}}
SPECS = [CHIP, SHAKEN, CHIP | FITTED | {"name": "chip-fitted"}, SHAKEN | FITTED | {"name": "shaken-fitted"}]
AT = {"chip": {"U": 0.83, "r": 0.262}, "shaken": {"nu": 0.137}}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    store = Store(home := tmp_path_factory.mktemp("numbers") / "home")
    with store.scratch() as folder:
        for each in SPECS:
            store.models.publish(train(Spec.model_validate(each)), folder)
    return home


@pytest.fixture(scope="module")
def client(home):
    with TestClient(build_app(Settings(home=home)), "http://localhost") as client:
        yield client


def post(client, path, form="json", **body):
    response = client.post(path, json=body, params={"format": form} if path.startswith("/v1") else None)
    assert response.status_code == 200, response.text
    return response.json() if form == "json" else io.BytesIO(response.content)


def ask(client, model, form="json", **body):
    return post(client, f"/v1/models/{model}/query", form, parameters=AT[model.removesuffix("-fitted")], **body)


@pytest.mark.parametrize(("model", "within"), [("chip", 1e-3), ("chip-fitted", 4e-2)])
def test_a_steady_model_gives_the_full_solvers_numbers_gradients_and_bars(client, model, within):
    asked = {"outputs": ["quantities", "surfaces"], "uncertainty": True, "gradient": True}
    ours, full = (ask(client, model, solver=solver, **asked)["frames"][0] for solver in ("rom", "fom"))
    assert ours["quantities"] == pytest.approx(full["quantities"], rel=within)
    assert ours["surfaces"]["wake"] == pytest.approx(full["surfaces"]["wake"], rel=within)
    assert ours["gradient"]["U"]["quantities"]["hottest"] == pytest.approx(
        full["gradient"]["U"]["quantities"]["hottest"], rel=5 * within
    )
    for name, bar in ours["uncertainty"]["quantities"].items():
        assert abs(ours["quantities"][name] - full["quantities"][name]) < bar
        assert 0.5 < bar / full["uncertainty"]["quantities"][name] < 10


def test_a_reduced_model_reads_few_stations_and_gets_what_all_would_give(home):
    model = ModelCache(Store(home).models, 2**30).get("chip").model
    solutions = [model.solve(values) for values in model.space.sample(20, 99)]
    quick, shortcuts = (
        [readings_of(each, model.quantities) for each in solutions],
        solutions[0].parts[0].basis.shortcuts,
    )
    assert len(shortcuts) == 3 and max(len(each.stations) for each in shortcuts.values()) < 0.2 * 32 * 20
    shortcuts.clear()
    np.testing.assert_allclose(quick, [readings_of(each, model.quantities) for each in solutions], rtol=1e-5)


@pytest.mark.parametrize("model", ["shaken", "shaken-fitted"])
def test_an_unsteady_model_gives_the_full_solvers_statistics(client, model):
    asked = {"outputs": ["statistics", "quantities"], "uncertainty": True, "gradient": True, "times": [2.5, 0.5]}
    ours, full = (ask(client, model, solver=solver, **asked) for solver in ("rom", "fom"))
    Answer.model_validate(ours)
    assert ours["statistics"] == pytest.approx(full["statistics"], rel=1e-2)
    assert ours["statistics"]["f"] == pytest.approx(1, abs=ours["uncertainty"]["statistics"]["f"] + 1e-4)
    for key in ("uncertainty", "extrapolated"):
        assert ours[key]["statistics"]["swing"] == pytest.approx(full[key]["statistics"]["swing"], rel=0.2)
    slopes = [each["gradient"]["nu"]["statistics"]["swing"] for each in (ours, full)]
    assert slopes[0] == pytest.approx(slopes[1], rel=0.05)
    assert ours["frames"][1]["quantities"] == pytest.approx(full["frames"][1]["quantities"], rel=2e-2)
    for each in (ours, full):
        assert sum("quantities.corner seems to grow without bound" in warning for warning in each["warnings"]) == 1


def test_a_model_reports_how_its_statistics_held(client):
    info = client.get("/v1/models/shaken").json()
    assert 0 < info["validation"]["statistics"]["swing"] < 1e-2 and info["validation"]["meets_tolerance"]
    assert info["statistics_grid_error"]["f"] < 1e-3 < info["statistics_grid_error"]["swing"]
    assert "statistics" in ask(client, "shaken") and "statistics" not in ask(client, "shaken", times=[1])


@pytest.mark.parametrize(("model", "within"), [("chip", 3e-3), ("chip-fitted", 5e-2)])
def test_profiles_come_from_each_kind_of_model(client, model, within):
    asked = {"outputs": ["profiles"], "along": ["rod", "waist"]}
    ours, full = (ask(client, model, solver=solver, **asked) for solver in ("rom", "fom"))
    Answer.model_validate(ours)
    for name, profile in ours["frames"][0]["profiles"].items():
        for key, values in profile.items():
            truth = np.array(full["frames"][0]["profiles"][name][key])
            assert values == pytest.approx(truth, abs=within * np.abs(truth).max())
    rod = ours["frames"][0]["profiles"]["rod"]
    assert rod["heat_flux"] == pytest.approx([0.1] * len(rod["s"]), rel=1e-3)
    assert np.hypot(np.subtract(rod["x"], 1), np.subtract(rod["y"], 0.7)) == pytest.approx(0.262, rel=0.02)
    assert "did you mean 'rod'" in client.post("/v1/models/chip/query", json={"along": ["rid"]}).text


def test_a_fitted_model_gives_a_profile_at_any_time(client):
    asked = {"outputs": ["profiles"], "along": ["top"], "times": [0.9, 2.33]}
    ours, full = (ask(client, "shaken-fitted", solver=solver, **asked)["frames"] for solver in ("rom", "fom"))
    for one, truth in zip(ours, full, strict=True):
        assert one["profiles"]["top"]["shear_stress"] == pytest.approx(
            truth["profiles"]["top"]["shear_stress"], rel=0.02
        )


def test_files_hold_the_profiles_with_their_units(client):
    asked = {"outputs": ["profiles", "quantities"], "along": ["rod", "wake"], "uncertainty": True}
    frame = ask(client, "chip", **asked)["frames"][0]
    table = pd.read_csv(ask(client, "chip", "csv", **asked)).set_index("along")
    assert table.loc["rod", "shear_stress [m2/s2]"].tolist() == pytest.approx(frame["profiles"]["rod"]["shear_stress"])
    assert table.loc["wake", "u [m/s]"].tolist() == pytest.approx(frame["profiles"]["wake"]["u"])
    assert {"U [m/s]", "s [m]", "hottest [K]", "uncertainty_shear [Pa]", "variance"} <= set(table)
    data = xarray.load_dataset(ask(client, "chip", "netcdf", **asked), engine="scipy")
    assert data.profile_wake_T.values.tolist() == frame["profiles"]["wake"]["T"] and data.profile_wake_T.units == "K"
    assert (data.profile_rod_heat_flux.units, data.shear.units, data.variance.units) == ("m K/s", "Pa", "1")
    fields = xarray.load_dataset(ask(client, "chip", "netcdf", gradient=True), engine="scipy")
    assert (fields.x.units, fields.u.units, fields.gradient_U_hottest.units) == ("m", "m/s", "K/(m/s)")
    sets = [AT["chip"], {"U": 9, "r": 0.25}, {"U": 1, "r": 0.22}]
    batch = xarray.load_dataset(
        post(client, "/v1/models/chip/batch", "netcdf", parameters=sets, **asked), engine="scipy"
    )
    assert batch.parameter_U.units == "m/s" and np.isnan(batch.profile_wake_u[1]).all()
    assert batch.profile_wake_u[0].dropna("along_wake").values.tolist() == frame["profiles"]["wake"]["u"]


def test_files_batches_and_um_bridge_hold_the_statistics(client):
    asked = {"outputs": ["statistics"], "uncertainty": True}
    answer, sets = ask(client, "shaken", **asked), [AT["shaken"], {"nu": 5}]
    swing, bar = answer["statistics"]["swing"], answer["uncertainty"]["statistics"]["swing"]
    for path, parameters in (("query", sets[0]), ("batch", sets)):
        table, arrays, data = (
            read(post(client, f"/v1/models/shaken/{path}", form, parameters=parameters, **asked))
            for form, read in (("xlsx", pd.read_excel), ("npz", np.load), ("netcdf", xarray.load_dataset))
        )
        for each in (table, arrays, data):
            assert [np.ravel(each[key])[0] for key in ("swing", "uncertainty_swing")] == pytest.approx([swing, bar])
        assert data["f"].units == "Hz" and {"f [Hz]", "t [s]"} <= set(table)
    call = {"name": "shaken", "input": [[0.137]], "config": {"outputs": ["statistics", "quantities"], "times": [1, 4]}}
    assert post(client, "/umbridge/OutputSizes", **call) == {"outputSizes": [6]}
    assert post(client, "/umbridge/Evaluate", **call)["output"][0][-1] == pytest.approx(swing)
    slope = ask(client, "shaken", outputs=["statistics"], gradient=True)["gradient"]["nu"]["statistics"]["swing"]
    assert post(client, "/umbridge/ApplyJacobian", **call, inWrt=0, outWrt=0, vec=[1])["output"][-1] == pytest.approx(
        slope
    )


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_table_that_was_written_reads_back_and_another_unit_is_refused(rocflow, home, tmp_path, suffix):
    (given := tmp_path / "given.csv").write_text("U (m/s),r\n0.6,0.23\n1.2,0.27\n")
    first, second = tmp_path / f"first{suffix}", tmp_path / "second.csv"
    for source, target in ((given, first), (first, second)):
        assert rocflow("query", "chip", "--table", source, "-o", target, home=home).returncode == 0
    before, after = (pd.read_csv if suffix == ".csv" else pd.read_excel)(first), pd.read_csv(second)
    for title in ("U [m/s]", "r [m]", "hottest [K]", "u_0 [m/s]"):
        assert after[title].tolist() == pytest.approx(before[title].tolist())
    given.write_text("U [mm/s],r\n0.6,0.23\n")
    assert "the spec has U in m/s" in rocflow("query", "chip", "--table", given, home=home).stderr


def test_the_command_line_solves_a_spec_with_its_constants_statistics_and_units(rocflow, tmp_path):
    (path := tmp_path / "shaken.json").write_text(
        json.dumps(SHAKEN | {"constants": {"start": 1}}).replace(", 1)", ", start)")
    )
    answer = json.loads(rocflow("solve", path, "nu=0.137", "--along", "top").stdout)
    assert answer["statistics"]["f"] == pytest.approx(1, rel=1e-3) and answer["units"]["statistics"] == {"f": "Hz"}
    assert len(answer["frames"][0]["profiles"]["top"]["s"]) == 8
