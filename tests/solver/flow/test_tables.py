"""Tables as functions."""

import pickle

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from rocflow.app.validation import validate
from rocflow.solver.check import check_spec
from rocflow.solver.equations.interpreter import is_sound, run
from rocflow.solver.equations.program import Addend, compile_addends
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.curves import curve_through
from rocflow.solver.flow.expressions import parse
from rocflow.solver.flow.spec import Spec
from tests.solver.solving import answer

X, Y = np.array([0, 0.5, 0.7, 2, 3.0]), np.array([1, 4, 4.1, -2, 1.0])
AT = np.random.default_rng(0).uniform(-4, 7, 300)
RAMP = {"x": [0, 1], "y": [1, 3]}
SHEARED = {"grid": [4, 32], "walls": {"left": "periodic", "top": {"u": 1, "T": 1}, "bottom": {"T": 0}}}
SHEARED |= {"heat": {"diffusivity": 1}, "viscosity": "f(T)"}


def test_a_curve_is_numpys_line_or_scipys_monotone_cubic():
    line, cubic = (curve_through("f", X, Y, is_smooth=each, outside="hold") for each in (False, True))
    np.testing.assert_allclose(line(AT), np.interp(AT, X, Y), atol=1e-14)
    np.testing.assert_allclose(cubic(AT), PchipInterpolator(X, Y)(np.clip(AT, 0, 3)), atol=1e-14)
    repeated = PchipInterpolator(np.r_[X[:-1] - 3, X[:-1], X + 3], np.r_[Y[:-1], Y[:-1], Y])
    periodic = curve_through("f", X, Y, is_smooth=True, outside="periodic")
    np.testing.assert_allclose(periodic(AT), repeated(AT % 3), atol=1e-13)


@pytest.mark.parametrize("outside", ["hold", "periodic"])
def test_a_program_has_a_curves_values_and_slopes(outside):
    curve = curve_through("f", X, Y, is_smooth=True, outside=outside)
    program = compile_addends([Addend(parse(f"k * {curve.name}(2 * a)").tree, {"k": 0, "a": 1}, "k", ["a"])])
    operands, value, slopes = np.array([np.ones(300), AT / 2]), np.zeros((1, 300)), np.zeros((2, 300))
    run(program, operands, False, value)
    run(program, operands, True, slopes)
    np.testing.assert_allclose(value[0], curve(AT), atol=1e-13)
    np.testing.assert_allclose(slopes[1], (curve(AT + 1e-7) - curve(AT - 1e-7)) / 1e-7, atol=1e-5)
    assert is_sound(program, 2) and not is_sound(program._replace(constants=program.constants[:20]), 2)


def test_a_viscosity_from_a_table_gives_the_exact_shear():
    """The stress is the same at every height, so it is 1 / ∫ dy / (1 + 2y)."""
    assert answer(SHEARED, tables={"f": RAMP})["surfaces"]["bottom"]["force_x"] == pytest.approx(2 / np.log(3), 1e-3)


def test_a_spec_is_dumped_as_written_and_takes_its_curves_to_another_process():
    data = {
        "name": "a",
        "flow": SHEARED | {"viscosity": "k * f(T)"},
        "constants": {"k": "f(0.5)"},
        "tables": {"f": RAMP},
    }
    spec = validate(Spec, data)
    dumped, pickled, text = spec.model_dump(mode="json"), pickle.dumps(spec.flow), spec.flow.viscosity
    assert dumped["flow"]["viscosity"] == "k * f(T)" and validate(Spec, dumped).flow.viscosity == text
    assert parse(pickle.loads(pickled).viscosity).evaluate({"T": 1}) == 6 and b"curves" in pickled


def test_an_argument_outside_a_table_is_an_error_unless_it_holds():
    short = {"x": [0, 0.5], "y": [1, 2]}
    with pytest.raises(InvalidInputError, match=r"tables.f runs from 0 to 0.5, but flow.viscosity reads it at 1"):
        answer(SHEARED, tables={"f": short})
    held = answer(SHEARED, tables={"f": short | {"outside": "hold"}})["surfaces"]["bottom"]["force_x"]
    assert held == pytest.approx(1 / (np.log(2) / 2 + 0.25), rel=1e-3)

    lid = {"viscosity": 1, "grid": 4, "walls": {"top": {"u": "f(t)"}}, "time": {"step": 0.5, "end": 1.5}}
    with pytest.raises(InvalidInputError, match=r"flow.walls.top.u reads it at 1.5"):
        check_spec(validate(Spec, {"name": "a", "flow": lid, "tables": {"f": RAMP}}))
    with pytest.raises(InvalidInputError, match="a quantity reads it at 2"):
        answer(SHEARED, tables={"f": RAMP}, quantities={"q": "f(2 * top.mean_T)"})


def test_a_profile_need_only_span_its_opening():
    flow = {"viscosity": 1, "size": [2, 2], "grid": 8, "walls": {"left": {"u": "f(y)"}, "right": "outflow"}}
    flow["solids"] = {"lid": {"shape": "rectangle", "x": [0, 2], "y": [1, 2]}}
    assert answer(flow, tables={"f": RAMP})["surfaces"]["left"]["flow_rate"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"x": [0, 2, 1], "y": [0, 1, 2]}, "tables.f: x must rise, but 1 follows 2"),
        ({"x": [0, 1, 2], "y": [0, 1]}, "a y for each x"),
        ({"x": [0, 1], "y": [0, None]}, r"tables\.f\.y"),
        ({"x": [0, 1, 2], "y": [0, 1, 2], "periodic": True}, "period = 3"),
        ({"file": "/etc/hostname"}, "never opens"),
        (RAMP | {"outsde": "hold"}, "did you mean 'outside'"),
        (RAMP | {"x_unit": "K"}, "x in K, but T is in degC"),
    ],
)
def test_a_table_that_is_no_function_is_refused(table, message):
    with pytest.raises(InvalidInputError, match=message):
        answer(SHEARED | {"units": {"T": "degC"}}, tables={"f": table})
