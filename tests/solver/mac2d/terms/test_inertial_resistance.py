import numpy as np
import pytest

from rocflow.solver.errors import InvalidInputError
from tests.solver.solving import answer, block, order

SLIP = {"top": "slip", "bottom": "slip", "right": "outflow"}
PLUG = {"size": [3, 1], "grid": [24, 6], "viscosity": 0.1}


@pytest.mark.parametrize("speed", [2, -2, 0])
def test_a_filter_follows_forchheimers_law(speed):
    zones = {"filter": block([1, 1.5], [0, 1], resistance=3, inertial_resistance=5)}
    found = answer(PLUG | {"walls": SLIP | {"left": {"u": speed}}, "zones": zones})
    assert found["surfaces"]["left"]["mean_pressure"] == pytest.approx(0.5 * (3 + 5 * abs(speed)) * speed)


def test_the_drag_counts_both_components_of_the_speed():
    walls = {side: {"u": 3, "v": 4} for side in ("left", "right", "bottom", "top")}
    found = answer(PLUG | {"walls": walls, "inertial_resistance": 2}, points=[[1, 0.2], [2, 0.2], [1, 0.7]])
    first, along_x, along_y = found["probes"]["p"]
    assert [first - along_x, (first - along_y) / 0.5] == pytest.approx([2 * 5 * 3, 2 * 5 * 4])


@pytest.mark.parametrize("drop", [1e-2, 1e6])
def test_a_pressure_drives_the_flow_that_the_law_gives_from_cold(drop):
    flow = PLUG | {"walls": SLIP | {"left": {"pressure": drop}}, "resistance": 1e-2, "inertial_resistance": 100}
    speed = answer(flow)["surfaces"]["left"]["flow_rate"]
    assert 3 * (1e-2 + 100 * speed) * speed == pytest.approx(drop)


def test_a_flow_starts_against_it_as_a_hyperbolic_tangent():
    flow = PLUG | {"walls": SLIP | {"left": {"pressure": 12}}, "inertial_resistance": 1}
    timed = [flow | {"time": {"step": step, "end": 0.5, "order": 2}} for step in (0.025, 0.0125)]
    assert order([answer(each)["surfaces"]["left"]["flow_rate"] - 2 * np.tanh(1) for each in timed]) > 1.8


def test_a_negative_one_is_refused_with_its_key():
    with pytest.raises(InvalidInputError, match=r"flow\.inertial_resistance: it is -2, but cannot be negative"):
        answer(PLUG | {"inertial_resistance": -2})
