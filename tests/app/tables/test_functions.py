"""The files of a spec's tables."""

import io
import tomllib

import openpyxl
import pytest

from rocflow.app.backends.specs import SpecSource
from rocflow.app.outlines import from_contents, with_points
from rocflow.app.tables.functions import fill_in_tables
from rocflow.app.tables.reading import read_table
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import parse

ROWS = [["ms", "mL/min"], [0, 1.5], [250, 3.25], [500, -2]]
SPEC = """[flow]
fluid = { density = 1000, viscosity = "1 cP" }
depth = "1 cm"
time = { step = 0.1, end = 0.5 }
walls = { left = { flow_rate = "pulse(t)" }, right = "outflow" }
[tables.pulse]
file = "wave.csv"  # measured
"""


def rows_in(contents, **keys):
    data = {"flow": {"fluid": "water"}, "tables": {"pulse": {"file": "wave.csv"} | keys}}
    return next(fill_in_tables(data, lambda _: contents.encode() if isinstance(contents, str) else contents))[1]


@pytest.mark.parametrize(
    "text",
    [
        "t [ms],Q [mL/min]\n0,1.5\n250,3.25\n500,-2\n",
        "Patient 12\n\nZeit (ms);Fluss (mL/min)\r\n0;1,5\r\n250;3,25\r\n500;-2\r\n\r\nExported by hand\r\n",
        "time\tflow\nms\tmL/min\n0\t1.5\n250\t3.25\n500\t-2\n",
        "time,flow\n[ms],(mL/min)\n0,1.5\n250,3.25\n500,-2\n",
        "t (ms),Q (mL/min)\nms,-\n0,1.5\n250,3.25\n500,-2\n",
        "# t/ms Q/mL/min\n0.0e0 1.5e0\n2.5e2 3.25e0\n5.0e2 -2.0e0\n",
        ",time_ms,flow_mL_per_min\n0,0,1.5\n1,250,3.25\n2,500,-2\n",
        "t（ms）,Q in mL/min,note\n0,1.5,ok\n250,3.25,\n500,-2,low\n",
    ],
)
def test_a_waveform_is_read_with_its_units(text):
    assert rows_in(text) == ROWS


def test_a_workbook_and_named_columns_are_read():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [["p [Pa]", "Q [mL/min]", "t [ms]"], *([7, y, x] for x, y in ROWS[1:])]:
        book.active.append(row)
    book.save(saved)
    assert rows_in(saved.getvalue(), columns=["t", "Q"]) == ROWS
    with pytest.raises(InvalidInputError, match="3 columns of numbers"):
        rows_in(saved.getvalue())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,Q\n0,1\n2,2\n1,3\n", "line 4: x must rise, but 1 follows 2"),
        ("t,Q\n0,\n1,2\n2,3\n", "line 2: y is empty"),
        ("t,Q\n0,1\n1,#N/A\n2,3\n3,4\n", "line 3: y is '#N/A'"),
        ("t,Q\n0,1\n1,2\n2,\n", "line 4: y is empty"),
        ("t,Q\nabout 0,1\n1,2\n2,3\n", "line 2: x is 'about 0'"),
        ("t,Q\n0,1\n1,2,5\n2,3\n", "line 3: it has more numbers"),
        ("t (s),Q (mL/s),note\n0 s,0.5,a\n1 s,2.5,b\n2 s,3.5,c\n", "does not fit"),
        ("t,Q,unit\n0,1,mL/s\n1,2,mL/s\n", "mL/s seems to be a unit"),
        ("t [s],Q\nms,mL/s\n0,1\n1,2\n", "both s and ms"),
        ("t,Q\n", "no two rows"),
    ],
)
def test_a_table_that_is_unordered_broken_or_in_doubt_is_refused(text, message):
    with pytest.raises(InvalidInputError, match=f"tables.pulse.file: wave.csv.*{message}"):
        rows_in(text)


def test_the_command_line_and_the_explorer_read_the_same_table(tmp_path):
    contents = b"t [ms],Q [mL/min]\n0,1.5\n250,3.25\n500,-2\n"
    (tmp_path / "wave.csv").write_bytes(contents)
    (tmp_path / "a.toml").write_text(SPEC)
    spec = SpecSource.named(tmp_path / "a.toml").text.spec()
    assert parse(spec.flow.walls.left.flow_rate).evaluate({"t": 0.125}) == pytest.approx(2.375e-6 / 60 / 0.01)

    sent = with_points(SPEC, from_contents({"wave.csv": contents}))
    assert sent.count("\n") == SPEC.count("\n")
    assert SpecSource.of_data(tomllib.loads(sent)).text.spec().flow == spec.flow


def test_a_physical_spec_converts_a_column_of_parameters(tmp_path):
    path, units = tmp_path / "runs.csv", {"Q": "mL/min", "T0": "degC"}
    path.write_text("Q [L/h],T0 [K]\n1.8,300\n")
    table = read_table(path, units, units, units=units, converts=True)
    assert table.rows[0].values == {"Q": 30, "T0": 26.85} and "as a temperature" in table.warnings[0]
    path.write_text("Q [mm],T0\n1,2\n")
    with pytest.raises(InvalidInputError, match="cannot be converted to the mL/min of Q"):
        read_table(path, units, units, units=units, converts=True)
