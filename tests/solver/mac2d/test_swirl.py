"""Round flows that turn about their axis."""

import math

import numpy as np
import pytest
from scipy.special import iv, j1, jn_zeros

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.outputs.probes.points import probe
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces
from rocflow.solver.post.numbers import Wanted
from rocflow.solver.training import open_model, train
from tests.solver.solving import answer, block, channel, circle, order

ROUND = {"coordinates": "axisymmetric", "viscosity": 0.5}
ENDS = {"left": "slip", "right": "slip"}
RADII = np.array([0.5, 0.6, 0.75, 0.9, 1])


def test_couette_flow_between_cylinders_converges_at_second_order():
    """The inner one, of radius 1/2, turns at the rate 2."""

    def errors(rows):
        flow = ROUND | {"grid": [4, rows], "walls": ENDS, "solids": {"shaft": block([0, 1], [0, 0.5], w="2 * y")}}
        quantities = {"power": "0.5 * fluid.integral(shear_rate^2)", "stress": "shaft.max(shear_stress)"}
        found = answer(flow, points=[[0.5, y] for y in RADII], quantities=quantities)
        rise = (2 / 3) ** 2 * (RADII**2 / 2 - 2 * np.log(RADII) - 1 / (2 * RADII**2))
        return [
            np.abs(found["probes"]["w"] - 2 / 3 * (1 / RADII - RADII)).max(),
            np.ptp(found["probes"]["p"][1:4] - rise[1:4]),
            found["surfaces"]["shaft"]["torque"] + 4 * np.pi / 3,
            found["surfaces"]["top"]["torque"] - 4 * np.pi / 3,
            found["quantities"]["power"] - 8 * np.pi / 3,
            found["quantities"]["stress"] - 8 / 3,
        ]

    assert order([errors(24), errors(96)]) > 2 * 1.8


def test_a_spin_dies_away_at_second_order_beside_the_axis_too():
    k, radii = jn_zeros(1, 1)[0], np.array([0.02, 0.1, 0.5])
    series = " + ".join(
        f"{(-1) ** m / (math.factorial(m) * math.factorial(m + 1)):.17g} * ({k / 2} * y)^{2 * m + 1}" for m in range(12)
    )

    def error(rows):
        flow = ROUND | {"grid": [4, rows], "walls": ENDS, "initial": {"w": series}}
        found = answer(flow | {"time": {"step": 0.2 / rows, "end": 0.2, "order": 2}}, points=[[0.5, y] for y in radii])
        return np.abs((found["probes"]["w"] - j1(k * radii) * np.exp(-0.1 * k**2)) / radii).max()

    assert order([error(16), error(64)]) > 2 * 1.8


def test_a_sphere_that_turns_slowly_inside_another_has_its_exact_torque():
    solids = {"ball": circle(1, 0, 0.3, w="y"), "shell": circle(1, 0, 0.9, outside=True)}
    found = answer(
        ROUND | {"equations": "stokes", "size": [2, 1], "grid": [160, 80], "solids": solids}, uncertainty=True
    )
    exact = 8 * np.pi * 0.5 * 0.3**3 / (1 - 1 / 27)
    for name, sign in (("ball", -1), ("shell", 1)):
        error = abs(found["surfaces"][name]["torque"] - sign * exact)
        assert error < min(0.005 * exact, found["uncertainty"]["surfaces"][name]["torque"])


def test_a_porous_medium_holds_the_swirl_back():
    flow = ROUND | {"grid": [4, 48], "walls": ENDS | {"top": {"w": 1}}, "resistance": 8}
    found = answer(flow, points=[[0.5, y] for y in RADII])
    assert found["probes"]["w"] == pytest.approx(iv(1, 4 * RADII) / iv(1, 4), rel=3e-3)
    slowed = answer(
        flow | {"inertial_resistance": 10},
        quantities={"drag": "fluid.integral((8 + 10 * w) * w * y)"},
        outputs=["surfaces"],
    )
    assert slowed["surfaces"]["top"]["torque"] == pytest.approx(-slowed["quantities"]["drag"], rel=3e-3)


def test_a_turning_lid_makes_a_bubble_on_the_axis_where_nek5000_has_it():
    flow = ROUND | {
        "size": [2, 1],
        "grid": [128, 64],
        "stretch": 2,
        "viscosity": 1 / 1492,
        "walls": {"right": {"w": "y"}},
    }
    x = np.linspace(0.3, 1.7, 701)
    found = answer(flow, points=[[each, 0] for each in x], checks=True)
    assert x[np.flatnonzero(np.diff(np.sign(found["probes"]["u"])))] == pytest.approx([0.671, 0.831], abs=0.02)
    assert found["stable"] and found["stable_against"] == "axisymmetric disturbances"
    torques = [each["torque"] for each in found["surfaces"].values()]
    assert abs(sum(torques)) < 1e-9 * max(torques)


@pytest.mark.parametrize(
    ("more", "method"), [({}, "r2-roc"), ({"time": {"step": 0.2, "end": 2}}, "windowed"), ({}, "fitted")]
)
def test_a_stirrer_of_any_radius_trains_with_heat(more, method):
    flow = ROUND | {"grid": [16, 16], "viscosity": 0.02, "heat": {"diffusivity": 0.1}, "walls": {"top": {"T": 0}}}
    flow |= {"solids": {"disc": block([0.4, 0.55], [0, "r"], w="y", T=1)}} | more
    training = {"method": method, "tolerance": 1e-3} | ({"max_solves": 12} if method == "fitted" else {})
    spec = Spec.model_validate({"name": "stirrer", "flow": flow, "parameters": {"r": [0.4, 0.6]}, "training": training})
    values, points, times = {"r": 0.43}, np.array([[0.7, 0.3], [0.3, 0.6]]), np.array([2.0]) if more else None
    model = open_model(spec, train(spec).arrays)
    ours, full = model.solve(values, times), solve_full(model.flow_at(values), values, times)
    if method == "fitted":
        found = ours.measure(Wanted(("probes", "surfaces"), points))
    else:
        found = {"probes": probe(ours, points), "surfaces": surfaces(ours)}
    within = 0.03 if method == "fitted" else 1e-3
    assert found["probes"][0, -1] == pytest.approx(probe(full, points)[0, -1], abs=0.43 * within)
    assert found["surfaces"][0, 4, 2] == pytest.approx(surfaces(full)[0, 4, 2], rel=within)
    own = solve_full(spec.flow.laid_out_for(values), values, times)
    assert surfaces(full)[0, 4, 2] == pytest.approx(surfaces(own)[0, 4, 2], rel=0.02)


@pytest.mark.parametrize(
    ("flow", "query", "message"),
    [
        (
            channel(rod=circle(1, 0.5, 0.2, w=1)),
            {},
            "solids.rod has w, the velocity round an axis, but the flow is planar",
        ),
        (ROUND | {"grid": 8, "walls": {"bottom": "no-slip"}}, {}, "is the axis"),
        (ROUND | {"grid": 8}, {"outputs": ["w"]}, "has no swirl"),
        (ROUND | {"grid": 8}, {"quantities": {"a": "w(0.5, 0.5)"}}, "has no swirl"),
    ],
)
def test_swirl_where_there_can_be_none_is_refused(flow, query, message):
    with pytest.raises(InvalidInputError, match=message):
        answer(flow, **query)
