"""Every preset and example gives the same numbers by every way in, and in every kind of file."""

import io
import json
import re
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import meshio
import netCDF4
import numpy as np
import pandas
import pytest
import xarray
from playwright.sync_api import expect

from rocflow import solve
from rocflow.app.formats import FORMATS, SERIES
from rocflow.app.presets import example_texts, preset_texts
from tests.app.explorer.pages import press

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::rocflow.RocflowWarning")]

TEXTS = preset_texts() | example_texts()
GRID, EMPTY_BOX_GRID = [24, 16], [12, 10]
STEPS = 8


def is_in_space(name):
    return len(tomllib.loads(TEXTS[name])["flow"].get("size", ())) == 3


def made_small(name):
    """The spec's own text, on a small grid and for a few steps."""
    text = re.sub(r"(?m)^(grid|accuracy) = .*\n", "", TEXTS[name])
    grid = GRID if "solids." in text else EMPTY_BOX_GRID
    if "channels." in text or is_in_space(name):  # a channel needs some cells across it
        grid = (
            np.multiply(tomllib.loads(TEXTS[name])["flow"]["grid"], 0.75 if is_in_space(name) else 0.34)
            .astype(int)
            .tolist()
        )
    text = text.replace("[flow]\n", f"[flow]\ngrid = {grid}\n")
    text = re.sub(r"step = ([\d.]+), end = \d+", lambda time: f"step = {time[1]}, end = {STEPS * float(time[1])}", text)
    return re.sub(r'(?m), \d+\)"$', ', 0)"', text) if "[statistics]" in text else text


def numbers_of(answer):
    """The fields as flat arrays, and the quantities and statistics with their bars, under the files' names."""
    (frame,) = answer["frames"]
    found = {name: frame[name] for name in ("u", "v", "p", "T") if name in frame}
    for part, table in ((frame, "quantities"), (answer, "statistics")):
        for name, value in part.get(table, {}).items():
            found |= {name: value, f"uncertainty_{name}": ((part.get("uncertainty") or {}).get(table) or {}).get(name)}
    return {name: np.array(values, dtype=float).ravel() for name, values in found.items()}


def columns_of(table):
    return {title.partition(" [")[0]: column for title, column in table.items()}


def variables_of(path):
    with netCDF4.Dataset(path) as file:
        return {name: np.ma.filled(variable[...], np.nan) for name, variable in file.variables.items()}


def cells_of(path):
    return {name: values for name, (values,) in meshio.read(path).cell_data.items()}


def last_of_series(path):
    return cells_of(path.parent / ElementTree.parse(path).findall(".//DataSet")[-1].get("file"))


READERS = [
    (".json", lambda path: numbers_of(json.loads(path.read_text()))),
    (".npz", np.load),
    (".nc", variables_of),
    (".nc", xarray.load_dataset),
    (".csv", lambda path: columns_of(pandas.read_csv(path))),
    (".xlsx", lambda path: columns_of(pandas.read_excel(path, engine="openpyxl"))),
    (".vtk", lambda path: meshio.read(path).point_data),
    (".vtu", cells_of),
    (".pvd", last_of_series),
]


def assert_same(found, expected, way):
    for name, values in expected.items():
        given = np.asarray(found.get(name, np.nan) if np.isnan(values).all() else found[name], dtype=float).ravel()
        assert given.size == values.size or values.size == 1, f"{name} by {way}"  # a table repeats it in each row
        slack = 1e-9 * np.nanmax(np.abs(values), initial=0)
        np.testing.assert_allclose(given, np.broadcast_to(values, given.shape), 1e-9, slack, err_msg=f"{name} by {way}")


def assert_files_hold(answer, expected):
    fields = {name: values for name, values in expected.items() if values.size > 1}
    has_value = ~np.all([np.isnan(values) for values in fields.values()], axis=0)
    in_cells = {name: values[has_value] for name, values in fields.items()}
    for suffix, read in READERS:
        answer.save(path := Path(f"flow{suffix}"))
        assert_same(read(path), {".vtk": fields, ".vtu": in_cells, ".pvd": in_cells}.get(suffix, expected), suffix)


