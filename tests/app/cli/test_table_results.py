"""A table's results as a workbook and as NetCDF, and the closing line on its worst rows."""

import csv
import io
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from rocflow.app.cli.tables.trust import worst_rows

TEXTS = ["=1+1", "<r>&</r>", "https://example.org", "007", "Größe", "#N/A", "{=A1}"]
read_excel = partial(pd.read_excel, engine="openpyxl")


def test_a_workbook_has_the_csvs_numbers_and_keeps_text_as_text(rocflow, where):
    rows = [["Re", "nu", "=case", "mass"], *([20 * k + 20, 0.5, text, 1.5] for k, text in enumerate(TEXTS)), [9e9, 0]]
    with Path("sets.csv").open("w", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    arguments = ["query", "cavity", "--table", "sets.csv", *where]
    expected = pd.read_csv(io.StringIO(rocflow(*arguments).stdout)).drop(columns="'=case")
    assert rocflow(*arguments, "-o", "out.xlsx").returncode == 1
    pd.testing.assert_frame_equal(read_excel("out.xlsx").drop(columns="=case"), expected, check_dtype=False)
    columns = {each[0].value: each for each in openpyxl.load_workbook("out.xlsx").active.columns}
    cells = [(cell.value, cell.data_type, cell.hyperlink) for cell in columns["=case"][:-1]]
    assert cells == [(text, "s", None) for text in ["=case", *TEXTS]] and columns["mass"][1].value == 1.5


def test_netcdf_has_each_rows_own_probe_time_and_cells(rocflow, server, where):
    Path("sets.csv").write_text("Re,x,y,t,my case,my/case\n50,0.2,0.9,1,Größe,\n80,0.5,0.5,2,b,\nno,0.5,0.5,1,c,\n")
    rocflow("query", "unsteady", "nu=0.4", "--table", "sets.csv", "-o", "out.nc", *where)
    data = xr.load_dataset("out.nc").squeeze()
    body = {"parameters": {"Re": 80, "nu": 0.4}, "points": [[0.5, 0.5]], "times": [2], "outputs": ["probes"]}
    assert data.probes_u[1] == pytest.approx(server.answer("unsteady", **body)["frames"][0]["probes"]["u"][0])
    np.testing.assert_array_equal(data.probes_u.parameter_Re, [50, 80, np.nan])
    assert data.time.values.tolist() == [1, 2, 1] and data.probe_y.values.tolist() == [0.9, 0.5, 0.5]
    assert data.column_my_case.values.tolist() == ["Größe", "b", "c"] and data.column_my_case_.long_name == "my/case"
    assert np.isnan(data.probes_u[2]) and "not a number" in data.error.values[2]


@pytest.mark.parametrize(("name", "read"), [("out.nc", xr.load_dataset), ("out.xlsx", read_excel)])
def test_a_table_whose_every_row_fails_is_still_written(rocflow, name, read):
    Path("sets.csv").write_text("Re,nu\n9e9,0\n")
    rocflow("query", "cavity", "--table", "sets.csv", "-o", name)
    assert "outside" in read(name).error.values[0]


def test_the_closing_line_names_the_worst_row_for_each_error(rocflow):
    Path("sets.csv").write_text("A title\nRe,nu\nno,0\n60,0.5\n\n200,1\n10,0\n150,0\n")
    result = rocflow("query", "poor", "--table", "sets.csv")
    table = pd.read_csv(io.StringIO(result.stdout)).set_axis([3, 4, 6, 7, 8])
    grid, model = table.grid_error_velocity, table.filter(like="error_estimate").max(axis=1)
    assert f"grid error {100 * grid.max():.2g}% in velocity (line {grid.idxmax()})" in result.stderr
    assert f"model error {model.max():.1e} (line {model.idxmax()})" in result.stderr


def test_no_row_hides_behind_the_one_with_the_largest_grid_error():
    good = {"grid_error": {"velocity": 0.01, "temperature": 0.01}, "error_estimate": {"velocity": 1e-6}, "stable": True}
    rows = {
        2: good | {"grid_error": {"velocity": 0.02, "temperature": 0.01}},
        3: good | {"grid_error": {"velocity": 0.01, "temperature": 0.2}, "stable": False},
        4: good | {"error_estimate": {"velocity": 1e-6, "pressure": 0.3}, "stable": False},
        5: good | {"grid_error": None, "error_estimate": None},
    }
    assert worst_rows(rows) == (
        "In the worst rows: grid error 2% in velocity (line 2), grid error 20% in temperature (line 3), "
        "grid error not known (line 5), model error 3.0e-01 (line 4), unstable (line 3 and 1 more)."
    )
