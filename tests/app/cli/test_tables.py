"""Tables as people save them: the clean table's numbers, beside their own columns."""

import csv
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from rocflow.app.tables.packed_sheets import MOST_UNPACKED_BYTES
from rocflow.app.tables.reading import read_table
from rocflow.solver.errors import InvalidInputError

TABLE = "Re,nu\n100,0.5\n12.25,1\n"
SETS = [{"Re": 100, "nu": 0.5}, {"Re": 12.25, "nu": 1}]


def savetxt(**options):
    np.savetxt(text := io.BytesIO(), [[100, 0.5], [12.25, 1]], **options)
    return text.getvalue()


def workbook(*sheets, **cells):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for place, value in cells.items():
        book.worksheets[-1][place] = value
    book.save(file := io.BytesIO())
    return file.getvalue()


def table_in(folder, content, names=("Re", "nu"), encoding=None):
    (folder / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(folder / "table", names, names[:2], encoding)


def frame_of(result):
    return pd.read_csv(io.StringIO(result.stdout))


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "sep=;\nRe;nu\n100;0,5\n12,25;1\n",
        'Re,nu\n100,"0,5"\n"12,25",1\n',
        "My study, with Re and more,\n,\n ν , RE ,case\n\n0.5,100,a\n,,\n1,1.225e1,b\n",
        "Sweep Re nu\n" + TABLE,
        "# Re,nu\n100,0.5\n# left out, for now\n12.25,1\n",
        "#,Re,nu\n#1,100,0.5\n#2,12.25,1\n",
        savetxt(header="Re nu"),
        savetxt(header="A sweep of Re and nu\nRe, nu", footer="end", fmt="%10.3f"),
        savetxt(header="Re [-] nu (lid shape)", delimiter=","),
        '  case   Re  nu\n"a b"  1.0D+02  .5\n#c 1 1\nc\t12.25   1\n',
        "Re [-],nu (shape)\n100,0.5\n12.25,1\n",
        "Re (measured),Re,nu / -\n[-],[-],-\n7,100,0.5\n7,12.25,1\nTotal,112.25,1.5\n",
        "```\n| Re | nu |\n|---|--:|\n| １００ | 0.5 |\n| 12.25 | 1 |\n```\n",
        workbook([["Notes on Re"]], [["A title"], [], [None, "nu", "Re"], [None, 0.5, 100], [None, "1", 12.25]]),
    ],
    ids=range(16),
)
def test_a_table_reads_the_same_however_it_is_saved(tmp_path, content):
    assert [(row.values, row.fault) for row in table_in(tmp_path, content).rows] == [(each, None) for each in SETS]


def test_a_workbooks_numbers_are_never_in_doubt(tmp_path):
    assert table_in(tmp_path, workbook([["Re", "nu"], [1.125, "0,5"]])).rows[0].values == {"Re": 1.125, "nu": 0.5}


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["12,500.5"], [12500.5]),
        (["-12.500,5"], [-12500.5]),
        (["1,250,000", "1,25,000.5"], [1250000, 125000.5]),
        (["12 500,5", "1\u202f500", "2\xa0000"], [12500.5, 1500, 2000]),
        (["12'500.5", "1’500"], [12500.5, 1500]),
        (["1,500", "1.500", "12,500.5"], [1500, 1.5, 12500.5]),  # the last shows what the others mean
        (["1,500", "1.500", "12.500,5"], [1.5, 1500, 12500.5]),
        (["0,5", "0.25"], [0.5, 0.25]),
        (["12,50.5", "1.2.3", "1 2", "1,500,5", "0,500.5", "1e999", "7"], [*[None] * 6, 7]),
    ],
)
@pytest.mark.parametrize("separator", ",;")
def test_a_number_with_one_meaning_is_read(tmp_path, cells, values, separator):
    content = f"Re{separator}nu\n" + "".join(f'"{cell}"{separator}1\n' for cell in cells)
    assert [row.values.get("Re") for row in table_in(tmp_path, content).rows] == values


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("q [kW/m2]", "kW/m2"),
        ("q (mm)", "mm"),
        ("q (inlet) [K]", "K"),
        ("q (kilowatts)", "kilowatts"),
        ("q\n[kW/m2]", "kW/m2"),
        *((header, None) for header in ("q", "q [-]", "q (1)", "q [dimensionless]", "q (lid shape)", "q\n[-]")),
    ],
)
def test_a_unit_that_cannot_be_checked_is_warned_of(tmp_path, header, unit):
    table = table_in(tmp_path, f"{header}\n2\n", ("q",))
    assert table.rows[0].values == {"q": 2}
    assert [each.partition("the spec means ")[2] for each in table.warnings] == ([f"{unit}."] if unit else [])


