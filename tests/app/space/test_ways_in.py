"""A 3-D solve by the command line and over HTTP."""

import json
from contextlib import nullcontext

import numba
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

import rocflow as python
from rocflow.app.api import schemas
from rocflow.app.progress import showing_stages
from rocflow.solver.core.progress import report
from tests.app.space.duct import FLOW, SPEC


@pytest.fixture
def duct(tmp_path):
    (path := tmp_path / "duct.json").write_text(json.dumps(SPEC))
    return path


def test_the_command_prints_numbers_and_draws_a_slice(rocflow, duct, tmp_path):
    [frame] = json.loads(rocflow("solve", duct, "--no-checks", "--point", "0,0.5,0.6").stdout)["frames"]
    assert frame.keys() == {"t", "summary", "surfaces", "probes", "quantities"}
    assert frame["probes"]["u"] == pytest.approx([1])
    assert rocflow("solve", duct, "--no-checks", "--slice", "1,0.5,0.5:0,1,1:0.4", "-o", "disc.png").returncode == 0
    assert json.loads(Image.open(tmp_path / "disc.png").info["Description"])["slice"]["radius"] == 0.4
    assert "is not a plane" in rocflow("solve", duct, "--slice", "1,2:3").stderr


def test_each_row_of_a_table_has_its_probe_and_its_slice(rocflow, duct, tmp_path):
    (tmp_path / "rows.csv").write_text("U,x,y,z\n1,0,0.5,0.6\n2,0,0.4,0.5\n")
    rocflow("solve", duct, "--no-checks", "--table", "rows.csv", "-o", "found.csv")
    table = pd.read_csv(tmp_path / "found.csv")
    assert table["u_0 [mm/s]"].tolist() == pytest.approx([1, 2]) and table["z"].tolist() == [0.6, 0.5]
    options = ["--outputs", "u,probes", "--slice", "x=0.8", "-o", "found.nc"]
    rocflow("solve", duct, "--no-checks", "--table", "rows.csv", *options)
    u = xr.load_dataset(tmp_path / "found.nc").u
    assert u.dims == ("item", "z", "y")
    np.testing.assert_allclose(u[1], 2 * u[0], atol=1e-4)


def test_training_is_refused_at_once(rocflow, duct, server):
    refusals = [rocflow("train", duct, *options).stderr for options in ([], ["--detach"], ["--server", server.url])]
    refusals.append(server.http.post("/v1/jobs", json=SPEC | {"name": "duct"}).json()["detail"])
    assert all("cannot be trained" in each and "rocflow solve" in each for each in refusals)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")
def test_a_server_checks_and_solves_as_this_process_does(server):
    checked = schemas.Checked.model_validate(server.http.post("/v1/check", json=SPEC).json())
    assert checked.grid_error and np.ravel(checked.bounds["ball"]) == pytest.approx(
        [0.55, 0.25, 0.35, 1.05, 0.75, 0.85]
    )
    default = server.http.post("/v1/solve", json={"flow": FLOW, "parameters": {"U": 1}}).json()
    assert np.shape(schemas.Answer.model_validate(default).frames[0].w) == (16, 20)
    for options in ({}, {"slice": "behind"}, {"slice": {"z": 0.6}}):
        here, there = (each.solve(SPEC, **options).to_xarray() for each in (python, python.connect(server.url)))
        xr.testing.assert_allclose(here, there, atol=1e-6)


def test_a_bar_hears_the_solver_and_the_compiler():
    heard = []
    with showing_stages(lambda: nullcontext(lambda _, stage: heard.append(stage))):
        numba.njit(lambda: 1)()
        report("step 1")
    report("step 2")
    assert heard == ["Compiling the solver, which is needed only once", "step 1"]
