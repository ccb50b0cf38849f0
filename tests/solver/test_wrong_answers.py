"""Inputs that invite a wrong answer or a false alarm: several steady flows, odd scales, and unseen features."""

import re
import tomllib

import numpy as np
import pytest

from rocflow.app.validation import validate
from rocflow.solver.check import check_spec
from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import Spec
from tests.solver.solving import PARABOLA, answer, channel, circle, heated, polygon

CENTRE = [[0.5, 0.5]]
EXPANSION = {
    "grid": [120, 36],
    "size": [20, 3],
    "walls": {
        "left": {"u": "where(1.02 < y < 2.02, 4 * (y - 1.02) * (2.02 - y), 0)"},
        "right": {"u": "4 / 27 * y * (3 - y)"},
    },
}


def through(left, right=None, **flow):
    return {"grid": 16, "viscosity": 0.1, "walls": {"left": {"u": left}, "right": {"u": right or left}}} | flow


@pytest.mark.parametrize(("reynolds", "expected"), [(120, 0.0503), (160, -0.0316)])
def test_of_several_steady_flows_a_slow_start_chooses(reynolds, expected):
    found = answer(EXPANSION, parameters={"Re": reynolds}, points=[[6, 1]], checks=True)
    assert found["probes"]["u"][0] == pytest.approx(expected, abs=1e-4)
    assert found["stable"]


def test_a_stage_of_the_slow_start_does_not_stray_to_another_flow():
    solids = {"rod": circle(0.5, 0.5, 0.18, T=1), "pipe": circle(0.5, 0.5, 0.47, outside=True, T=0)}
    heat = {"diffusivity": 1, "buoyancy": {"y": 0.71 * 2e5}}
    found = answer({"grid": 64, "viscosity": 0.71, "heat": heat, "solids": solids}, checks=True)
    assert found["stable"]
    assert found["surfaces"]["rod"]["heat_flow"] == pytest.approx(10.586, rel=0.01)  # by NGSolve


@pytest.mark.parametrize("time", [None, {"step": 1, "end": 20}])
@pytest.mark.parametrize("speed", [1e-13, 1e-40, 1e13])
def test_the_unit_of_speed_does_not_matter(speed, time):
    flow = through(f"{speed} * {PARABOLA}", equations="stokes", time=time)
    found = answer(flow, points=CENTRE, checks=True)
    assert found["probes"]["u"][0] / speed == pytest.approx(1.49, abs=0.005)
    assert [each.split(" is ")[0] for each in found["warnings"]] == ["The Reynolds number"] * (speed > 1)
    assert 1e-4 < found["grid_error"]["velocity"] < 0.02


@pytest.mark.parametrize("side", [5e-7, 5e7])
def test_the_unit_of_length_does_not_matter(side):
    def solved(side):
        flow = {"grid": 16, "size": [side, side], "viscosity": side / 100, "walls": {"top": {"u": 1}}}
        found = answer(flow, ["vortices"], points=[[side / 2, side / 2]], checks=True)
        return [found["probes"]["u"][0], found["probes"]["p"][0], found["vortices"][0]["x"] / side, found["stable"]]

    assert solved(side) == pytest.approx(solved(1))


@pytest.mark.parametrize(("factor", "a"), [(1e4, 0), (1e-7, 0), (1e9, 1e-20), (1, 0.1 * 3 - 0.3)])
def test_a_gradient_finds_the_scale_of_its_parameter(factor, a):
    flow = {"grid": 24, "walls": {"top": {"u": f"1 + sin(a * {factor} * x)"}}}
    found = answer(flow, parameters={"Re": 100, "a": a}, points=[[0.5, 0.9]], gradient=True)
    assert found["gradient"]["a"]["probes"]["u"][0] / factor == pytest.approx(0.09897, rel=1e-3)


@pytest.mark.parametrize("right", [{"u": "max(0, 1 - 100 * abs(y - 0.3))"}, "outflow"])
def test_a_profile_between_the_faces_is_refused_by_name(right):
    walls = {"left": {"u": "max(0, 1 - 100 * abs(y - 0.5))"}, "right": right}
    with pytest.raises(InvalidInputError, match=re.escape("left.u has an opening from y=0.49 to 0.51")):
        answer({"grid": 20, "viscosity": 0.1, "walls": walls})


@pytest.mark.parametrize("until", [2.2, 2.015])
def test_a_brief_net_inflow_is_refused_with_its_time(until):
    flow = through(f"{PARABOLA} * where(2 < t < {until}, 1.3, 1)", PARABOLA, time={"step": 0.01, "end": 5})
    with pytest.raises(InvalidInputError, match=r"net inflow at t=2\.[01]"):
        answer(flow)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"walls": {"top": {"u": "where(0.51 < x < 0.52, 1, 0)"}}}, "walls.top.u has features finer than the grid"),
        ({"force": {"x": "exp(-((x - 0.53)^2 + (y - 0.5)^2) / 1e-4)"}}, "force.x has features finer than the grid"),
        ({"force": {"x": "y * (0.12 < t < 0.17)"}, "time": {"step": 0.1, "end": 0.3}}, "shorter than a step"),
        ({"walls": {"top": {"T": "0.51 < x < 0.512"}}, "heat": {"diffusivity": 1}}, "walls.top.T has features finer"),
        ({}, "Nothing drives the flow"),
    ],
)
def test_a_flow_whose_driving_the_grid_misses_has_a_warning(change, cause):
    assert cause in answer({"grid": 16, "viscosity": 0.1} | change)["warnings"][0]


