"""An input that jumps inside a face, a cell or a step has its right integral."""

import numpy as np
import pytest

from rocflow.solver.flow.description import Flow
from rocflow.solver.flow.parameters import columns
from rocflow.solver.mac2d.layout.forcing import Forcing
from rocflow.solver.mac2d.layouts import layout_of
from tests.solver.solving import answer, channel, circle, order

WARM = {"viscosity": 1, "heat": {"diffusivity": 1}, "walls": {"top": {"u": 1, "T": 0}}}


def heater(flux, **more):
    return WARM | {"walls": WARM["walls"] | {"bottom": {"heat_flux": flux}}} | more


def sourced(source, **more):
    return WARM | {"heat": {"diffusivity": 1, "source": source}} | more


def heat_out(flow, **query):
    return -answer(flow, **query)["surfaces"]["top"]["heat_flow"]


@pytest.mark.parametrize("grid", [{"grid": 7}, {"grid": 16}, {"grid": 13, "stretch": 4}])
@pytest.mark.parametrize(
    ("flux", "power"),
    [
        ("where(0.4 < x < 0.6, 1, 0)", 0.2),
        ("(x > 0.411 and x <= 0.412) * 1000", 1),
        ("where(abs(x - 0.3) < 0.11, x, 0)", 0.066),
        ("1 + sign(x - 0.37)", 1.26),
        ("floor(3.3 * x)", 3 - 6 / 3.3),
        ("mod(x, 0.3) < 0.1", 0.4),
    ],
)
def test_a_heater_has_its_power_on_any_grid(flux, power, grid):
    assert heat_out(heater(flux, **grid)) == pytest.approx(power, rel=1e-9)


@pytest.mark.parametrize(
    ("source", "power", "within"),
    [
        ("where(0.21 < x < 0.33 and 0.4 < y < 0.77, 1, 0)", 0.12 * 0.37, 1e-9),
        ("y < 0.83 - 1.7 * x", 0.83**2 / 3.4, 1e-9),
        ("(x - 0.43)^2 + (y - 0.52)^2 < 0.2^2", np.pi * 0.04, 1e-2),
    ],
)
def test_so_has_a_source(source, power, within):
    assert heat_out(sourced(source, grid=16)) == pytest.approx(power, rel=within)


def test_and_a_patch_on_a_solid_that_a_parameter_moves():
    flow = WARM | {"grid": 24, "solids": {"rod": circle(0.5, 0.5, "r", heat_flux="y > 0.5 + r / 2")}}
    found = answer(flow, parameters={"r": 0.2}, gradient=True)
    assert found["surfaces"]["rod"]["heat_flow"] == pytest.approx(2 * np.pi / 3 * 0.2, rel=5e-3)
    assert found["gradient"]["r"]["surfaces"]["rod"]["heat_flow"] == pytest.approx(2 * np.pi / 3, rel=5e-3)


@pytest.mark.parametrize(
    "lefts", [(0.3, 0.3), (0.3, 0.37), (0.3, 0.37, 0.9)], ids=["across", "along", "one is impossible"]
)
def test_a_heater_keeps_its_power_in_a_batch_on_a_grid_that_moves(lefts):
    solid = {"shape": "rectangle", "x": ["left", 0.7], "y": [0.3, "top"]}
    flow = Flow.model_validate(heater("where(x < 0.43, power, 0)", grid=16) | {"solids": {"block": solid}})
    layout = layout_of(flow.laid_out_for({"left": 0.3, "top": 0.6, "power": 1}))
    sets = [{"left": left, "top": 0.5 + left / 2, "power": 2 + k} for k, left in enumerate(lefts)]
    poses = layout.motion.poses(columns(sets), len(sets))
    inputs = layout.shared(Forcing).of_sets(columns(sets), poses.metric, len(sets))[:2]
    fluxes = inputs[:, layout.inputs.positions("walls.bottom.heat_flux")]
    widths = [np.diff(layout.motion.grid(each).x_nodes) for each in poses.placings[:2]]
    assert (fluxes * widths).sum(axis=1) == pytest.approx([0.86, 1.29])


@pytest.mark.parametrize("length", [0.5, 0.53125, 0.57])  # on a line, in the middle of a face, and elsewhere
def test_the_power_is_smooth_in_the_heaters_length(length):
    found = answer(heater("where(x < L, 3, 0)", grid=16), parameters={"L": length}, gradient=True)
    assert found["gradient"]["L"]["surfaces"]["top"]["heat_flow"] == pytest.approx(-3, rel=1e-8)


