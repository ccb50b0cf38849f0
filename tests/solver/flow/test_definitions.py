"""Constants, units, and quantities and statistics that read each other."""

import pickle
import tomllib

import pytest

from rocflow.app.spec_text import SpecText, SpecTextError
from rocflow.app.spec_text.writer import spec_as_toml
from rocflow.app.validation import validate
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import Spec
from tests.solver.solving import answer, circle
from tests.support import ROOT

LID = {"grid": 8, "viscosity": 1, "walls": {"top": {"u": 1}}}
IN_TIME = LID | {"time": {"step": 0.1, "end": 2}}
ROD = LID | {"solids": {"rod": circle(0.5, 0.5, 0.2)}}
LINE = {"from": [0.5, 0], "to": [0.5, 1]}


def test_constants_give_the_answer_of_their_values_written_out():
    def flow(speed, width, radius):
        solids = {"rod": circle(0.6, 0.5, radius)}
        return {"grid": 12, "size": [width, 1], "walls": {"top": {"u": speed}}, "solids": solids}

    constants = {"Re": "10 * lid", "lid": "-ν * two", "two": -2, "width": 1.5, "rho": {"value": 3, "unit": "kg/m3"}}
    constants["ν"] = "a"
    found = answer(
        flow("lid^2", "width", "a / 4"),
        constants=constants,
        parameters={"a": 0.8},
        quantities={"f": "rho * top.force_x"},
    )
    plain = answer(flow(2.56, 1.5, 0.2), parameters={"Re": 16})
    assert found["quantities"]["f"] == pytest.approx(3 * plain["surfaces"]["top"]["force_x"], rel=1e-9)
    assert found["parameters"] == {"a": 0.8} and not found["warnings"]


def test_a_gradient_passes_through_constants_and_quantities_in_any_order():
    quantities = {"last": "first^2", "first": "k * top.mean(u)"}
    found = answer(LID, constants={"k": "3 * a"}, parameters={"a": 2}, quantities=quantities, gradient=True)
    assert found["quantities"] == pytest.approx({"last": 36, "first": 6})
    assert found["gradient"]["a"]["quantities"] == pytest.approx({"last": 36, "first": 3})


def test_a_parameter_or_a_solid_keeps_a_name_that_has_since_gained_a_meaning():
    flow = LID | {"grid": 12, "solids": {"fluid": circle(0.5, 0.5, 0.2)}}
    quantities = {
        "r": "2 * r",
        "twice": "r",
        "p": "top.mean(p)",
        "mean": "mean",
        "round": "fluid.integral(1)",
        "e": "e",
    }
    found = answer(flow, parameters={"r": 3, "p": 5, "mean": 7}, quantities=quantities)["quantities"]
    assert found == pytest.approx({"r": 6, "twice": 3, "p": 5, "mean": 7, "round": 1.25664, "e": 2.71828}, rel=1e-5)


def test_a_parameter_in_capitals_is_not_taken_for_the_field():
    found = answer(LID | {"walls": {"top": {"u": "U"}}}, parameters={"U": 2}, quantities={"slowest": "bottom.max(u)"})
    assert found["parameters"] == {"U": 2} and found["quantities"] == {"slowest": 0}


