"""The command line on real flows with solids, heat and quantities."""

import json
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from tests.support import SPECS

TIME_STEPS = vtkStreamingDemandDrivenPipeline.TIME_STEPS()
FLOW = """[flow]
size = [4, 1.5]
grid = [32, 20]
viscosity = 0.1
heat = { diffusivity = 0.1 }
walls.left = { u = 1, T = 0 }
walls.right = "outflow"
solids.rod = { shape = "circle", center = [1, 0.7], radius = 0.25, T = 1 }
"""


def test_a_flow_with_no_parameters_gives_a_picture(rocflow, where):
    Path("rod.toml").write_text(FLOW)
    result = rocflow("solve", "rod.toml", "-o", "rod.png", *where)
    assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr
    image = Image.open("rod.png")
    about = json.loads(image.info["Description"])
    assert about["parameters"] == {} and 0 < about["grid_error"]["temperature"] < 0.05
    assert (np.array(image.convert("RGB")) == 199).all(axis=-1).sum() > 1000  # the rod


def test_a_series_shows_the_rod_warming_the_stream(rocflow, where):
    Path("rod.toml").write_text(FLOW + "time = { step = 0.05, end = 1, order = 2 }\n")
    result = rocflow("solve", "rod.toml", "--time", "0.2:1:0.4", "-o", "rod.pvd", *where)
    assert result.returncode == 0, result.stderr
    times, warmth = [], []
    for entry in ElementTree.parse("rod.pvd").findall("Collection/DataSet"):
        reader, mesh = vtkXMLUnstructuredGridReader(file_name=entry.get("file")), meshio.read(entry.get("file"))
        assert reader().GetBounds() == (0, 4, 0, 1.5, 0, 0)
        times += [float(entry.get("timestep")), *reader.GetOutputInformation(0).Get(TIME_STEPS)]
        centres = mesh.points[mesh.cells_dict["quad"]].mean(axis=1)
        assert np.hypot(centres[:, 0] - 1, centres[:, 1] - 0.7).min() > 0.25
        warmth.append(mesh.cell_data["T"][0].mean())
    assert times == [0.2, 0.2, 0.6, 0.6, 1, 1] and 0 < warmth[0] < warmth[1] < warmth[2] < 1


@pytest.mark.parametrize("command", ["query", "solve"])
def test_a_table_gives_quantities_with_error_bars(rocflow, server, where, command):
    Path("heated.toml").write_text(rocflow("show", "heated").stdout)
    Path("runs.csv").write_text("run,Re,r\nthin,7,0.21\nthick,12,0.28\nbad,12,-1\n")
    subject = "heated" if command == "query" else "heated.toml"
    result = rocflow(command, subject, "--table", "runs.csv", "--uncertainty", "-o", "out.csv", *where)
    table = pd.read_csv("out.csv", index_col="run")
    assert result.returncode == 1 and table.error.notna().tolist() == [False, False, True]
    body = {"parameters": {"Re": 12, "r": 0.28}, "outputs": ["quantities"], "uncertainty": True}
    own = SPECS["heated"].model_dump(include={"flow", "quantities"})
    answer = (
        server.answer("heated", **body) if command == "query" else server.http.post("/v1/solve", json=body | own).json()
    )
    (frame,) = answer["frames"]
    assert table.power["thick"] == pytest.approx(frame["quantities"]["power"])
    for key in ("uncertainty", "extrapolated"):
        assert table[f"{key}_power"]["thick"] == pytest.approx(frame[key]["quantities"]["power"])
    assert np.isnan(table.T_3["thick"]) and 0 < table.T_4["thick"] < 1  # the fourth probe is in the rod


@pytest.mark.parametrize("suffix", ["json", "npz", "nc", "vtk", "vtu", "csv", "png"])
def test_a_file_and_its_grid_error_are_the_same_from_here_and_from_a_server(rocflow, server, suffix):
    said = []
    for name, where in {"here": [], "there": ["--server", server.url]}.items():
        result = rocflow("query", "heated", "Re=12", "r=0.28", "-o", f"{name}.{suffix}", *where)
        assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr
        said.append(result.stderr.splitlines()[0])
    assert said[0] == said[1] and said[0].startswith("Grid error") and "model error" in said[0]
    if suffix == "npz":  # an archive has the time of its writing
        np.testing.assert_equal(dict(np.load("here.npz")), dict(np.load("there.npz")))
    else:
        assert Path(f"here.{suffix}").read_bytes() == Path(f"there.{suffix}").read_bytes()


def test_train_check_gives_the_grids_error_in_each_field(rocflow, home):
    Path("rod.toml").write_text(FLOW)
    result = rocflow("train", "rod.toml", "--check", home=home)
    assert "is valid" in result.stdout and "% in temperature" in result.stdout and not home.exists()
