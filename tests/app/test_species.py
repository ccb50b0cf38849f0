"""Species in queries, formats, commands and Python. α_s is 2 in the fluid and 3 in the gel; A decays, outside it."""

import io
import json

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOLegacy import vtkDataSetReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import rocflow as library
from rocflow.app.api.schemas import Answer
from rocflow.app.formats import JSON, png_format
from rocflow.app.limits import admit_flow, admit_full_solves, room_for
from rocflow.app.query.plan import make_plan
from rocflow.app.query.schemas import Query
from rocflow.app.settings import Settings
from rocflow.app.validation import validate
from rocflow.models_store.cache import ModelCache
from rocflow.models_store.store import Store
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.description import Flow
from rocflow.solver.post.numbers import Wanted
from tests.support import SPECS, assert_bulk_is_as_alone, spec

AT, POINTS = {"A_0": 1.0}, [[1.5, 0.5], [0.75, 0.25]]  # in the fluid, and in the gel
FLOW = SPECS["reacting"].flow
GROUPS = ["velocity", "pressure", "A", "α_s"]
pytestmark = pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")


@pytest.fixture(scope="module")
def served_home(reacting_home):
    return reacting_home


@pytest.fixture(scope="module")
def server(reacting_server):
    return reacting_server


def asked(server, form="json", route="query", parameters=AT, **body):
    reply = server.http.post(f"/v1/models/reacting/{route}?format={form}", json={"parameters": parameters} | body)
    assert reply.status_code == 200, reply.text
    return reply


@pytest.fixture(scope="module")
def plain(server):
    """The default answer, and its field A."""
    answer = asked(server).json()
    return answer, np.array(answer["frames"][0]["A"], dtype=float)


def test_species_are_default_outputs_with_values_in_the_solids_that_they_permeate(plain):
    answer, field = plain
    x, y = np.meshgrid(answer["grid"]["x"], answer["grid"]["y"])
    in_gel = (x > 0.5) & (x < 1) & (y < 0.5)
    np.testing.assert_allclose(answer["frames"][0]["α_s"], 2 + in_gel, rtol=1e-3)
    np.testing.assert_array_equal(np.isnan(field), in_gel)
    assert (answer["permeable"], [*answer["error_estimate"]]) == ({"α_s": ["gel"]}, GROUPS)


def test_the_documented_answer_has_room_for_species(server):
    outputs = ["A", "probes", "surfaces", "balances", "profiles"]
    reply = asked(server, outputs=outputs, points=POINTS, along=["gel", "cut"], gradient=True, uncertainty=True)
    (frame,) = Answer.model_validate_json(reply.content).frames
    assert frame.probes.α_s == pytest.approx([2, 3], rel=1e-3)
    assert frame.gradient["A_0"].probes.A[0] < 0 < frame.uncertainty.probes.A[0]


def test_a_misspelt_species_gets_its_spelling(server):
    reply = server.query("reacting", parameters=AT, outputs=["u", "αs"])
    assert reply.json()["detail"] == "outputs[1] is 'αs', which is no output; did you mean 'α_s'?"


@pytest.mark.parametrize("layout", ["centers", "staggered"])
def test_arrays_have_each_species_at_the_centres_and_along_places(server, plain, layout):
    body = {"outputs": ["u", "A", "profiles"], "along": ["gel", "cut"], "layout": layout}
    arrays, reply = np.load(io.BytesIO(asked(server, "npz", **body).content)), asked(server, "netcdf", **body)
    assert [*json.loads(reply.headers["Rocflow-Trust"])["grid_error"]] == GROUPS == [*arrays["error_estimate_names"]]
    np.testing.assert_array_equal(arrays["A"][0], plain[1])
    np.testing.assert_allclose(arrays["profile_cut_α_s"], 2, rtol=1e-3)
    with netCDF4.Dataset("answer", memory=reply.content) as file:
        np.testing.assert_array_equal(file["A"][:].filled(np.nan), plain[1])
        assert file["A"].dimensions == ("y", "x")
        assert file["profile_gel__u03b1_s"].dimensions == file["profile_gel_A"].dimensions == ("along_gel",)
        assert file["profile_cut_A"].dimensions == ("along_cut",)


@pytest.mark.parametrize("form", ["vtk", "vtu"])
def test_vtk_keeps_the_cells_that_a_species_permeates(server, plain, tmp_path, form):
    (path := tmp_path / f"answer.{form}").write_bytes(asked(server, form).content)
    reader = vtkDataSetReader() if form == "vtk" else vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    data = reader.GetOutput().GetPointData() if form == "vtk" else reader.GetOutput().GetCellData()
    for name in FLOW.species:
        expected = np.array(plain[0]["frames"][0][name], dtype=float).ravel()
        np.testing.assert_array_equal(vtk_to_numpy(data.GetArray(name)), expected)


