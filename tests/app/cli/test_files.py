"""Specs and tables, as people save them."""

import json
import tomllib

import pytest

from app.cli.table_file import read_table
from app.cli.training import load_spec
from app.settings import Settings
from solver.errors import InvalidInputError

SPEC = """name = "mine"

[flow]
equations = "navier-stokes"
grid = [16, 16]
walls.top = { u = "sin(pi * x) + nu" }
walls.bottom = { u = "1" }

[parameters]
Re = { min = 10, max = 100 }
nu = { min = 0, max = 1 }
"""
TABLE = "Re,nu\n100,0.5\n12.25,1\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def spec_in(path):
    return load_spec(str(path), None, Settings())[0]


def table_in(path):
    return read_table(path, ["Re", "nu"], ["Re", "nu"]).sets


@pytest.mark.parametrize(
    "content",
    [
        SPEC.encode("utf-8-sig"),
        SPEC.encode("utf-16"),
        SPEC.encode("utf-16-be"),
        SPEC.replace("\n", "\r\n"),
        SPEC.replace("\nnu =", "\nν =").replace("\nRe", "\nre"),
        SPEC.replace('"1"', "1").replace("16]", "16.0]"),
        SPEC.replace("navier-stokes", "Navier-Stokes"),
        json.dumps(tomllib.loads(SPEC)),
    ],
    ids=range(8),
)
def test_a_spec_reads_the_same_however_it_is_saved(saved, content):
    assert spec_in(saved(content)) == spec_in(saved(SPEC))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("grid", "gird", "line 5: flow.gird is not a known key; did you mean 'grid'"),
        ("+ nu", "+ mu", "line 6: flow.walls.top.u uses the unknown name 'mu'"),
        ('"1"', '"1 +"', "line 7: flow.walls.bottom.u: '1 +' is not a complete expression"),
        ('"1"', '"1 / nu"', "line 7: flow.walls.bottom.u is not finite"),
        ('"1"', "“1”", "line 7: this is not valid TOML: use straight quotes"),
        ("max = 1 ", "max = -1 ", "line 11: parameters.nu: min=0 must be below"),
        ("max = 100", 'max = "100"', "line 10: parameters.Re.max must be a valid number"),
    ],
)
def test_a_fault_in_a_spec_is_given_with_its_line(saved, old, new, message):
    with pytest.raises(InvalidInputError) as error:
        spec_in(saved(SPEC.replace(old, new)))
    assert message in str(error.value)


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "sep=;\nRe;nu\n100;0,5\n12,25;1\n",
        'Re,nu\n100,"0,5"\n"12,25",1\n',
        "My study, with Re and more,\n,\n ν , RE ,case\n\n0.5,100,a\n,,\n1,1.225e1,b\n",
        "# Re,nu\n100,0.5\n# left out, for now\n12.25,1\n",
        "#,Re,nu\n#1,100,0.5\n#2,12.25,1\n",
    ],
    ids=range(7),
)
def test_a_table_reads_the_same_however_it_is_saved(saved, content):
    assert table_in(saved(content)) == [{"Re": 100, "nu": 0.5}, {"Re": 12.25, "nu": 1}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Re;nu\n1.000;1\n", "line 2: Re='1.000' could be read in two ways"),
        ("Re;nu\n1.000;0,5\n", "line 2: Re='1.000' could be read in two ways"),
        ("Re,nu\n100,0,5\n", "line 2: there are more cells than columns"),
        ("Re;nu\n100;0,5\n1.750,5;1\n", "line 3: Re='1.750,5' could be read in two ways"),
        ("Re,nu\n100,1\n#DIV/0!,1\n", "line 3: Re is '#DIV/0!', which is not a number"),
        ("Re,nu\n100,\n", "line 2: nu is empty"),
        ("Re,mu\n100,1\n", "no column for 'nu'"),
        ("Re,nu,re\n1,1,1\n", "given twice"),
        ("100,1\n", "no header row"),
        ("Re,nu\n1,1 é\n".encode("cp1252"), "line 2: the text is not UTF-8"),
    ],
)
def test_a_table_that_is_unclear_is_refused(saved, content, message):
    with pytest.raises(InvalidInputError) as error:
        table_in(saved(content))
    assert message in str(error.value)
