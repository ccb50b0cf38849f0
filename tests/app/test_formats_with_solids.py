"""Each format's real readers, on answers with solids, heat and a stretched grid whose every value is known."""

import io
import json
from xml.etree import ElementTree

import meshio
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOLegacy import vtkDataSetReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from rocflow.app.formats import FORMATS, vtu_format
from rocflow.solver.post.numbers import Wanted

X_EDGES, Y_EDGES = 8 * np.linspace(0, 1, 41) ** 1.7, 2 * np.linspace(0, 1, 25) ** 0.8
X, Y = np.meshgrid((X_EDGES[1:] + X_EDGES[:-1]) / 2, (Y_EDGES[1:] + Y_EDGES[:-1]) / 2)
SOLID = (np.hypot(X - 2, Y - 1) < 0.5) | (X > 7)
POINTS = np.array([[5.0, 1.0], [2.0, 1.0]])


def numbers(scale):
    return {
        "probes": {name: np.array([scale, np.nan]) for name in "uvpT"},
        "summary": {"psi_min": scale},
        "surfaces": {"rod": {"force_x": 2 * scale}},
        "quantities": dict.fromkeys(("drag", "u", "file", "time", "Re", "rod_force_x", "my_probes_1"), 3 * scale),
    }


def answer_of(times=(None,), corners=64):
    def frame(t):
        fields = {"u": X + (t or 0), "v": Y, "p": X * Y, "T": X / 8}
        own = {name: np.where(SOLID, np.nan, values) for name, values in fields.items()} | {"t": t, "psi": Y}
        more = {"gradient": {"Re": numbers(10.0)}, "uncertainty": numbers(0.5), "extrapolated": numbers(1.5)}
        return own | numbers(1.0) | more

    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return {
        **{"model": "rod", "version": 2, "solver": "rom", "parameters": {"Re": 20.0}, "warnings": ["Größe"]},
        "error_estimate": {"velocity": 1e-5, "pressure": 2e-5, "temperature": 3e-5},
        "grid_error": {"velocity": 0.01, "pressure": 0.02, "temperature": 0.03},
        "stable": False,
        "grid": {"x": X[0], "y": Y[:, 0]},
        "solids": {
            "rod": np.column_stack([2 + np.cos(angles) / 2, 1 + np.sin(angles) / 2]),
            "duct": np.array([[-1.0, -1], [7, -1], [7, 3], [-1, 3]]),
        },
        "outside": ["duct"],
        "frames": [frame(t) for t in times],
    }


def written(form, answer, *outputs):
    return FORMATS[form].write(answer, Wanted(outputs or ("u", "v", "p", "T"), POINTS))


def saved(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)
    return str(path)


FLAT = {"rod_force_x": 2, "drag": 3, "my_probes_1": 3, "uncertainty_drag": 1.5, "extrapolated_rod_force_x": 3}
FLAT |= {f"quantity_{name}": 3 for name in ("u", "file", "time", "Re", "rod_force_x")}


def test_vtk_opens_in_both_readers_with_its_solids_hidden(tmp_path):
    path = saved(tmp_path / "flow.vtk", written("vtk", answer := answer_of()))
    grid = vtkDataSetReader(file_name=path)()
    assert grid.GetPointData().GetVectors().GetName() == "velocity"
    assert [not grid.IsPointVisible(k) for k in range(X.size)] == SOLID.ravel().tolist()
    notes = grid.GetFieldData()
    assert json.loads(notes.GetAbstractArray("about").GetValue(0)).items() <= answer.items()
    assert notes.GetAbstractArray("model").GetValue(0) == "rod"
    assert notes.GetArray("grid_error_temperature").GetValue(0) == 0.03
    mesh = meshio.read(path)
    np.testing.assert_array_equal(mesh.points[:, 0], X.ravel())
    np.testing.assert_array_equal(mesh.point_data["T"], answer["frames"][0]["T"].ravel())
    np.testing.assert_array_equal(mesh.point_data["velocity"][:, 1], answer["frames"][0]["v"].ravel())


def test_vtu_has_the_fluid_from_wall_to_wall(tmp_path):
    path = saved(tmp_path / "flow.vtu", written("vtu", answer := answer_of()))
    grid = vtkXMLUnstructuredGridReader(file_name=path)()
    assert grid.GetBounds() == (0, 8, 0, 2, 0, 0)
    np.testing.assert_array_equal(vtk_to_numpy(grid.GetCellData().GetVectors())[:, 0], X[~SOLID])
    mesh = meshio.read(path)
    corners = mesh.points[mesh.cells_dict["quad"]]
    np.testing.assert_allclose(corners.mean(axis=1), mesh.cell_data["velocity"][0], atol=1e-11)  # here u = x, v = y
    assert (np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 1])[:, 2] > 0).all()
    assert json.loads(mesh.field_data["about"].tobytes()).items() <= answer.items()
    only_psi = meshio.read(saved(tmp_path / "psi.vtu", written("vtu", answer_of(corners=2000), "psi")))
    np.testing.assert_array_equal(only_psi.cell_data["psi"][0], Y[~SOLID])


