"""Each format, read back by its users' reader."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOLegacy import vtkRectilinearGridReader

from rocflow.app.formats import FORMATS
from rocflow.app.formats.sheets import Sheet
from rocflow.solver.errors import InvalidInputError
from tests.support import AT, POINTS, ROOT

CASES = pytest.mark.parametrize(
    "case", [{"model": "cavity"}, {"model": "unsteady", "times": [2, 0.5]}], ids=["steady", "unsteady"]
)
FIELDS = ["u", "v", "p", "psi", "vorticity"]


def both(server, form, **body):
    """The JSON answer, and the same query's file."""
    response = server.query(params={"format": form}, **body)
    assert response.status_code == 200, response.text
    return server.answer(**body), io.BytesIO(response.content)


def stacked(answer, *keys):
    values = answer["frames"]
    for key in keys:
        values = [each[key] for each in values]
    return np.array(values)


@CASES
@pytest.mark.parametrize("layout", ["centers", "staggered"])
def test_npz(server, case, layout):
    outputs = [*FIELDS, "probes", "summary", "streamlines", "vortices"]
    answer, file = both(server, "npz", **case, outputs=outputs, points=POINTS, layout=layout, gradient=True)
    arrays = np.load(file)
    for name in FIELDS:
        np.testing.assert_array_equal(arrays[name], stacked(answer, name))
    np.testing.assert_array_equal(arrays["gradient_Re_probes_v"], stacked(answer, "gradient", "Re", "probes", "v"))
    assert arrays["streamlines"][0, 3:].tolist() == answer["frames"][0]["streamlines"][0]["points"][0]
    assert arrays["vortices"][0, 1:].tolist() == list(answer["frames"][0]["vortices"][0].values())
    assert json.loads(arrays["metadata"].item()).items() <= answer.items() and arrays["model"] == case["model"]


@CASES
@pytest.mark.parametrize("layout", ["centers", "staggered"])
def test_netcdf(server, case, layout):
    answer, file = both(server, "netcdf", **case, outputs=[*FIELDS, "probes", "summary"], points=POINTS, layout=layout)
    data = xr.open_dataset(file)
    for name in FIELDS:
        np.testing.assert_array_equal(data[name], stacked(answer, name).squeeze())
    np.testing.assert_array_equal(data.probes_p, stacked(answer, "probes", "p").squeeze())
    np.testing.assert_array_equal(data.psi_min, stacked(answer, "summary", "psi_min").squeeze())
    assert data.p.dims[-2:] == ("y", "x") and data.y.values.tolist() == answer["grid"]["y"]
    assert "times" not in case or data.time.values.tolist() == case["times"]
    assert (data.model, data.version, data.parameter_nu) == (case["model"], 1, 0.4)
    assert data.error_estimate_velocity == answer["error_estimate"]["velocity"]


@CASES
def test_vtk(server, case, tmp_path):
    answer, file = both(server, "vtk", **case, outputs=FIELDS)
    (path := tmp_path / "flow.vtk").write_bytes(file.read())
    reader = vtkRectilinearGridReader(file_name=str(path))
    reader.Update()
    grid, frame, ending = reader.GetOutput(), answer["frames"][-1], "_1" if "times" in case else ""
    for name in FIELDS:
        np.testing.assert_array_equal(vtk_to_numpy(grid.GetPointData().GetArray(name + ending)), np.ravel(frame[name]))
    point = grid.FindPoint((answer["grid"]["x"][3], answer["grid"]["y"][9], 0))
    assert grid.GetPointData().GetArray(f"velocity{ending}").GetTuple(point) == (frame["u"][9][3], frame["v"][9][3], 0)
    assert json.loads(grid.GetFieldData().GetAbstractArray("about").GetValue(0)).items() <= answer.items()


@CASES
def test_csv(server, case):
    answer, file = both(server, "csv", **case, outputs=FIELDS)
    table = pd.read_csv(file, converters=dict.fromkeys(FIELDS, float))
    last = table[table.t == 0.5] if "times" in case else table
    for name in FIELDS:
        np.testing.assert_array_equal(last.pivot(index="y", columns="x", values=name), answer["frames"][-1][name])
    assert (set(table.model), set(table.Re)) == ({case["model"]}, {120})
    answer, file = both(server, "csv", **case, outputs=["probes"], points=POINTS)
    assert pd.read_csv(file).v.tolist() == pytest.approx(stacked(answer, "probes", "v").ravel())