def test_a_unit_is_checked_against_the_specs(tmp_path):
    def read(header, unit="W/m^2"):
        (tmp_path / "table").write_text(f"{header}\n2\n")
        return read_table(tmp_path / "table", ["q"], ["q"], units={"q": unit})

    for header in ("q", "q [W/m2]", "q (W / m²)", "q [W m-2]", "q [W·m⁻²]", "q\n[W/m**2]"):
        assert read(header).warnings == []
    assert read("q [%]", "%").warnings == []
    for header in ("q [kW/m2]", "q [W/m]", "q [W m2]", "q\n(W/cm2)"):
        with pytest.raises(InvalidInputError, match=r"but the spec has q in W/m\^2"):
            read(header)


def test_letter_case_tells_a_time_from_a_parameter(tmp_path):
    table = table_in(tmp_path, "t [s],T,RE,X,x\n1,2,3,4,5\n", ("Re", "T", "x", "y", "t"))
    assert table.rows[0].values == {"t": 1, "T": 2, "Re": 3, "x": 5}


@pytest.mark.parametrize(
    ("text", "encoding", "given"),
    [("Größe", "cp1252", None), ("Первый опыт", "cp1251", None), ("Łódź", "cp1250", "cp1250")],
)
def test_a_code_page_is_read_and_a_guess_is_told(tmp_path, text, encoding, given):
    table = table_in(tmp_path, f"Re,nu,case\n1,1,{text}\n".encode(encoding), encoding=given)
    assert table.rows[0].cells["case"] == text
    assert [encoding in warning for warning in table.warnings] == ([] if given else [True])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Re;nu\n1.000;1\n", "line 2: Re='1.000' could be read in two ways"),
        ("Re;nu\n1.000;0,5\n", "line 2: Re='1.000' could be read in two ways"),
        ("Re,nu\n100,0,5\n", "line 2: there are more cells than columns"),
        ("Re;nu\n100;0,5\n1.750;1.5\n", "line 3: Re='1.750' could be read in two ways"),
        ("Re,mu\n100,1\n", "no column for 'nu'"),
        ("Re,nu,re\n1,1,1\n", "given twice"),
        ("Re (×1000),nu\n1,1\n", "seems to be rescaled"),
        ("Re,nu [%]\n1,1\n", "seems to be rescaled"),
        ("Re,nu\n[-],[%]\n1,1\n", "line 2: the column 'nu [%]' seems to be rescaled"),
        ("100,1\n", "no header row"),
        ('Re,nu,case\n1,1,"a\n2,2,b\n', "line 2: a quote is never closed"),
        (workbook([["Re", "nu"], [1, 1]])[:900], "cannot be read as a workbook"),
        (workbook([["Re", "nu"], [1, 1]], XFD900000=1), "from A1 to XFD900000"),
    ],
    ids=range(13),
)
def test_a_table_that_is_unclear_is_refused(tmp_path, content, message):
    with pytest.raises(InvalidInputError) as error:
        table_in(tmp_path, content)
    assert message in str(error.value)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path):
    with zipfile.ZipFile(
        file := io.BytesIO(workbook([["Re", "nu"]])), "a", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as book:
        book.writestr("xl/worksheets/sheet9.xml", bytes(MOST_UNPACKED_BYTES))
    with pytest.raises(InvalidInputError, match="over the limit of 100 MiB"):
        table_in(tmp_path, file.getvalue())


def test_every_column_is_carried_and_a_bad_row_fails_alone(rocflow, where):
    Path("clean.csv").write_text("Re,nu\n100,0.5\n")
    rows = ["case,Re [-],nu,model,=sum", "Größe,100,0.5,007,-5", "=1+1,5000,0,@a,-a", "A-3,30,", "A-4,#DIV/0!,1"]
    Path("own.csv").write_bytes("\n".join(rows).encode("cp1252"))
    clean, own = (rocflow("query", "cavity", "--table", name, *where) for name in ("clean.csv", "own.csv"))
    first, *failed = csv.DictReader(io.StringIO(own.stdout))
    expected = next(csv.DictReader(io.StringIO(clean.stdout)))
    expected |= {"case": "Größe", "Re [-]": "100.0", "input_model": "007", "'=sum": "-5"}
    assert list(first.items()) == list(expected.items())
    assert [(row["case"], row["Re"], row["nu"], row["u_0"], row["error"][:15]) for row in failed] == [
        ("'=1+1", "5000.0", "0.0", "", "Re=5000 is outs"),
        ("A-3", "30.0", "", "", "nu is empty."),
        ("A-4", "#DIV/0!", "1.0", "", "Re is '#DIV/0!'"),
    ]
    assert (failed[0]["input_model"], failed[0]["'=sum"]) == ("'@a", "'-a")
    assert own.returncode == 1 and "own.csv, line 4: nu is empty" in own.stderr


def test_a_row_has_its_own_probe_and_time(rocflow, server, where):
    rows = [[50, 0.2, 0.9, 1], [120, 0.5, 0.5, 2.5], [80, 0.2, 0.9, 1], [50, 7, 0.5, 1], [50, 0.5, 0.5, 99]]
    Path("sets.xlsx").write_bytes(workbook([["Re", "x", "y", "t"], *rows]))
    arguments = ["query", "unsteady", "nu=0.4", "--table", "sets.xlsx", *where]
    answers = [
        server.answer("unsteady", parameters={"Re": Re, "nu": 0.4}, points=[[x, y]], times=[t], outputs=["probes"])
        for Re, x, y, t in rows[:3]
    ]
    expected = pytest.approx([*(each["frames"][0]["probes"]["u"][0] for each in answers), np.nan, np.nan], nan_ok=True)
    table = frame_of(rocflow(*arguments))
    assert table.u_0.tolist() == expected and table[["Re", "x", "y", "t"]].values.tolist() == rows
    assert "outside" in table.error[3] and "99" in table.error[4]
    rocflow(*arguments, "-o", "out.npz")
    arrays = np.load("out.npz")
    assert arrays["probes_u"].ravel().tolist() == expected and arrays["column_Re"][1] == "120"
    assert np.column_stack([arrays["parameters"][:, 0], arrays["points"][:, 0], arrays["t"]]).tolist() == rows
    rocflow(*arguments, "-o", "out.json")
    assert json.loads(Path("out.json").read_text())["results"][4]["row"]["t"] == "99"
    assert "'t' is both a column and on the command line" in rocflow(*arguments, "--time", 1).stderr


def test_the_table_is_never_overwritten(rocflow):
    Path("sets.csv").write_text(TABLE)
    Path("link.csv").symlink_to("sets.csv")
    result = rocflow("query", "cavity", "--table", "sets.csv", "-o", "link.csv")
    assert result.returncode == 1 and "overwrite the table" in result.stderr and Path("sets.csv").read_text() == TABLE


def test_solve_takes_a_table(rocflow, server, where):
    Path("flow.toml").write_text('[flow]\ngrid = [20, 16]\nwalls.top = { u = "1 + nu * x" }\n')
    Path("sets.csv").write_text("Re,nu [mm/s]\n120,0.4\n-1,0\n")
    table = frame_of(result := rocflow("solve", "flow.toml", "--table", "sets.csv", *where))
    assert "Warning: sets.csv, line 1: the column 'nu [mm/s]' is taken as it stands" in result.stderr
    expected = server.answer(solver="fom", outputs=["summary"])["frames"][0]["summary"]["psi_min"]
    assert table.psi_min[0] == pytest.approx(expected) and "positive" in table.error[1]