def test_a_series_has_its_real_times_in_order(tmp_path):
    for name, content in vtu_format.write_series(answer_of([2, 0, 0.1 + 0.2, 2]), Wanted(("u", "v")), "a&b.pvd"):
        saved(tmp_path / name, content)
    entries = ElementTree.parse(tmp_path / "a&b.pvd").findall("Collection/DataSet")
    assert [float(each.get("timestep")) for each in entries] == [0, 0.1 + 0.2, 2]
    for each in entries:
        reader, t = (
            vtkXMLUnstructuredGridReader(file_name=str(tmp_path / each.get("file"))),
            float(each.get("timestep")),
        )
        np.testing.assert_array_equal(vtk_to_numpy(reader().GetCellData().GetArray("u")), X[~SOLID] + t)
        assert reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()) == (t,)


def test_netcdf_follows_the_cf_conventions(tmp_path):
    path = saved(tmp_path / "flow.nc", written("netcdf", answer := answer_of([1.0, 2.0])))
    with netCDF4.Dataset(path) as file:
        assert file.Conventions == "CF-1.8" and file["T"].dimensions == ("time", "y", "x")
        np.testing.assert_array_equal(file["T"][1].mask, SOLID)
        np.testing.assert_allclose(file[file["x"].bounds][:, 1], X_EDGES[1:], atol=1e-11)
        assert all(each.long_name and each.units for name, each in file.variables.items() if "bounds" not in name)
    with xr.open_dataset(path) as data:
        np.testing.assert_array_equal(data.u.sel(time=2), answer["frames"][1]["u"])
        np.testing.assert_array_equal(data.solid_rod, answer["solids"]["rod"])
        assert {name: data[name][0] for name in FLAT} == FLAT and data.solid_duct.solid == "outside"
        assert data.extrapolated_probes_T.probe_x.values.tolist() == [5, 2]
        assert (data.grid_error_temperature, data.stable) == (0.03, 0)


def test_csv_leaves_solids_empty():
    content = written("csv", answer := answer_of())
    table = pd.read_csv(io.BytesIO(content))
    np.testing.assert_array_equal(table.pivot(index="y", columns="x", values="T"), answer["frames"][0]["T"])
    assert b"nan" not in content and table.iloc[0][[*FLAT]].to_dict() == FLAT and table.Re[0] == 20
    grid_errors = [f"grid_error_{key}" for key in answer["grid_error"]]
    assert table.columns[-6:].tolist() == ["warnings", *grid_errors, "stable", "reynolds"]
    probes = pd.read_csv(io.BytesIO(written("csv", answer, "probes")))
    assert probes.uncertainty_T[0] == 0.5 and np.isnan(probes.u[1]) and probes.gradient_Re_quantity_u[0] == 30


def test_npz_and_batches_give_each_item_its_own_shape():
    arrays = np.load(io.BytesIO(written("npz", answer := answer_of())))
    assert {name: arrays[name].item() for name in FLAT} == FLAT and arrays["outside"].tolist() == ["duct"]
    assert arrays["grid_error"].tolist() == [0.01, 0.02, 0.03] and arrays["stable"] == 0
    other = answer_of(corners=8) | {"grid": {"x": 2 * X[0], "y": Y[:, 0]}, "error_estimate": None, "stable": None}
    results = [other, {"error": {"detail": "=no"}}, answer]
    arrays = np.load(io.BytesIO(FORMATS["npz"].write_batch(results, Wanted(("T",)))))
    np.testing.assert_array_equal(arrays["x"], [2 * X[0], np.nan * X[0], X[0]])
    np.testing.assert_array_equal(arrays["error_estimate"][:, 2], [np.nan, np.nan, 3e-5])
    assert np.isfinite(arrays["solid_rod"]).all(axis=2).sum(axis=1).tolist() == [8, 0, 64]
    table = pd.read_csv(io.BytesIO(FORMATS["csv"].write_batch(results, Wanted(("probes",)))))
    assert table.iloc[2][[*FLAT]].to_dict() == FLAT and table.error_estimate_temperature[2] == 3e-5
    assert table.error[1] == "'=no" and table.T_0[0] == 1 and np.isnan(table.T_1[0])


@pytest.mark.parametrize("direction", [1, -1])
def test_png_draws_the_true_outlines_on_the_true_grid(direction):
    answer = answer_of()
    answer["solids"] = {name: outline[::direction] for name, outline in answer["solids"].items()}
    answer["frames"][0]["p"] = np.where(SOLID, np.nan, np.where(X_EDGES[1:] <= X_EDGES[27], 1.0, -1.0))
    image = Image.open(io.BytesIO(written("png", answer, "p")))
    assert json.loads(image.info["Description"])["grid_error"] == answer["grid_error"]
    pixels = np.array(image.convert("RGB"), dtype=int)
    grey = (pixels == 199).all(axis=-1)
    rows = np.flatnonzero(grey.sum(axis=1) > 50)
    unit, middle = len(rows) / 2, rows[len(rows) // 2]  # the duct's solid runs from bottom to top
    assert grey[rows].sum() / unit**2 == pytest.approx(2 + np.pi / 4, rel=0.04)
    red = np.flatnonzero(pixels[middle, :, 0] - pixels[middle, :, 2] > 40)
    assert (red[-1] - red[0]) / unit == pytest.approx(X_EDGES[27], rel=0.03)
