"""Flows whose scales are far from 1, or far from what their inputs suggest."""

import numpy as np
import pytest

from rocflow.solver.core.discretisation import no_tick
from rocflow.solver.flow.spec import Spec
from rocflow.solver.flow.viscosity import floor_of
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.outputs.probes.points import probe
from rocflow.solver.solvers import discretise
from tests.solver.solving import PARABOLA, answer

GLEN = "(2 * 2.4e-24)^(-1 / 3) / 917 * shear_rate^(1 / 3 - 1)"  # ice in SI, with n = 3


def die(drop):
    walls = {"left": {"pressure": drop}, "right": "outflow"}
    law = "3e4 / 900 * shear_rate^(0.4 - 1)"
    return {"coordinates": "axisymmetric", "size": [0.01, 0.001], "grid": [4, 48], "viscosity": law, "walls": walls}


def centre_speed(drop):
    wall_rate = (drop * 900 / 0.01 * 0.001 / 2 / 3e4) ** (1 / 0.4)
    return wall_rate * 0.001 * 0.4 / 1.4


def test_a_melt_creeps_through_a_die_at_its_exact_speed():
    found = answer(die(2e5 / 900), points=[[0.005, 0]], checks=True)
    assert found["probes"]["u"][0] == pytest.approx(centre_speed(2e5 / 900), rel=2e-3)
    assert found["surfaces"]["left"]["flow_rate"] == pytest.approx(3.66424e-11, rel=2e-3)
    assert not found["warnings"]


@pytest.mark.parametrize("inlet", [{"pressure": 2e5 / 900}, {"flow_rate": 3.7e-11}])
@pytest.mark.parametrize("grid", [[36, 12], [24, 8]])
def test_a_melt_that_is_rigid_on_its_axis_is_stable_on_a_coarse_grid(grid, inlet):
    flow = die(0) | {"grid": grid, "walls": {"left": inlet, "right": "outflow"}}
    assert answer(flow, checks=True)["stable"] is True


@pytest.mark.parametrize("step", [1e-2, 1e-4])
def test_short_steps_keep_a_power_law_in_a_pipe_developed(step):
    flow = die(0) | {"size": [10, 1], "grid": [36, 12], "viscosity": "shear_rate^(0.4 - 1)", "initial": "steady"}
    flow |= {"walls": {"left": {"flow_rate": "1 + 0.01 * sin(20 * t)"}, "right": "outflow"}}
    found = answer(flow | {"time": {"step": step, "end": 30 * step}}, points=[[5, 0]])
    assert found["probes"]["u"][0] == pytest.approx((3 * 0.4 + 1) / (0.4 + 1) / np.pi, rel=0.02)


def glacier(slope, top):
    force = {"x": f"9.81 * sin({slope})", "y": f"-9.81 * cos({slope})"}
    walls = {"left": "periodic", "top": top}
    return {"size": [1000, 200], "grid": [4, 48], "viscosity": GLEN, "force": force, "walls": walls}


@pytest.mark.parametrize("more", [{}, {"equations": "stokes"}, {"time": {"step": 1e6, "end": 3e6}}])
@pytest.mark.parametrize("slope", [0.1, 0.003])
def test_a_glacier_follows_glens_law(slope, more):
    exact = 2.4e-24 / 2 * (917 * 9.81 * np.sin(slope)) ** 3 * 200**4
    found = answer(glacier(slope, "slip") | more, points=[[500, 200]])
    assert found["probes"]["u"][0] == pytest.approx(exact, rel=2e-3)


def slit(width):
    """Far narrower than its box, so that its inputs suggest a far faster flow."""
    lid = {"shape": "rectangle", "x": [0, 1], "y": [width, 1]}
    flow = {"grid": [4, 96], "viscosity": "1e3 * shear_rate^-0.8", "solids": {"lid": lid}}
    return flow | {"walls": {"left": "periodic"}, "force": {"x": "push"}}


def test_the_floor_under_the_shear_rate_follows_a_flow_that_is_slower_than_its_inputs_suggest():
    exact = (100 * 0.05 / 1e3) ** 5 * 0.05 / 6
    found = answer(slit(0.1), points=[[0.5, 0.05]], parameters={"push": 100}, uncertainty=True)
    assert abs(found["probes"]["u"][0] - exact) < found["uncertainty"]["probes"]["u"][0] < 0.2 * exact


def test_training_warns_if_its_one_floor_is_too_high():
    spec = Spec(name="slit", flow=slit(0.1), parameters={"push": [90, 110]})
    assert any("floor under shear_rate" in each for each in discretise(spec.flow).cautions_over(spec, no_tick))


def test_a_models_floor_lies_under_the_slowest_flow_in_its_ranges():
    spec = Spec(name="die", flow=die("drop"), parameters={"drop": [10, 1e4]})
    found = probe(solve_full(spec.flow, {"drop": 10}), np.array([[0.005, 0]]))[0, 0, 0]
    assert found == pytest.approx(centre_speed(10), rel=2e-3)
    assert not discretise(spec.flow).cautions_over(spec, no_tick)


def test_a_model_of_an_earlier_edition_keeps_its_floor():
    spec = Spec(name="die", flow=die("drop"), parameters={"drop": [10, 190]})
    assert floor_of(spec.of_edition(3).flow) == pytest.approx(1e-6 * 100**0.5 / 0.001, rel=1e-12)


@pytest.mark.parametrize("length", [1e7, 1e9])
def test_a_very_slender_channel_has_poiseuilles_pressure_drop(length):
    flow = {"size": [length, 1], "grid": 32, "viscosity": 1, "walls": {"left": {"u": PARABOLA}, "right": "outflow"}}
    assert answer(flow)["surfaces"]["left"]["mean_pressure"] == pytest.approx(12 * length, rel=2e-3)