def test_a_spec_is_stored_and_shown_as_it_was_written():
    text = (ROOT / "examples" / "t-mixer.toml").read_text("utf-8")
    spec, written = SpecText(text).spec(), tomllib.loads(text)
    assert spec.flow.size == pytest.approx((1.5, 0.3)) and spec.units["quantities"]["fastest"] == "mm/s"
    for again in (SpecText(spec_as_toml(spec)).spec(), Spec.model_validate_json(spec.model_dump_json())):
        dumped = pickle.loads(pickle.dumps(again)).model_dump(mode="json")
        assert dumped["constants"] == written["constants"] and dumped["quantities"] == written["quantities"]
        assert dumped["flow"]["sections"] == written["flow"]["sections"] and again.flow == spec.flow


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"constants": {"a": "b", "b": "2 * c", "c": "a"}}, "constants.a reads itself, in the cycle a -> b -> c -> a"),
        ({"quantities": {"a": "1 + a"}}, "quantities.a reads itself, in the cycle a -> a"),
        ({"quantities": {"a": "top.mean(u - b)", "b": "a"}}, "a -> b -> a"),
        ({"constants": {"a": "x"}}, "constants.a cannot depend on x"),
        ({"constants": {"rho": 1, "a": "rh"}}, "did you mean 'rho'"),
        ({"constants": {"a": "1 / 0"}}, "constants.a is inf"),
        ({"constants": {"a": 1}, "parameters": {"a": 2}}, "constants.a is a parameter too"),
        ({"constants": {"pi": 3}}, "has a meaning"),
        ({"constants": {"w": -1}, "flow": LID | {"size": ["w", 1]}}, "flow.size: the width and the height must be"),
        ({"constants": {"c0": "r", **{f"c{k + 1}": f"c{k} * c{k}" for k in range(60)}}}, "the limit is 1000"),
        ({"quantities": {"a": {"value": 1, "units": "m"}}}, "did you mean 'unit'"),
        ({"quantities": {"a": {"value": 1, "unit": "[m]"}}}, "without square brackets"),
        ({"quantities": {"a": "flud.max(p)"}}, "did you mean 'fluid'"),
        ({"quantities": {"a": "fluid.maximum(p)"}}, "mean, integral, max, min"),
        ({"quantities": {"a": "fluid.max(T)"}}, "needs a temperature"),
        ({"quantities": {"a": "fluid.max(shear_stress)"}}, "only walls and solids have it"),
        ({"quantities": {"a": "2 * shear_rate"}}, "take it over a place"),
        ({"quantities": {"a": "rod.inside.max(p)"}, "flow": ROD}, r"does not conduct; write rod.max\("),
        ({"quantities": {"a": "s.force_x"}, "flow": LID | {"sections": {"s": LINE}}}, "unknown name 's.force_x'"),
        ({"flow": ROD | {"sections": {"rod": LINE}}}, "'rod' is the name of a solid"),
        ({"flow": LID | {"sections": {"s": LINE | {"to": ["x", 1]}}}}, "cannot depend on x"),
        ({"statistics": {"s": "mean(top.force_x, 1)"}}, "the flow is steady"),
        ({"statistics": {"s": "mean(top.force_x, 2)"}, "flow": IN_TIME}, "start between 0 and 1.6"),
        ({"statistics": {"s": "mean(top.force_x)"}, "flow": IN_TIME}, "the time to start from"),
        ({"statistics": {"s": "mean(drag, 1)"}, "flow": IN_TIME}, "statistics.s uses the unknown name 'drag'"),
        ({"statistics": {"s": "top.force_x"}, "flow": IN_TIME}, "varies in time"),
        ({"statistics": {"s": "r", "r": "s"}, "flow": IN_TIME}, "s -> r -> s"),
    ],
)
def test_a_fault_is_refused_with_its_cause(more, message):
    with pytest.raises(InvalidInputError, match=message):
        validate(Spec, {"name": "faulty", "flow": LID} | more)


def test_a_cycle_is_reported_at_its_line():
    with pytest.raises(SpecTextError) as caught:
        SpecText('name = "a"\n[flow]\ngrid = 8\nviscosity = 1\n[constants]\nk = 1\nm = "m"\n').spec()
    assert caught.value.line == 7


@pytest.mark.parametrize("ends", [([2, 0], [2, 1]), ([0.45, 0.5], [0.55, 0.5]), ([0.1, 0.1], [0.1, 0.1])])
def test_a_section_that_misses_the_fluid_is_refused(ends):
    with pytest.raises(InvalidInputError, match=r"flow\.sections\.s misses the fluid"):
        answer(ROD | {"sections": {"s": dict(zip(("from", "to"), ends, strict=True))}})