def test_a_batch_names_each_species_errors_and_keeps_its_probes_apart(server):
    body = {"route": "batch", "parameters": [AT, {"A_0": 9}], "points": POINTS, "outputs": ["probes", "quantities"]}
    answer = asked(server, **body).json()["results"][0]
    (frame,) = answer["frames"]
    data = xr.load_dataset(io.BytesIO(asked(server, "netcdf", **body).content))
    assert data["error_estimate_A"][0] == answer["error_estimate"]["A"]
    assert "grid_error_temperature" not in data
    table = pd.read_csv(io.BytesIO(asked(server, "csv", **body).content))
    header, *rows = openpyxl.load_workbook(io.BytesIO(asked(server, "xlsx", **body).content)).active.values
    for each in (table, pd.DataFrame(rows, columns=header)):
        assert each["parameter_A_0"].tolist() == [1, 9]
        assert each["A_0"].tolist() == pytest.approx([frame["probes"]["A"][0], np.nan], nan_ok=True)
        assert each["A_1"].isna().all()
        assert each["quantity_A_1"][0] == pytest.approx(frame["quantities"]["A_1"])
        assert each["grid_error_A"][0] == pytest.approx(answer["grid_error"]["A"])


def test_a_batch_in_bulk_is_as_its_sets_alone(served_home):
    assert_bulk_is_as_alone(ModelCache(Store(served_home).models, 2**30).get("reacting"), POINTS)


def test_um_bridge_gives_the_species_after_the_flow(server):
    body = {"name": "reacting", "input": [[1.0]], "config": {"points": POINTS[:1]}}
    (output,) = server.http.post("/umbridge/Evaluate", json=body).json()["output"]
    probes = asked(server, points=POINTS[:1]).json()["frames"][0]["probes"]
    assert output == pytest.approx([probes[name][0] for name in ("u", "v", "p", "A", "α_s")])
    assert server.http.post("/umbridge/OutputSizes", json=body).json()["outputSizes"] == [5]


def test_a_picture_shows_a_species_inside_only_the_solids_that_it_permeates(plain):
    answer = plain[0] | {"grid": {axis: np.array(lines) for axis, lines in plain[0]["grid"].items()}}
    for name, is_filled in (("A", True), ("α_s", False)):
        axes = png_format.draw(answer, Wanted((name,)), Figure).axes[0]
        assert any(patch.get_fill() for patch in axes.patches) == is_filled
    assert axes.images[0].get_clim() == pytest.approx((2, 3), rel=1e-3)


def test_the_commands_give_the_errors_of_species(rocflow, tmp_path):
    assert rocflow("show", "reacting").stdout.count(", α_s ") == 2
    (tmp_path / "sets.csv").write_text("A_0\n1\n9\n")
    done = rocflow("query", "reacting", "--table", "sets.csv", "--point", "1.5,0.5")
    assert "% in A (line 2)" in " ".join(done.stderr.split())
    assert pd.read_csv(io.StringIO(done.stdout))["parameter_A_0"].tolist() == [1, 9]


def test_python_has_species_in_its_tables_and_plots(server, plain):
    model = library.connect(server.url).load("reacting")
    answer = model.query(AT, along=["cut"])
    np.testing.assert_array_equal(answer.to_xarray()["A"], plain[1])
    assert answer.to_xarray()["profile_cut_A"].dims == ("along_cut",)
    np.testing.assert_array_equal(answer.to_pandas()["A"], plain[1].ravel())
    assert answer.plot("A").axes[0].images[0].get_clim() == (np.nanmin(plain[1]), np.nanmax(plain[1]))
    with pytest.raises(InvalidInputError, match="Ask for the field in outputs"):
        model.query(AT, outputs=["u"]).plot("A")


@pytest.mark.parametrize("name", ["item", "psi_min", "probes_u", "velocity_0", "top_force_x", "flow_A", "solid_rod"])
def test_a_species_cannot_take_a_name_that_files_use(name):
    with pytest.raises(InvalidInputError, match="give the species another name"):
        validate(Flow, {"species": {name: {"diffusivity": 1}}})


def test_limits_count_the_species():
    walls = {"top": {"u": 1, "species": dict.fromkeys("ABC", 1)}}
    reacting = spec(walls=walls, species={name: {"diffusivity": 1} for name in "ABC"}).flow
    checks = [
        lambda flow: admit_flow(Settings(max_cells=639), flow),
        lambda flow: admit_full_solves(Settings(max_solve_work=639), flow, None, 1),
        lambda flow: make_plan(Query(outputs=["surfaces"]), flow, None, JSON, Settings(max_values=50)),
        lambda flow: make_plan(Query(outputs=["vortices"]), flow, None, JSON, Settings(max_values=500)),
    ]
    for check in checks:
        check(spec().flow)
        with pytest.raises(InvalidInputError, match="over the limit"):
            check(reacting)
    assert room_for(Settings(max_cells=1000), reacting)[0] == 500
