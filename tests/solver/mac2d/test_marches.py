import numpy as np
import pytest

from tests.solver.solving import answer, channel, circle, heated

POINTS = [[0.5, 0.5], [1.5, 0.3], [2.5, 0.7]]


@pytest.mark.parametrize("order", [1, 2])
def test_a_march_from_the_steady_flow_stays_there(order):
    flow = heated(channel(rod=circle(1, 0.45, 0.2, T=1)))
    steady = answer(flow, points=POINTS)
    timed = flow | {"initial": "steady", "time": {"step": 0.05, "end": 0.2, "order": order}}
    for frame in answer(timed, points=POINTS, times=[0, 0.05, 0.2])["frames"]:
        assert frame["surfaces"]["rod"] == pytest.approx(steady["surfaces"]["rod"], abs=1e-6)
        assert np.array([*frame["probes"].values()]) == pytest.approx(np.array([*steady["probes"].values()]), abs=1e-6)


def test_an_initial_velocity_is_projected_with_a_warning():
    eddy = {"u": "sin(pi * x)^2 * sin(2 * pi * y)", "v": "-sin(2 * pi * x) * sin(pi * y)^2"}
    flow, query = {"grid": 16, "viscosity": 0.1, "time": {"step": 0.1, "end": 0.1}}, {"times": [0]}
    clean = answer(flow | {"initial": eddy}, ["u"], **query)
    spoilt = answer(flow | {"initial": eddy | {"u": eddy["u"] + " + sin(pi * x)"}}, ["u"], **query)
    assert clean["warnings"] == []
    assert "not free of divergence" in spoilt["warnings"][0]
    assert spoilt["u"] == pytest.approx(clean["u"], abs=1e-10)
    assert clean["u"].max() == pytest.approx(1, rel=0.05)


def test_an_insulated_flow_keeps_its_heat():
    flow = {"grid": 12, "viscosity": 0.1, "heat": {"diffusivity": 0.1, "source": 2}, "walls": {"top": {"u": 1}}}
    found = answer(flow | {"initial": {"T": "x"}, "time": {"step": 0.1, "end": 1, "order": 2}}, ["T"])
    assert found["T"].mean() == pytest.approx(2.5)


@pytest.mark.parametrize("lid", [0, 1, "t > 0.3"])
def test_a_heater_that_is_switched_on_late_warms_the_flow_only_then(lid):
    walls, time = {"top": {"u": lid}, "left": {"T": "t > 0.525"}}, {"step": 0.05, "end": 1, "order": 2}
    flow = {"grid": 12, "viscosity": 0.1, "heat": {"diffusivity": 0.1}, "walls": walls, "time": time}
    before, after = answer(flow, ["u", "T"], times=[0.5, 1])["frames"]
    assert not before["T"].any()
    assert after["T"].mean() == pytest.approx(2 * (0.1 * 0.475 / np.pi) ** 0.5, rel=0.15 if lid else 0.03)
    assert after["u"].any() == bool(lid)


def test_the_fast_second_order_steps_of_a_plain_box_equal_the_general_ones():
    flow = {"grid": [14, 10], "viscosity": 0.01, "walls": {"top": {"u": "1 + x * sin(5 * t)"}}, "force": {"y": "x * t"}}
    flow |= {"time": {"step": 0.02, "end": 0.5, "order": 2}}
    fast, general = (answer(each, ["u", "p"]) for each in (flow, flow | {"heat": {"diffusivity": 1}}))
    for name in "up":
        assert fast[name] == pytest.approx(general[name], abs=1e-6)
