import numpy as np
import pytest
from scipy.integrate import solve_bvp
from scipy.optimize import brentq

from rocflow.solver.errors import ConvergenceError, InvalidInputError
from tests.solver.solving import answer, block, circle, order

PLUG = {"left": {"u": 1, "T": 1}, "right": "outflow", "top": "slip", "bottom": "slip"}
BETWEEN_PLATES = {"left": {"T": 0}, "right": {"T": 0}}


def reacting(source, cells=32, walls=PLUG, diffusivity=1.0, **more):
    heat = {"diffusivity": diffusivity, "source": source}
    return {"grid": [cells, 4], "viscosity": 1, "heat": heat, "walls": walls} | more


def T_at(flow, x, **query):
    return answer(flow, points=[[x, 0.5]], **query)["probes"]["T"][0]


def test_a_first_order_reaction_in_plug_flow_converges_at_second_order():
    rates = np.roots([0.1, -1, -2])  # of 0.1 T'' - T' - 2 T = 0, with T(0) = 1 and T'(1) = 0
    amplitudes = np.linalg.solve([[1, 1], rates * np.exp(rates)], [1, 0])
    errors = [T_at(reacting("-2 * T", n, diffusivity=0.1), 0.5) - amplitudes @ np.exp(rates / 2) for n in (32, 64)]
    assert order(errors) > 1.9


@pytest.mark.parametrize("half_saturation", [1, 1e-2, 1e-4])
def test_a_saturating_reaction_with_a_dead_core_stays_on_its_side_of_the_pole(half_saturation):
    flow = reacting(f"-20 * T / ({half_saturation} + T)", 128, {"left": {"T": 1}})
    found = answer(flow, ["T", "surfaces"])
    consumed = (
        1 - found["T"].min() - half_saturation * np.log((half_saturation + 1) / (half_saturation + found["T"].min()))
    )
    assert found["T"].min() > -1e-12
    assert found["surfaces"]["left"]["heat_flow"] == pytest.approx(np.sqrt(2 * 20 * consumed), rel=2e-3)


def test_a_fractional_order_agrees_with_a_boundary_value_solver():
    x = np.linspace(0, 1, 50)
    exact = solve_bvp(
        lambda _, y: [y[1], 5 * y[0] ** 1.5], lambda a, b: [a[0] - 1, b[1]], x, np.ones((2, 50)), tol=1e-8
    )
    assert T_at(reacting("-5 * T^1.5", 64, {"left": {"T": 1}}), 0.5) == pytest.approx(exact.sol(0.5)[0], rel=1e-3)


def test_a_catalyst_acts_in_its_zone_as_a_switch_in_the_source_does():
    in_zone = reacting("0", zones={"bed": block([0.25, 0.75], [0, 1], source="-3 * T")}, stretch=1)
    assert T_at(in_zone, 1) == pytest.approx(T_at(reacting("where(0.25 < x < 0.75, -3 * T, 0)"), 1), rel=1e-9)


def test_viscous_heating_between_turning_cylinders_is_the_work_of_the_torque():
    solids = {"rod": circle(0.5, 0.5, 0.2, spin=2), "shell": circle(0.5, 0.5, 0.45, outside=True, T=0)}
    exact = 4 * np.pi * 2**2 * 0.2**2 / (1 - (0.2 / 0.45) ** 2)
    flows = [reacting("shear_rate^2", walls={}, solids=solids) | {"grid": cells} for cells in (32, 64)]
    errors = [answer(flow)["surfaces"]["shell"]["heat_flow"] / -exact - 1 for flow in flows]
    assert abs(errors[1]) < 5e-3 and order(errors) > 1.5


def test_a_source_reads_both_components_of_the_velocity():
    walls = {side: {"u": 3, "v": 4, "T": "x + 2 * y"} for side in ("left", "right", "bottom", "top")}
    assert T_at(reacting("u + 2 * v", 8, walls), 0.3) == pytest.approx(1.3)


@pytest.mark.parametrize("name", ["T", "u", "shear_rate"])
def test_a_parameter_of_the_same_name_keeps_its_meaning(name):
    assert T_at(reacting(name, 64, BETWEEN_PLATES), 0.5, parameters={name: 8}) == pytest.approx(1, rel=1e-9)


def test_a_source_reads_u_beside_a_parameter_named_capital_u():
    walls = PLUG | {"left": {"u": "U", "T": 0}, "right": {"pressure": 0, "T": 1}}
    assert T_at(reacting("u", 8, walls), 0.3, parameters={"U": 2}) == pytest.approx(0.3)


def test_a_sink_alone_fixes_the_level():
    assert T_at(reacting("6 - 2 * T", 4, {}), 0.5) == pytest.approx(3)


def test_logistic_growth_converges_at_second_order_in_time():
    times = [{"step": step, "end": 2, "order": 2} for step in (0.05, 0.025)]
    flows = [reacting("T * (1 - T)", 4, {}, initial={"T": 0.1}, time=time) for time in times]
    assert order([T_at(flow, 0.5) - 1 / (1 + 9 * np.exp(-2)) for flow in flows]) > 1.8


def test_a_slab_just_short_of_its_explosion_has_frank_kamenetskiis_temperature():
    root = brentq(lambda c: 8 * c**2 / np.cosh(c) ** 2 - 3.4, 0, 1.19)  # it explodes from 3.5138
    found = answer(reacting("3.4 * exp(T)", 64, BETWEEN_PLATES), points=[[0.5, 0.5]], checks=True)
    assert found["probes"]["T"][0] == pytest.approx(2 * np.log(np.cosh(root)), rel=2e-3)
    assert found["stable"] and not found["warnings"]


@pytest.mark.parametrize(
    ("source", "time"),
    [
        ("3.6 * exp(T)", None),
        ("100 * exp(T)", None),
        ("1 + 12 * T", None),  # past the slab's first mode, and then past its second
        ("1 + 45 * T", None),
        ("5 * exp(T)", {"step": 0.01, "end": 5}),
        ("1 + 45 * T", {"step": 0.1, "end": 1}),
    ],
)
def test_a_reaction_that_runs_away_fails_as_such(source, time):
    with pytest.raises(ConvergenceError, match=r"The reaction runs away.*flow\.heat\.source rises with T"):
        answer(reacting(source, 16, BETWEEN_PLATES, time=time))


def test_only_a_source_reads_the_flow():
    with pytest.raises(InvalidInputError, match=r"flow\.force\.x uses the unknown name 'T'"):
        answer(reacting("-T", force={"x": "T"}))
