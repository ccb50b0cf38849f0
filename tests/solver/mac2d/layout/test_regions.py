"""Streams that solids keep apart."""

import numpy as np
import pytest

from rocflow.solver.errors import InvalidInputError
from tests.solver.solving import answer, block

LOWER, UPPER = "y * (0.4 - y)", "(0.6 - y) * (1 - y)"
POINTS = [[1, 0.2], [3, 0.2], [1, 0.8], [3, 0.8]]


def streams(left, right, **flow):
    walls = {"left": {"u": left}, "right": right if right == "outflow" else {"u": right}}
    return {"size": [4, 1], "grid": [16, 40], "viscosity": 0.1, "walls": walls} | {
        "solids": {"wall": block([0, 4], [0.4, 0.6])},
        **flow,
    }


def both(lower, upper):
    return f"where(y < 0.5, {lower}, {upper})"


@pytest.mark.parametrize("time", [None, {"step": 2, "end": 20}])
def test_counterflow_is_poiseuille_flow_in_each_channel_about_its_own_mean_pressure(time):
    profile = both(LOWER, f"2 * {UPPER}")
    found = answer(streams(profile, profile, time=time), points=POINTS, checks=True)
    assert found["probes"]["u"] == pytest.approx([0.04, 0.04, -0.08, -0.08], rel=0.01)
    assert found["probes"]["p"] == pytest.approx([0.2, -0.2, -0.4, 0.4], rel=0.01)
    assert found["warnings"] == []


def test_each_channel_gives_up_its_own_sampling_error():
    found = answer(streams(both(LOWER, UPPER), both("0.16 / 6", UPPER)), ["psi"])
    psi = np.asarray(found["psi"])
    assert psi[20, 0] == pytest.approx(psi[20, -1], abs=1e-14)
    assert psi[20, 0] == pytest.approx(0.4**3 / 6, rel=0.005)


def test_a_sealed_stream_may_run_beside_an_open_one():
    solids = {"wall": block([0, 4], [0.4, 0.6]), "end": block([3.5, 4], [0.5, 1])}
    u_turn = "sin(5 * pi * (y - 0.6)) / 100"
    found = answer(streams(both(LOWER, u_turn), "outflow", solids=solids), points=POINTS)
    assert found["probes"]["p"] == pytest.approx([0.6, 0.2, 0, 0], abs=0.01)


def test_streams_that_balance_only_together_are_refused_by_place():
    with pytest.raises(
        InvalidInputError, match=r"net inflow in the fluid that flow.solids.wall keeps apart near \(2, 0.2"
    ):
        answer(streams(both(f"2 * {LOWER}", f"-{UPPER}"), both(LOWER, f"-2 * {UPPER}")))