@pytest.mark.parametrize(("outlet", "warns"), [("outflow", True), ({"pressure": "-9.81 * y"}, False)])
def test_gravity_along_an_outlet_of_uniform_pressure_is_a_warning(outlet, warns):
    found = answer(channel() | {"walls": {"left": {"u": PARABOLA}, "right": outlet}, "force": {"y": -9.81}}, ["v"])
    assert any("acts along walls.right" in text for text in found["warnings"]) == warns
    assert (np.abs(found["v"]).max() > 0.01) == warns


@pytest.mark.parametrize(("thickness", "leaks"), [(0.026, True), (0.05, False)])
def test_heat_that_leaks_through_a_thin_baffle_is_a_warning(thickness, leaks):
    baffle = polygon([0.1, 0], [0.1 + thickness, 0], [0.9 + thickness, 0.9], [0.9, 0.9])
    flow = {"grid": 48, "stretch": 1, "viscosity": 1, "heat": {"diffusivity": 1}, "solids": {"baffle": baffle}}
    found = answer(flow | {"walls": {"left": {"T": 1}, "right": {"T": 0}}})
    assert any("heat leaks" in text for text in found["warnings"]) == leaks
    assert (found["surfaces"]["left"]["heat_flow"] > 0.4) == leaks


def test_gravity_alone_changes_nothing_but_the_pressure():
    flow, query = {"grid": 32, "viscosity": 1e-3, "walls": {"top": {"u": 0.1}}}, {"checks": True}
    light, heavy = (answer(each, ["u", "p"], **query) for each in (flow, flow | {"force": {"y": -9.81}}))
    assert heavy["warnings"] == []
    assert heavy["u"] == pytest.approx(light["u"], abs=1e-10)
    assert heavy["p"] - 9.81 * (0.5 - heavy["grid"]["y"][:, None]) == pytest.approx(light["p"], abs=1e-10)
    assert heavy["grid_error"]["velocity"] == pytest.approx(light["grid_error"]["velocity"])


@pytest.mark.parametrize(
    "flow",
    [
        through(PARABOLA, grid=[40, 32], size=[100, 1], viscosity=0.02),
        {"grid": 16, "viscosity": 1e-3, "force": {"y": -9.81}, "solids": {"ball": circle(0.5, 0.4, 0.2)}},
        {"grid": 16, "viscosity": 1, "walls": {"top": {"T": 1}, "bottom": {"T": 0}}}
        | {"heat": {"diffusivity": 1, "buoyancy": {"y": 1e6}}},
        {
            "grid": 16,
            "viscosity": 0.1,
            "walls": {"left": {"u": 1}, "right": "outflow", "top": "slip", "bottom": "slip"},
        },
    ],
    ids=["long cells", "at rest", "layered", "uniform"],
)
def test_a_flow_that_the_grid_holds_raises_no_alarm(flow):
    found = answer(flow, checks=True)
    assert (found["warnings"], found["stable"]) == ([], True)
    assert found["grid_error"]["velocity"] < 3e-3


@pytest.mark.parametrize(("diffusivity", "overshoots"), [(0.05, False), (2e-4, True)])
def test_an_overshoot_of_t_is_a_warning(diffusivity, overshoots):
    found = answer(heated(channel(rod=circle(1, 0.5, 0.2, T=1)), diffusivity=diffusivity), ["T"], checks=True)
    assert any("T overshoots" in text for text in found["warnings"]) == overshoots
    assert (np.nanmax(np.abs(found["T"] - 0.5)) > 0.51) == overshoots


def checked(parameters, flow="walls.top.u = 1"):
    return check_spec(
        validate(Spec, tomllib.loads(f'name = "a"\n[flow]\ngrid = 16\n{flow}\n[parameters]\n{parameters}'))
    )


def test_a_spec_takes_one_number_for_a_square_grid_and_a_pair_for_a_range():
    assert checked("Re = [10, 50]") == []


@pytest.mark.parametrize("line", ["tolerance = 1e-3", "max_basis = 20", 'method = "r2-roc"'])
def test_a_training_option_among_the_parameters_is_shown_its_place(line):
    with pytest.raises(InvalidInputError, match=re.escape("put a [training] line above it")):
        checked(f"Re = [10, 50]\n{line}")


def test_a_spec_is_warned_of_a_viscosity_that_is_not_used_and_of_a_flow_at_rest():
    assert 'flow.viscosity = "nu"' in checked("Re = [10, 50]\nnu = 0.001")[0]
    assert "Nothing drives the flow" in checked("Re = [10, 50]", "")[0]
