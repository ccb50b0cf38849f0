import numpy as np
import pytest

from rocflow.solver.equations.interpreter import is_sound, run
from rocflow.solver.equations.program import Addend, compile_addends
from rocflow.solver.flow.expressions import FUNCTIONS, parse

CALLS = [f"{name}({', '.join(['a / 3', 'b', 'a * b'][: counts.start])})" for name, counts in FUNCTIONS.items()]
OPERATORS = ["a + b", "a - b", "-a * +b", "a / b", "a^b", "a^2 + b^3", "a * a * a", "2^a", "min(a, b, 1)"]
LOGIC = ["a * (a < b <= 1.5)", "a * (a > 1 and b >= 1)", "b * (a == b or not a != 1)", "where(a > b, a * a, 1 / b)"]


def compiled(text):
    return compile_addends([Addend(parse(f"k * ({text})").tree, {"k": 0, "a": 1, "b": 2}, "k", ["a", "b"])])


def value_and_slopes(text, operands):
    value, slopes = np.zeros((1, operands.shape[1])), np.zeros(operands.shape)
    run(compiled(text), operands, False, value)
    run(compiled(text), operands, True, slopes)
    return value[0], slopes[1:]


@pytest.mark.parametrize("text", CALLS + OPERATORS + LOGIC)
def test_a_program_has_numpys_values_and_the_slopes_of_their_differences(text):
    k, a, b = operands = np.random.default_rng(0).uniform(0.2, 2, (3, 300))
    value, slopes = value_and_slopes(text, operands)

    def exact(a, b):
        return k * parse(text).evaluate({"a": a, "b": b})

    h = 1e-7
    differences = [(exact(a + h, b) - exact(a - h, b)) / (2 * h), (exact(a, b + h) - exact(a, b - h)) / (2 * h)]
    np.testing.assert_allclose(value, exact(a, b), rtol=1e-12)
    np.testing.assert_allclose(slopes, differences, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("text", ["a * sqrt(a^2 + b^2)", "sqrt(a^2 + b^2)^2", "exp(-1 / a)", "(a - 1)^1.5"])
def test_a_formula_that_is_flat_at_zero_has_no_value_and_no_slope_there(text):
    value, slopes = value_and_slopes(text, np.array([[1.0], [0], [0]]))
    assert not value.any() and not slopes.any()


def test_rows_with_no_coefficient_are_left_alone():
    value, slopes = value_and_slopes("log(a) / b", np.zeros((3, 1)))
    assert not value.any() and not slopes.any()


def test_a_stored_program_that_leaves_its_arrays_is_unsound():
    program = compiled("a / (2 + b)")
    assert is_sound(program, 3) and not is_sound(program, 2)
    assert not is_sound(program._replace(constants=program.constants[:0]), 3)
    assert not is_sound(program._replace(first_slope=len(program.code)), 3)
    for column in range(4):
        code = program.code.copy()
        code[-2, column] = 1000
        assert not is_sound(program._replace(code=code), 3)