@CASES
def test_a_workbook_has_the_rows_of_the_csv_file(server, case):
    book, text = (both(server, form, **case, outputs=["u", "summary"])[1] for form in ("xlsx", "csv"))
    pd.testing.assert_frame_equal(
        pd.read_excel(book, engine="openpyxl"), pd.read_csv(text), check_dtype=False, rtol=1e-12
    )


def test_what_a_sheet_cannot_hold_is_refused():
    with pytest.raises(InvalidInputError, match="holds 16,384 columns"):
        FORMATS["xlsx"].write_sheet(Sheet(["u"] * 16_385, []))
    with pytest.raises(InvalidInputError, match="holds 1,048,576 rows"):
        FORMATS["xlsx"].write_sheet(Sheet(["u"], [[0]] * 2**20))


@CASES
def test_png_has_the_lid_on_top(server, case):
    answer, file = both(server, "png", **case, outputs=["u"])
    image = Image.open(file)
    assert json.loads(image.info["Description"]).items() <= answer.items()
    red, _, blue = np.moveaxis(np.array(image.convert("RGB"), dtype=int)[:, : image.width // 2], -1, 0)
    assert np.nonzero(red - blue > 60)[0].mean() < np.nonzero(blue - red > 20)[0].mean()  # u > 0 above u < 0


def test_accept_chooses_a_format_and_what_is_left_out_is_said(server):
    def ask(accept):
        body = {"parameters": AT, "outputs": ["u", "vortices"]}
        return server.http.post("/v1/models/cavity/query", json=body, headers={"Accept": accept})

    assert ask("application/json;q=0.5, image/png").headers["content-type"] == "image/png"
    assert ask("text/html, */*;q=0.8").headers["content-type"] == "application/json"
    assert ask("*/*, image/*").headers["content-type"] == "image/png"
    assert ask("text/*").headers["content-type"].startswith("text/csv")
    assert "leaves out vortices" in ask("text/csv").headers["rocflow-warnings"]
    assert "did you mean 'npz'" in server.query(params={"format": "npy"}).json()["detail"]
    assert "needs the 'centers' layout" in server.query(params={"format": "vtk"}, layout="staggered").json()["detail"]


def test_batches(server):
    def batch(form):
        body = {"parameters": [{"=cmd": 1}, AT], "outputs": ["probes"], "points": POINTS}
        return server.http.post("/v1/models/cavity/batch", json=body, params={"format": form})

    expected = batch("json").json()["results"][1]["frames"][0]["probes"]["u"]
    arrays, table = np.load(io.BytesIO(batch("npz").content)), pd.read_csv(io.BytesIO(batch("csv").content))
    assert arrays["probes_u"][1, 0].tolist() == expected and np.isnan(arrays["probes_u"][0]).all()
    assert table.loc[1, ["u_0", "u_1", "u_2"]].tolist() == pytest.approx(expected)
    assert table.error[0] == arrays["error"][0] and table.error[0].startswith("'=cmd' is not a parameter")
    assert batch("png").status_code == 422


def test_a_failed_row_of_a_csv_batch_keeps_its_parameters(server):
    failing = [{"ν": 0.5, "re": 5000}, {"Re": 50}, {"Re": "=1", "nu": 0.25, "other": 3}, 7]
    for items in (failing, [*failing, AT]):
        reply = server.http.post("/v1/models/cavity/batch?format=csv", json={"parameters": items})
        table = pd.read_csv(io.BytesIO(reply.raise_for_status().content))
        assert list(table)[:2] == ["Re", "nu"] and "other" not in table and table.error[:4].notna().all()
        np.testing.assert_array_equal(table.iloc[:4, :2], [[5000, 0.5], [50, np.nan], [np.nan, 0.25], [np.nan, np.nan]])


def test_the_manuals_example_runs(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    code = (ROOT / "docs" / "formats.md").read_text().split("```python\n")[1].partition("```")[0]
    exec(code.replace("http://localhost:8000", server.url), names := {})
    answer = server.answer(parameters={"Re": 200, "nu": 0.5}, outputs=["u", "summary"])["frames"][0]
    assert names["sweep"].psi_min[200] == pytest.approx(answer["summary"]["psi_min"])
    assert names["flow"].u.values.tolist() == answer["u"] and Image.open("u.png").width > 100