def test_a_operand_lets_in_its_flow_and_a_patch_of_force_pushes_by_its_size():
    flow = channel((12, 7)) | {"walls": {"left": {"u": "where(0.3 < y < 0.62, 2, 0)"}, "right": "outflow"}}
    assert answer(flow)["surfaces"]["left"]["flow_rate"] == pytest.approx(0.64)
    fan = channel((12, 7)) | {"walls": {"right": "outflow"}, "force": {"x": "5 * (1.1 < x < 1.43)"}}
    assert answer(fan)["surfaces"]["left"]["mean_pressure"] == pytest.approx(-5 * 0.33)


def test_a_belt_in_a_lid_moves_the_fluid_by_its_length_wherever_it_ends():
    def speed(end):
        flow = {"grid": 16, "viscosity": 1, "walls": {"top": {"u": f"0.3 < x < {end}"}}}
        return answer(flow, points=[[0.5, 0.3]])["probes"]["u"][0]

    gains = np.diff([speed(end) for end in (0.49, 0.51, 0.53, 0.55)])  # all within one node's reach, but the last
    assert gains == pytest.approx(gains[0], rel=0.05) and gains[0] < -1e-3


def test_a_warm_start_holds_its_heat():
    flow = WARM | {"grid": 8, "walls": {}, "initial": {"T": "x < 0.3 and y > 0.45"}, "time": {"step": 1, "end": 1}}
    assert answer(flow, ["T"])["T"].mean() == pytest.approx(0.3 * 0.55)


@pytest.mark.parametrize("scheme", [1, 2])
@pytest.mark.parametrize(
    ("pulse", "heat"),
    [
        ("where(0.25 < t < 0.5, 10, 0)", 2.5),
        ("t < 0.03", 0.03),
        ("0.42 <= t <= 0.43", 0.01),
        ("t > 0.97", 0.03),
        ("t >= 0.3", 0.7),
        ("mod(t, 0.37) < 0.05", 0.15),
    ],
)
def test_a_pulse_leaves_its_heat(pulse, heat, scheme):
    flow = sourced(pulse, grid=4, walls={}, time={"step": 0.1, "end": 1, "order": scheme})
    assert answer(flow, ["T"])["T"].mean() == pytest.approx(heat, abs=1e-7)


def test_an_edge_that_sweeps_over_the_cells_keeps_bdf2_second_order():
    flows = [sourced("x < t", grid=4, walls={}, time={"step": step, "end": 0.9, "order": 2}) for step in (0.1, 0.05)]
    assert order([answer(flow, ["T"])["T"].mean() - 0.9**2 / 2 for flow in flows]) > 1.9


def test_a_kink_keeps_its_point_values():
    def solved(lid):
        flow = {"grid": 8, "viscosity": 0.1, "walls": {"top": {"u": lid}}, "time": {"step": 0.1, "end": 1, "order": 2}}
        return answer(flow, ["u"])["u"]

    by_switches = solved("where(x > 0.3, x - 0.3, 0) * where(t < 0.43, t, 0.43)")
    assert by_switches == pytest.approx(solved("max(x - 0.3, 0) * min(t, 0.43)"), abs=1e-12)


@pytest.mark.parametrize("heat", [None, {"diffusivity": 1}], ids=["plain", "general"])
def test_a_lid_that_starts_within_a_step_keeps_bdf2_second_order(heat):
    def speed(step):
        flow = {"grid": 8, "viscosity": 0.05, "heat": heat, "walls": {"top": {"u": "t > 0.3133"}}}
        return answer(flow | {"time": {"step": step, "end": 1, "order": 2}}, points=[[0.5, 0.6]])["probes"]["u"][0]

    assert order(np.subtract([speed(0.04), speed(0.01)], speed(0.001))) / 2 > 1.8


@pytest.mark.parametrize("until", [0.5, 0.53])
def test_the_heat_is_smooth_in_the_pulses_length(until):
    flow = sourced("where(t < s, 2, 0)", grid=4, walls={}, time={"step": 0.1, "end": 1, "order": 2})
    found = answer(flow, points=[[0.5, 0.5]], parameters={"s": until}, gradient=True)
    assert found["gradient"]["s"]["probes"]["T"][0] == pytest.approx(2, rel=1e-4)
