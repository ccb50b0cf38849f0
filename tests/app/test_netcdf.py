"""NetCDF batches, and every kind of file held to the IOOS checker of the CF conventions."""

import io

import cftime
import netCDF4
import numpy as np
import pytest
import xarray as xr
from compliance_checker.cf.cf import CF1_8Check
from compliance_checker.suite import CheckSuite

from tests.support import AT, POINTS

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