def assert_editor_gives(page, text, parameters, expected):
    with page.expect_response("**/v1/check?*"):
        page.locator("#spec").fill(text)
    expect(page.locator("#solve")).to_be_enabled()
    for name, value in parameters.items():
        page.get_by_label(f"Solve at {name}", exact=True).fill(repr(value))
    with page.expect_response("**/v1/solve?*") as solved:
        press(page, "Solve once")
    assert solved.value.ok, solved.value.text()
    assert_same(np.load(io.BytesIO(solved.value.body())), expected, "the editor")
    expect(page.locator("#solve-note")).to_contain_text("Solved")
    rows = [row.split("\t") for row in page.locator("#solved-errors .quantities tbody tr").all_inner_texts()]
    shown = {label.partition(" (")[0]: cell.partition(" ±")[0].replace("–", "nan") for label, cell, _ in rows}
    assert shown.keys() == {name for name in expected if f"uncertainty_{name}" in expected}
    for name, number in shown.items():
        (value,), (bar,) = expected[name], expected[f"uncertainty_{name}"]
        rounding = np.fmax(bar / 10, 1e-4 * abs(value))
        assert float(number) == pytest.approx(value, abs=np.nan_to_num(rounding), nan_ok=True), name


@pytest.fixture(scope="module")
def editor(browser, server):
    with browser.new_page() as page:
        page.set_default_timeout(120_000)
        page.goto(f"{server.url}/?view=editor&editor.start=preset/cavity")
        expect(page.locator("#solve")).to_be_enabled()
        yield page


def test_every_format_with_numbers_is_read_back():
    assert {suffix for suffix, _ in READERS} == {each.suffix for each in (*FORMATS.values(), SERIES)} - {".png"}


@pytest.mark.parametrize("name", TEXTS)
def test_every_way_in_gives_the_same_numbers(name, server, rocflow, editor):
    Path("flow.toml").write_text(text := made_small(name))
    spec = tomllib.loads(text)
    ranges = {name: item for name, item in spec["parameters"].items() if isinstance(item, dict)}
    parameters = {name: 0.9 * item["min"] + 0.1 * item["max"] for name, item in ranges.items()}
    numbers = [table for table in ("quantities", "statistics") if table in spec]
    outputs = ["u", "v", "p", *["T"] * ("heat" in spec["flow"]), *numbers]
    options = {"outputs": outputs, "uncertainty": bool(numbers)} | ({"slice": "middle"} if is_in_space(name) else {})

    tables = {key: spec[key] for key in ("flow", "constants", *numbers) if key in spec}
    tables["units"] = {name: item["unit"] for name, item in ranges.items() if "unit" in item}
    response = server.http.post("/v1/solve", json=tables | options | {"parameters": spec["parameters"] | parameters})
    assert response.is_success, response.text
    expected = numbers_of(response.json())
    assert np.nanmax(np.hypot(expected["u"], expected["v"])) > 0
    assert all(np.isfinite(expected[name]) for name in spec.get("quantities", ()))

    answer = solve("flow.toml", parameters, **options)
    assert_same(numbers_of(dict(answer)), expected, "Python")
    if not is_in_space(name):  # whose files have tests of their own, and which the editor cannot show
        assert_files_hold(answer, expected)
        assert_editor_gives(editor, text, parameters, expected)

    words = [f"{name}={value!r}" for name, value in parameters.items()] + ["--uncertainty"] * bool(numbers)
    words += ["--slice", "middle"] * is_in_space(name)
    printed = rocflow("solve", "flow.toml", *words, "--outputs", ",".join(outputs))
    assert printed.returncode == 0, printed.stderr
    assert_same(numbers_of(json.loads(printed.stdout)), expected, "the command line")
