"""A real flow with a solid, heat, a moving stretched grid and quantities, through each way in and each reader."""

import io
import json

import meshio
import numpy as np
import pandas as pd
import pytest
import umbridge
import xarray as xr
from PIL import Image
from vtkmodules.vtkIOLegacy import vtkDataSetReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from rocflow.app.spec_text.writer import spec_as_toml
from tests.support import SPECS

AT, OTHER = {"Re": 12.0, "r": 0.28}, {"Re": 7.0, "r": 0.21}
POINTS = [[2.0, 0.7], [1.0, 0.7]]  # the second is in the rod
NUMBERS = {"outputs": ["probes", "surfaces", "quantities"], "points": POINTS, "uncertainty": True, "gradient": True}
SOLVERS = pytest.mark.parametrize("solver", ["rom", "fom"])


def file_of(server, form, **body):
    return server.query("heated", {"format": form}, parameters=AT, **body).raise_for_status().content


def frame_of(server, parameters=AT, **body):
    return server.answer("heated", parameters=parameters, **body)["frames"][0]


@pytest.fixture(scope="module")
def flow(server):
    """The default outputs and the grid's edges, as arrays; and `solid`, the cells whose centre is in the rod."""
    grid = server.answer("heated", parameters=AT, outputs=["p"], layout="staggered")["grid"]
    frame, (x, y) = frame_of(server), np.meshgrid(grid["x"], grid["y"])
    fields = {name: np.array(frame[name], dtype=float) for name in "uvpT"}
    return grid | fields | frame["quantities"] | {"solid": np.hypot(x - 1, y - 0.7) < AT["r"]}


def test_fields_are_null_just_inside_the_solid_and_the_grid_is_stretched(flow):
    for name in "uvpT":
        np.testing.assert_array_equal(np.isnan(flow[name]), flow["solid"])
    assert flow["solid"].sum() > 20 and np.diff(flow["x_nodes"]).max() > 2 * np.diff(flow["x_nodes"]).min()


def test_vtu(server, flow, tmp_path):
    (path := tmp_path / "flow.vtu").write_bytes(file_of(server, "vtu"))
    grid, mesh = vtkXMLUnstructuredGridReader(file_name=str(path))(), meshio.read(path)
    assert grid.GetBounds() == (0, 4, 0, 1.5, 0, 0) and grid.GetCellData().GetVectors().GetName() == "velocity"
    np.testing.assert_array_equal(mesh.cell_data["T"][0], flow["T"][~flow["solid"]])
    np.testing.assert_allclose(np.unique(mesh.points[:, 0]), flow["x_nodes"], atol=1e-11)


def test_vtk(server, flow, tmp_path):
    (path := tmp_path / "flow.vtk").write_bytes(file_of(server, "vtk"))
    grid, mesh = vtkDataSetReader(file_name=str(path))(), meshio.read(path)
    assert [not grid.IsPointVisible(k) for k in range(flow["solid"].size)] == flow["solid"].ravel().tolist()
    np.testing.assert_array_equal(mesh.point_data["T"], flow["T"].ravel())
    np.testing.assert_array_equal(np.unique(mesh.points[:, 1]), flow["y"])


def test_netcdf_npz_and_csv(server, flow):
    data, arrays = xr.open_dataset(io.BytesIO(file_of(server, "netcdf"))), np.load(io.BytesIO(file_of(server, "npz")))
    table = pd.read_csv(io.BytesIO(file_of(server, "csv")))
    for name in "uvpT":
        for found in (data[name], arrays[name][0], table.pivot(index="y", columns="x", values=name)):
            np.testing.assert_allclose(found, flow[name], atol=1e-14)
    assert data.power == arrays["power"][0] == flow["power"] == pytest.approx(table.power[0])
    np.testing.assert_allclose(data.x_bounds[:, 1], flow["x_nodes"][1:], atol=1e-11)
    np.testing.assert_allclose(np.hypot(*(data.solid_rod.values - [1, 0.7]).T), AT["r"])
    assert data.stable == 1 and 0 < data.error_estimate_temperature < data.grid_error_temperature < 0.05


@pytest.mark.parametrize("options", [{"layout": "staggered"}, {"resolution": [50, 19]}], ids=str)
def test_other_layouts(server, options):
    body = options | {"outputs": ["u", "v", "p", "T", "psi", "vorticity"]}
    frame, data = frame_of(server, **body), xr.open_dataset(io.BytesIO(file_of(server, "netcdf", **body)))
    for name in body["outputs"]:
        np.testing.assert_array_equal(data[name], np.array(frame[name], dtype=float))
        x, y = np.meshgrid(*(data[axis] for axis in data[name].dims[::-1]))
        inside = np.hypot(x - 1, y - 0.7) < AT["r"] * (1 - 1e-6)
        np.testing.assert_array_equal(data[name].isnull(), inside & (name != "psi"))


