"""`solve`, `show`, `delete` and `--version`, here and on a server."""

import json
import os
import pty
import subprocess
import sys
import tomllib
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from PIL import Image
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from rocflow.app.presets import presets
from rocflow.app.spec_text.writer import spec_as_toml
from rocflow.models_store.store import Store
from rocflow.solver.flow.spec import Spec
from tests.support import ROCFLOW, ROOT, SPECS, Server, environment, publish

FLOW = '[flow]\ngrid = [14, 12]\nwalls.top = { u = "1 + nu * x" }\n'
UNSTEADY = FLOW + "time = { step = 0.01, end = 3 }\n"


def series(path):
    """Each frame's time by the collection, its time by VTK's reader, and its u."""
    for entry in ElementTree.parse(path).findall("Collection/DataSet"):
        reader = vtkXMLUnstructuredGridReader(file_name=entry.get("file"))
        assert reader().GetBounds() == (0, 1, 0, 1, 0, 0)
        (t,) = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
        yield float(entry.get("timestep")), t, meshio.read(entry.get("file")).cell_data["u"][0]


def test_a_file_with_only_a_flow_gives_a_picture_and_needs_no_store(rocflow, where, home):
    Path("my flow.toml").write_text(FLOW)
    assert rocflow("solve", "my flow.toml", "re=50", "ν=1", "-o", "flow.png", *where, home=home).returncode == 0
    about = json.loads(Image.open("flow.png").info["Description"])
    assert (about["solver"], about["parameters"]) == ("fom", {"Re": 50, "nu": 1}) and not home.exists()


def test_a_series_has_the_times_that_are_asked_for(rocflow, server, where):
    Path("flow.toml").write_text(UNSTEADY)
    rocflow("solve", "flow.toml", "Re=120", "nu=0.4", "--time", "2", "0.1:0.3:0.1", "-o", "flow.pvd", *where)
    frames = server.answer("unsteady", solver="fom", times=[0.1, 0.2, 0.3, 2])["frames"]
    for (listed, read, u), frame in zip(series("flow.pvd"), frames, strict=True):
        assert listed == read == frame["t"]
        np.testing.assert_allclose(u, np.ravel(frame["u"]), atol=1e-12)


def test_a_series_without_times_spans_the_flow(rocflow):
    rocflow("query", "unsteady", "Re=120", "nu=0.4", "-o", "flow.pvd")
    assert [t for _, t, _ in series("flow.pvd")] == pytest.approx(np.linspace(0, 3, 51))


def test_fixed_parameters_are_defaults_and_a_range_needs_a_value(rocflow, where):
    Path("flow.toml").write_text(FLOW + "[parameters]\nRe = { min = 10, max = 30 }\nnu = 0.5\n")

    def solved(*words):
        return rocflow("solve", "flow.toml", *words, *where)

    assert json.loads(solved("Re=99").stdout)["parameters"] == {"Re": 99, "nu": 0.5}
    assert json.loads(solved("NU=2", "Re=9").stdout)["parameters"] == {"Re": 9, "nu": 2}
    assert "'Re' needs a value; add Re=20" in solved().stderr


@pytest.mark.parametrize(
    ("text", "words", "cause"),
    [
        (FLOW, ["Re=1"], "'nu' needs a value"),
        (FLOW.replace("1 +", "1 /"), ["Re=1", "nu=0"], "flow.json, line 3: flow.walls.top.u is not finite"),
        ("times = [1]\n" + FLOW, ["Re=1", "nu=0"], "line 1: times is not a known key"),
        (FLOW, ["Re=1", "nu=0", "-o", "flow.json"], "would overwrite the spec"),
        (FLOW, ["Re=1", "nu=0", "-o", "no/flow.png"], "there is no folder"),
        (UNSTEADY, ["Re=1", "nu=0", "--time", "1:0:1"], "FROM:TO:STEP"),
    ],
    ids=range(6),
)
def test_solve_names_what_is_wrong(rocflow, text, words, cause):
    Path("flow.json").write_text(text)
    result = rocflow("solve", "flow.json", *words)
    assert result.returncode == 1 and cause in result.stderr


def test_show_prints_a_spec_that_can_be_trained(rocflow, server, where):
    shown, info = rocflow("show", "poor", *where).stdout, server.http.get("/v1/models/poor").json()
    assert Spec(**tomllib.loads(shown)) == SPECS["poor"]
    assert f"velocity {info['validation']['velocity']:.1e}" in shown and "Versions: 1." in shown
    assert json.loads(rocflow("show", "poor@1", "--json", *where).stdout) == info
    assert Spec(**tomllib.loads(rocflow("show", "stokes", *where).stdout)) == presets()["stokes"]
    assert "did you mean 'poor'" in rocflow("show", "por", *where).stderr


def test_every_preset_is_shown_as_it_is():
    assert {name: Spec(**tomllib.loads(spec_as_toml(spec))) for name, spec in presets().items()} == presets()


def test_delete_takes_a_version_or_all_of_them(rocflow, home):
    publish(store := Store(home), "tiny", "tiny", "tiny")
    assert rocflow("delete", "tiny@2", home=home).returncode == 0 and store.models.catalogue() == {"tiny": [1, 3]}
    with Server(home) as server:
        assert rocflow("delete", "tiny", "--server", server.url).returncode == 0 and store.models.catalogue() == {}
        assert "no model named 'tiny'" in rocflow("delete", "tiny", "--server", server.url).stderr


def test_version(rocflow):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert rocflow("--version").stdout == f"rocflow {version}\n"


def test_a_solve_shows_a_bar_on_a_terminal(home, tmp_path):
    (tmp_path / "flow.toml").write_text(FLOW)
    ours, theirs = pty.openpty()
    command = [*ROCFLOW, "solve", tmp_path / "flow.toml", "Re=10", "nu=0"]
    with subprocess.Popen(
        command, env=environment(home) | {"TERM": "xterm"}, stdout=subprocess.PIPE, stderr=theirs
    ) as child:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how a terminal says that its other end is closed
            while piece := os.read(ours, 4096):
                shown += piece
        os.close(ours)
        assert json.load(child.stdout)["solver"] == "fom" and b"Solving" in shown


def test_a_local_query_loads_none_of_the_servers_libraries(served_home):
    command = [sys.executable, "-X", "importtime", *ROCFLOW[1:], "query", "cavity", "Re=99", "nu=0.3"]
    result = subprocess.run(command, env=environment(served_home), capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "numpy" in loaded and not loaded & {"fastapi", "starlette", "httpx", "rich", "dbos", "matplotlib"}
