"""NetCDF batches, and every kind of file held to the IOOS checker of the CF conventions."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cftime
import netCDF4
import numpy as np
import pytest
import xarray as xr
from compliance_checker.cf.cf import CF1_8Check
from compliance_checker.suite import CheckSuite

import rocflow
from rocflow.app.formats.netcdf_file import NetcdfFile
from tests.support import AT, POINTS

pytestmark = pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")  # of coarse grids and short times
HEATED = [{"Re": 10, "r": 0.2}, {"Re": 1e9, "r": 0.2}, {"Re": 10, "r": 0.3}]


def ask(server, route, form="netcdf", **body):
    return server.http.post(f"/v1/models/{route}", json=body, params={"format": form}).raise_for_status()


@pytest.mark.parametrize(
    ("route", "body"),
    [
        ("unsteady/query", {"parameters": AT, "times": [1, 2], "outputs": ["u", "p"], "layout": "staggered"}),
        ("unsteady/query", {"parameters": AT, "times": [1, 3, 1], "outputs": ["u"]}),
        ("unsteady/batch", {"parameters": [AT, {}], "times": [1, 2], "outputs": ["probes"], "points": POINTS}),
        ("heated/query", {"parameters": HEATED[0], "outputs": ["T"]}),
        ("heated/batch", {"parameters": HEATED, "outputs": ["T"]}),
    ],
)
def test_a_file_passes_a_cf_checker(server, tmp_path, route, body):
    (path := tmp_path / "flow.nc").write_bytes(ask(server, route, **body).content)
    suite = CheckSuite()
    suite.checkers = {"cf": CF1_8Check}
    with suite.load_dataset(str(path)) as file:
        results, crashes = suite.run_all(file, ["cf"])["cf"]
    assert len(results) > 10 and not crashes
    assert [(each.name, each.msgs) for each in results if each.value[0] < each.value[1]] == []


def test_time_is_a_cf_axis_that_keeps_the_querys_numbers(server):
    content = ask(server, "unsteady/query", parameters=AT, times=[0.5, 2]).content
    assert xr.load_dataset(io.BytesIO(content)).time.values.tolist() == [0.5, 2]
    with netCDF4.Dataset("flow.nc", memory=content) as file:
        first, last = cftime.num2date(file["time"][:], file["time"].units, file["time"].calendar)
        assert (last - first).total_seconds() == 1.5 and file["time"].axis == "T"


def test_a_batch_has_each_items_own_grid_and_numbers(server):
    body = {"parameters": HEATED, "outputs": ["T", "quantities", "probes"], "points": POINTS, "gradient": True}
    data = xr.load_dataset(io.BytesIO(ask(server, "heated/batch", **body).content))
    results = ask(server, "heated/batch", "json", **body).json()["results"]
    for k in (0, 2):
        item, answer, frame = data.isel(item=k), results[k], results[k]["frames"][0]
        np.testing.assert_array_equal(item["T"], np.array(frame["T"], dtype=float))
        assert item["T"].item_x.values.tolist() == answer["grid"]["x"] and item.parameter_r == HEATED[k]["r"]
        assert item.drag == frame["quantities"]["drag"] and item.solid_rod.values.tolist() == answer["solids"]["rod"]
        assert item.gradient_r_probes_u.values.tolist() == frame["gradient"]["r"]["probes"]["u"]
        assert item.grid_error_temperature == answer["grid_error"]["temperature"]
    assert data.error.values.tolist() == ["", results[1]["error"]["detail"], ""] and np.isnan(data.drag[1])


def test_a_batch_on_one_grid_has_plain_coordinates(server):
    content = ask(server, "unsteady/batch", parameters=[{}, AT], times=[1, 2], outputs=["u"]).content
    data, answer = xr.load_dataset(io.BytesIO(content)), server.answer("unsteady", times=[2], outputs=["u"])
    assert data.u.dims == ("time", "item", "y", "x") and data.x.values.tolist() == answer["grid"]["x"]
    np.testing.assert_allclose(data.u.sel(time=2)[1], answer["frames"][0]["u"], atol=1e-12)


def shaken_lid(**flow):
    spec = {
        "name": "lid",
        "flow": {"grid": [8, 8], "walls": {"top": {"u": "sin(t)"}}, "time": {"step": 0.1, "end": 4}} | flow,
        "parameters": {"Re": 10},
        "quantities": {"mid": "u(0.5, 0.5)"},
        "statistics": {"mean_mid": "mean(mid, 1)", "peak_mid": "peak(mid, 1)"},
    }
    return rocflow.solve(spec, {}, times=[1, 2, 3, 4], outputs=["quantities", "statistics"])


def test_statistics_stand_beside_the_frames(tmp_path):
    answer = shaken_lid()
    answer.save(tmp_path / "lid.nc")
    with netCDF4.Dataset(tmp_path / "lid.nc") as file:
        for data in (file, answer.to_xarray()):
            assert np.array(data["time"][:]).tolist() == [1, 2, 3, 4]
            assert np.array(data["mid"][:]).tolist() == [frame["quantities"]["mid"] for frame in answer.frames]
            assert {name: float(data[name][...]) for name in answer["statistics"]} == answer["statistics"]
        assert "placeholder" not in file.ncattrs()


@pytest.mark.parametrize(
    ("unit", "label"), [("us", "microseconds"), ("µs", "microseconds"), ("d", "days"), ("s", "seconds"), ("ka", "ka")]
)
def test_time_is_labelled_in_its_own_unit(unit, label):
    time = shaken_lid(units={"time": unit}).to_xarray().time
    assert time.units.partition(" SINCE ")[0] == label and time.values.tolist() == [1, 2, 3, 4]


def test_long_titles_stay_whole_and_apart():
    file, titles = NetcdfFile("notes", {}, {}), ["説明" * 40 + ending for ending in "ab"]
    for title in titles:
        file.add_texts(f"column_{title}", "item", ["é", ""], title)
    columns = xr.load_dataset(io.BytesIO(file.finish())).values()
    assert {each.long_name: each.values.tolist() for each in columns} == {title: ["é", ""] for title in titles}


def test_threads_write_files_at_once():
    def written(k):
        file = NetcdfFile("count", {}, {})
        for name in "abcdefgh":
            file.add(name, ("time", "x"), np.full((3, 1000), k))
        return file.finish()

    with ThreadPoolExecutor(8) as pool:
        for k, content in enumerate(pool.map(written, range(40))):
            assert (xr.load_dataset(io.BytesIO(content)).to_array() == k).all()


def test_the_library_loads_only_to_write_a_file():
    script = "import sys, rocflow.app.api.factory, rocflow.app.python.entry; sys.exit('netCDF4' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
