"""Specs, as people save them."""

import json
import tomllib

import pytest

from rocflow.app.backends.specs import SpecSource
from rocflow.app.settings import Settings
from rocflow.solver.errors import InvalidInputError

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


@pytest.fixture
def saved(tmp_path):
    def save(content, name="file"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def spec_in(path):
    return SpecSource.named(path).checked(None, Settings())[0]


@pytest.mark.parametrize(
    "content",
    [
        SPEC.encode("utf-8-sig"),
        SPEC.encode("utf-16"),
        SPEC.encode("utf-16-be"),
        SPEC.replace("\n", "\r\n"),
        f"# Größe\n{SPEC}".encode("cp1252"),
        SPEC.replace("\nnu =", "\nν =").replace("\nRe", "\nre"),
        SPEC.replace('"1"', "1").replace("16]", "16.0]"),
        SPEC.replace("navier-stokes", "Navier-Stokes"),
        json.dumps(tomllib.loads(SPEC)),
    ],
    ids=range(9),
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
