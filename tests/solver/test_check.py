import re

import pytest
from pydantic import ValidationError

from rocflow.app.presets import presets
from rocflow.solver.check import check_spec
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.parameters import ParameterSpace
from tests.support import RANGES, spec


@pytest.mark.parametrize("name", presets())
def test_presets_raise_no_warning(name):
    assert check_spec(presets()[name]) == []


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"walls": {"top": {"u": "1 + nuu"}}}, "unknown name 'nuu'; did you mean 'nu'"),
        ({"walls": {"top": {"u": "t"}}}, "the flow is steady"),
        ({"parameters": {"nu": 1}}, "'Re' is missing"),
        ({"parameters": {"Re": 0, "nu": 1}}, "Re must be positive"),
        ({"parameters": RANGES | {"NU": 1}}, "given twice"),
        ({"parameters": RANGES | {"pi": 1}}, "has a meaning"),
        ({"parameters": RANGES | {f"a{k}": [0, 1] for k in range(11)}}, "13 parameters vary, and the limit is 12"),
        ({"training": {"method": "r2-roc", "max_solves": 20}}, "has no effect"),
        ({"training": {"method": "fitted", "max_basis": 20}}, "has no effect"),
        ({"training": {"method": "fitted"}, "parameters": {"Re": 10, "nu": 1}}, "needs a parameter that varies"),
        ({"parameters": RANGES | {"nu": {"min": 0, "max": 1, "scale": "log"}}}, "positive min"),
        ({"training": {"method": "windowed"}}, "needs an unsteady flow"),
        ({"training": {"p_adap": 0.1}}, "has no effect"),
    ],
)
def test_an_inconsistent_spec_is_refused(changes, cause):
    with pytest.raises(ValidationError, match=re.escape(cause)):
        spec(**changes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"walls": {"top": {"u": "1 / nu"}}}, "flow.walls.top.u is not finite at nu=0"),
        ({"force": {"y": "log(0.5 - x)"}}, "flow.force.y is not finite at x=0.525"),
        ({"walls": {"left": {"u": 1}, "right": {"u": "1 - nu / 100"}}}, "net inflow"),
        ({"walls": {"left": {"u": "t > 0.5"}}, "time": {"step": 0.1, "end": 1}}, "net inflow"),
        ({"walls": {"left": {"u": 0.0078125}, "right": {"u": "max(0, 2 - 256 * y)"}}}, "resolves every opening"),
    ],
)
def test_values_that_cannot_be_solved_are_found_before_training(changes, cause):
    with pytest.raises(InvalidInputError, match=re.escape(cause)):
        check_spec(spec(**changes))


def test_an_unused_parameter_is_a_warning():
    (unused,) = check_spec(spec(parameters={"Re": 5000, "nu": 0, "a": {"min": 0, "max": 1}}))
    assert "'a' appears in no expression" in unused


def test_samples_are_a_grid_for_two_parameters_and_a_sequence_past_two():
    ranges = {"Re": {"min": 1, "max": 100, "samples": 3, "scale": "log"}, "nu": {"min": 0, "max": 1, "samples": 2}}
    grid = ParameterSpace(spec(parameters=ranges).parameters).candidates(500, 0)
    assert [values["Re"] for values in grid] == pytest.approx([1, 1, 10, 10, 100, 100])
    more = ParameterSpace(spec(parameters=ranges | {"a": {"min": 0, "max": 1, "samples": 10}}).parameters)
    assert len({values["nu"] for values in more.candidates(500, 0)}) > 50
