import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.expressions import RESERVED, parse


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*x^2", 1.5),
        ("-x**2", -0.25),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("sin(π*x) + ν", 4),
        ("0 < x <= 0.5", 1),
        ("(x > 0) + (x > 0.1) - (x == 1)", 2),
        ("where(x > 1, log(-1), min(3, x, 2) + max(x, 1))", 1.5),
        ("sqrt(abs(-4)) * exp(0) * cos(0) + tan(0) + tanh(1)", 2 + math.tanh(1)),
        ("lambda − 1e-1 × x²", 6.975),
        ("sinh(x) + 2 * cosh(x)", math.sinh(0.5) + 2 * math.cosh(0.5)),
        ("asin(x) + 2 * acos(x) + atan(1) + atan2(1, -1)", math.pi * (1 / 6 + 2 / 3 + 1)),
        ("erf(x) * sign(-x)", -math.erf(0.5)),
        ("log10(1000) + ln(e^2) + floor(-x) + ceil(x) + mod(-x, 2)", 6.5),
        ("2e-1 + 2*e-1", 2 * math.e - 0.8),
        ("(x > 0 and x < 1 and nu) + 2 * (x > 1 or nu < 0) + 4 * (not x > 1)", 5),
        ("not(x) or x > 0 and not 0", 1),
    ],
)
def test_evaluates_as_mathematics_does(text, expected):
    with np.errstate(invalid="ignore"):
        assert parse(text).evaluate({"x": 0.5, "nu": 3, "lambda": 7}) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "character"),
        ("x.real", "character"),
        ("x if x else 1", "not a complete"),
        ("sine(x)", "did you mean 'sin'"),
        ("2(x)", "'*' is missing"),
        ("2x", "products"),
        ("sin", "is a function"),
        ("where(x, 1)", "takes 3"),
        ("0,5", "decimals"),
        ("x(1 - x)", "'*' is missing"),
        ("x % 2", "mod(a, b)"),
        ("x > 0 && x < 1", "'and'"),
        ("x and", "not a complete"),
        ("", "not a complete"),
        ("-" * 60 + "1", "nested"),
        ("(" * 400 + "1" + ")" * 400, "not a complete"),
        ("1+" * 600 + "1", "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_refuses_anything_else_with_its_cause(text, cause):
    with pytest.raises(InvalidInputError) as error:
        parse(text)
    assert cause in str(error.value)


@pytest.mark.parametrize("name", ["e", "sign", "mod", "floor", "ln", "and", "or", "not"])
def test_a_parameter_wins_over_a_newer_word(name):
    assert name not in RESERVED
    assert parse(f"{name} - 1 + sign(-{name}) * {name}^2").evaluate({name: 3.0}) == -7


def test_e_is_neither_an_unknown_name_nor_taken_for_a_constant():
    expression = parse("e > 3")
    assert (expression.names, expression.optional_names, expression.is_zero) == (set(), {"e"}, False)


def test_a_tower_of_powers_overflows_instead_of_hanging():
    with np.errstate(over="ignore"):
        assert parse("9^9^9^9").evaluate({}) == np.inf


@settings(max_examples=500)
@given(
    st.lists(
        st.sampled_from([*"x1()+-*/^,<=. ", "sin(", "min(", "pi", "if", "**", " not ", " or ", "e"]), max_size=12
    ).map("".join)
)
def test_any_text_gives_a_number_or_a_clear_error(text):
    try:
        expression = parse(text)
    except InvalidInputError:
        return
    with np.errstate(all="ignore"):
        assert np.asarray(expression.evaluate(dict.fromkeys(expression.names, 0.5))).dtype == float