def test_png_draws_the_rod_at_its_size(server):
    image = Image.open(io.BytesIO(file_of(server, "png")))
    pixels = np.array(image.convert("RGB"), dtype=int)
    dark = (pixels.max(axis=-1) < 60).sum(axis=0)
    left, *_, right = np.flatnonzero(dark > 0.95 * dark.max())  # the frame's two sides
    area = (pixels == 199).all(axis=-1).sum() * (4 / (right - left)) ** 2
    assert area == pytest.approx(np.pi * AT["r"] ** 2, rel=0.1)
    assert json.loads(image.info["Description"])["parameters"] == AT


@SOLVERS
def test_numbers_keep_their_error_bars_and_gradients_in_files(server, solver):
    body = NUMBERS | {"solver": solver}
    frame, data = frame_of(server, **body), xr.open_dataset(io.BytesIO(file_of(server, "netcdf", **body)))
    table = pd.read_csv(io.BytesIO(file_of(server, "csv", **body)))
    for prefix, part in {
        "": frame,
        "uncertainty_": frame["uncertainty"],
        "gradient_r_": frame["gradient"]["r"],
    }.items():
        assert data[f"{prefix}drag"] == part["quantities"]["drag"] == pytest.approx(table[f"{prefix}drag"][0])
        assert data[f"{prefix}right_mean_T"] == part["surfaces"]["right"]["mean_T"]
        for found in (data[f"{prefix}probes_T"], table[f"{prefix}T"]):
            np.testing.assert_allclose(found, [part["probes"]["T"][0], np.nan])
    assert "points[1] is inside a solid" in table.warnings[0]


def test_a_batch_gives_each_item_its_own_grid_and_error_bars(server, flow):
    def batch(form, **body):
        body |= {"parameters": [OTHER, {"Re": 12, "r": 0.5}, AT]}
        reply = server.http.post("/v1/models/heated/batch", json=body, params={"format": form})
        return io.BytesIO(reply.raise_for_status().content)

    arrays = np.load(batch("npz"))
    np.testing.assert_array_equal(arrays["T"][2, 0], flow["T"])
    assert arrays["x"][2].tolist() == flow["x"] != arrays["x"][0].tolist() and "r=0.5 is outside" in arrays["error"][1]
    table, arrays = pd.read_csv(batch("csv", **NUMBERS)), np.load(batch("npz", **NUMBERS))
    for k, parameters in ((0, OTHER), (2, AT)):
        frame = frame_of(server, parameters, **NUMBERS)
        for key in ("uncertainty", "extrapolated"):
            expected = pytest.approx(frame[key]["quantities"]["power"])
            assert table[f"{key}_power"][k] == expected and arrays[f"{key}_power"][k, 0] == expected
    assert np.isnan(table.drag[1]) and pd.read_csv(batch("csv")).drag[2] == pytest.approx(flow["drag"])


@pytest.mark.parametrize("prefix", ["/umbridge", ""])
def test_umbridge_gives_quantities_and_their_gradients(server, prefix):
    model, config = umbridge.HTTPModel(server.url + prefix, "heated"), {"outputs": ["quantities"]}
    frame, at = frame_of(server, **NUMBERS), [list(AT.values())]
    assert model.get_output_sizes(config) == [3] and model(at, config) == [list(frame["quantities"].values())]
    slopes = [frame["gradient"][name]["quantities"]["power"] for name in AT]
    assert model.gradient(0, 0, at, [0, 1, 0], config) == pytest.approx(slopes)
    assert model(at, {"points": POINTS[:1]}) == [[frame["probes"][name][0] for name in "uvpT"]]
    with pytest.raises(Exception, match="inside a solid"):
        model(at, {"points": POINTS})


def test_the_check_gives_the_grid_and_its_error_at_the_centre(server):
    text = spec_as_toml(SPECS["heated"])
    found = server.http.post("/v1/check", json={"text": text}).raise_for_status().json()
    solved = server.answer("heated", parameters=found["parameters"], solver="fom", layout="staggered")
    assert found["warnings"] == [] and found["stable"] is True and found["parameters"]["r"] == pytest.approx(0.25)
    assert found["grid_error"] == pytest.approx(solved["grid_error"])
    assert (found["grid"], found["solids"]) == (solved["grid"], solved["solids"])
    quick = server.http.post("/v1/check?checks=false", json=SPECS["heated"].model_dump()).json()
    assert quick["grid_error"] is None and quick["grid"] == found["grid"]


@pytest.mark.parametrize(
    ("old", "new", "line_of", "cause"),
    [
        ("max = 0.3", "max = 0.9", "solids.rod", "would work"),
        ("rod.heat_flow", "rod.heatflow", "power =", "did you mean 'rod.heat_flow'"),
        ('T = "0", ', "", "walls.left", "lets fluid in, but has no T"),
    ],
)
def test_the_check_refuses_at_the_line(server, old, new, line_of, cause):
    text = spec_as_toml(SPECS["heated"]).replace(old, new).replace("[training]", '[training]\nmethod = "r2-roc"')
    reply = server.http.post("/v1/check", json={"text": text})
    assert reply.status_code == 422 and cause in reply.json()["detail"]
    assert text.splitlines()[reply.json()["line"] - 1].startswith(line_of)
