"""A spec's text as people type it, and refusals that name the key to change."""

import json
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rocflow.app.formats import JSON
from rocflow.app.query.answers import plan_solve
from rocflow.app.query.schemas import Solve
from rocflow.app.settings import Settings
from rocflow.app.spec_text import SpecText, SpecTextError
from rocflow.app.validation import validate
from rocflow.solver.errors import InvalidInputError
from tests.support import ROOT

SPEC = """name = "mine"

[flow]
equations = "navier-stokes"
grid = [16, 16]
walls.top = { u = "max(x, 0.5) + nu", v = "0" }
walls.bottom = { u = "1" }

[parameters]
Re = { min = 10, max = 100 }
nu = { min = 0.5, max = 1 }
"""
AS_JSON = json.dumps(tomllib.loads(SPEC), indent=1)


@pytest.mark.parametrize(
    "text",
    [
        SPEC.replace('"', ""),
        SPEC.replace('"', "").replace("\n", "  # a note, with = and {\n"),
        SPEC.replace('walls.bottom = { u = "1" }', "[flow.walls.bottom]\nu = 1"),
        SPEC.replace("[16, 16]", "(16, 16)"),
        SPEC.replace("[16, 16]", "16, 16"),
        SPEC.replace("[16, 16]", "[16 16]"),
        SPEC.replace("min = 0.5, max = 1", "min = .5, max = 1.,"),
        SPEC.replace("{ ", "{\n  ").replace(" }", ", # last\n}"),
        f"```toml\n{SPEC}```\n",
        "// mine\n" + AS_JSON.replace("\n }", ",\n }").replace('"mine"', '"mine" // its name\n'),
    ],
    ids=range(10),
)
def test_a_slip_with_one_meaning_is_accepted(text):
    assert SpecText(text).spec() == SpecText(SPEC).spec()


def test_valid_text_keeps_its_meaning():
    odd = "a = '''x = {\n# y'''\nb = \"#, }\\\"\"\n'c.d' = [[1, -2e+03], [0x1f, 1_000], [], ]\n[e . \"f\"]\ng = -inf\n"
    for text in [odd, *(path.read_text() for path in ROOT.glob("[ae]*/**/*.toml"))]:
        assert SpecText(text).data == tomllib.loads(text)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('"1"', "1 +", 7, "flow.walls.bottom.u: '1 +' is not a complete expression"),
        ('"1"', "“1”", 7, 'use straight quotes, as in walls.bottom = { u = "1" }'),
        ('"1" }', '"1"', 7, "the '{' on this line is never closed"),
        ('"1"', "1 v = 0", 7, "a line of its own|separate the keys by commas"),
        ('"mine"', '"mine', 1, "a quote is not closed"),
        ("grid =", "grid:", 5, "as in grid = [16, 16]"),
        ("[16, 16]", "16x24", 5, "write [16, 24]"),
        ("[16, 16]", "[16]", 5, "flow.grid has too few items"),
        ("[16, 16]", "", 5, "the value is missing"),
        ("{ min = 10, max = 100 }", "10..100", 10, "{ min = 10, max = 100 }"),
        ("max = 100", "max = 10^2", 10, "; write 100"),
        ("{ min = 0.5, max = 1 }", "0,5", 11, "use a decimal point"),
        ("{ min = 0.5, max = 1 }", "1 / Re", 11, "an expression belongs under [constants], [flow]"),
        ("walls.bottom", "walls.top", 7, "given twice"),
        ("[flow]\n", "", 3, "it belongs under [flow], as flow.equations"),
        ("16]\n", "16]\ntolerance = 1e-3\n", 6, "it belongs under [training]"),
        ("16]\n", "16]\nRe = 10\n", 6, "it belongs under [parameters]"),
        ("16]\n", "16]\ntime = 5\n", 6, "its keys are step, end"),
        ("16]\n", "16]\nforce = {\n x = 1,\n z = 1\n}\n", 8, "flow.force.z: this key needs a 3-D flow"),
        ("max = 1 }\n", "max = 1 }\npi = 3\n", 12, "'pi' has a meaning"),
    ],
)
def test_a_fault_has_its_line_and_its_cause_apart(old, new, line, cause):
    with pytest.raises(SpecTextError) as error:
        SpecText(SPEC.replace(old, new), "mine.toml").spec()
    assert error.value.line == line and any(part in error.value.cause for part in cause.split("|"))
    assert str(error.value) == f"mine.toml, line {line}: {error.value.cause}"


def test_lines_are_found_in_json_and_for_warnings():
    with pytest.raises(SpecTextError) as error:
        SpecText(AS_JSON.replace('"v"', '"u"'))
    assert '"v"' in AS_JSON.split("\n")[error.value.line - 1] and "twice" in error.value.cause
    assert '"u": "1"' in AS_JSON.split("\n")[SpecText(AS_JSON).line_of("flow.walls.bottom.u is not finite.") - 1]
    assert SpecText(SPEC).line_of("The parameter 'nu' is unused; see flow.viscosity.") == 11
    assert SpecText(SPEC).line_of("The grid is too coarse; refine flow.grid.") == 5


@settings(max_examples=300)
@given(
    st.sampled_from([SPEC, AS_JSON]),
    st.integers(0, 300),
    st.integers(0, 4),
    st.text("{}[]()\"'=:,.#\n\\ν1 ", max_size=4),
)
def test_any_edit_gives_a_spec_or_a_clear_error(text, at, removed, typed):
    text = text[:at] + typed + text[at + removed :]
    try:
        SpecText(text).spec()
    except SpecTextError as error:
        assert error.line is None or 1 <= error.line <= text.count("\n") + 1


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"resolution": [90000, 90000]}, "lower resolution"),
        ({"outputs": ["probes"], "points": [[0.5, 0.5]] * 9000, "times": [1] * 9000}, "fewer times, give fewer points"),
        ({"times": [900_000]}, "coarsen flow.grid, ask for earlier times"),
    ],
)
def test_a_refusal_of_too_much_names_the_key_to_change(options, key):
    flow = {"grid": [100, 100], "time": {"step": 1, "end": 1}}
    with pytest.raises(InvalidInputError, match=key):
        plan_solve(validate(Solve, {"flow": flow, "parameters": {"Re": 1}} | options), JSON, Settings())
