"""Walls of no thickness."""

import numpy as np
import pytest

from rocflow.solver.errors import InvalidInputError
from tests.solver.solving import answer, channel, circle, heated


def plate(*points, **more):
    return {"shape": "plate", "points": points, **more}


def test_a_splitter_makes_two_channels_and_its_force_sums_both_sides():
    flow = channel((24, 48), body=plate([0, 0.4], [3, 0.4])) | {"walls": {"left": {"pressure": 3}, "right": "outflow"}}
    y = np.array([0.2, 0.395, 0.4, 0.41, 0.7])
    found = answer(flow, ["surfaces", "profiles"], points=[[1.5, each] for each in y], along=["body"])
    exact = np.where(y < 0.4, y * (0.4 - y), (y - 0.4) * (1 - y)) / (2 * 0.05)
    assert found["probes"]["u"] == pytest.approx(exact, abs=0.01 * exact.max())
    assert found["surfaces"]["body"]["force_x"] == pytest.approx(3 * (0.2 + 0.3), rel=5e-3)
    shear = found["profiles"]["body"]["shear_stress"]  # along its lower side, and back along its upper one
    assert (shear[5], shear[-5]) == pytest.approx((0.2, -0.3), rel=0.01)


@pytest.mark.parametrize(
    "points", [[[1, 0], [1.7, 1]], [[1, -1], [1.5, 0.5], [1.1, 0.7], [1.4, 2]], [[1.3, 0], [1.3, 1]]]
)
def test_neither_fluid_nor_heat_passes_through_it(points):
    walls = {
        "left": {"v": "where(0.1 < y < 0.9, 1, 0)", "u": "sin(2 * pi * y)", "T": 1},
        "right": {"u": "1e-9 * sin(2 * pi * y)", "T": 0},
    }
    flow = channel(body=plate(*points)) | {"walls": walls, "heat": {"diffusivity": 0.05}}
    crossing = np.interp(0.3, *np.array(points).T[::-1])
    found = answer(flow, points=[[crossing - 0.01, 0.3], [crossing + 0.01, 0.3], [2, 0.5]])
    assert found["probes"]["T"] == pytest.approx([1, 0, 0], abs=1e-8)
    assert np.abs([found["probes"][name][1:] for name in "uv"]).max() < 1e-8 < abs(found["probes"]["v"][0])


@pytest.mark.parametrize("tip", [0.2, 0.5, 0.776, 1.4, 1.9])
def test_a_leaning_baffle_takes_the_whole_push_of_a_creeping_stream(tip):
    """The cells that its foot seals off must not take their pressure from its other side."""
    walls = {"left": {"u": 1}, "right": "outflow", "top": "slip", "bottom": "slip"}
    flow = {"size": [4, 1], "grid": [64, 32], "equations": "stokes", "viscosity": 1, "walls": walls}
    surfaces = answer(flow | {"solids": {"baffle": {"shape": "plate", "points": [[1, -0.1], [tip, 0.5]]}}})["surfaces"]
    assert surfaces["baffle"]["force_x"] == pytest.approx(-surfaces["left"]["force_x"], rel=2e-3)


def test_a_slanted_plate_has_the_force_that_finite_elements_give():
    body = plate([-0.2, 0], [0.2, 0], rotate=35, shift=[1, 0.5])
    found = answer(channel((96, 64), body=body), uncertainty=True)
    ours, bars = (
        np.array([each["surfaces"]["body"][key] for key in ("force_x", "force_y")])
        for each in (found, found["uncertainty"])
    )
    truth = np.array([1.4161, -1.0336])  # NGSolve, as benchmarks/finite_elements.py sets it up
    assert (np.abs(ours - truth) < np.minimum(bars, 0.02 * np.hypot(*truth))).all()


def test_a_given_flux_counts_its_true_length_on_both_sides():
    found = answer(heated(channel(body=plate([1, 0.2], [1.3, 0.6], heat_flux=2))))["surfaces"]
    assert found["body"]["heat_flow"] == pytest.approx(2 * 2 * 0.5, rel=1e-6)


def test_it_may_end_on_a_solid():
    tail = plate([1.1414, 0.6414], [1.6, 0.75])
    found = answer(channel((60, 40), rod=circle(1, 0.5, 0.2), tail=tail), ["psi"], layout="staggered")
    nodes = [
        (np.abs(found["grid"]["y_nodes"] - y).argmin(), np.abs(found["grid"]["x_nodes"] - x).argmin())
        for x, y in ((1, 0.5), (1.6, 0.75))
    ]
    assert found["psi"][nodes[0]] == found["psi"][nodes[1]]


@pytest.mark.parametrize("inlet", [{"u": 1}, {"pressure": 1}])
def test_one_that_seals_off_the_flow_is_refused(inlet):
    with pytest.raises(InvalidInputError, match=r"flow.solids.body seals off the flow.*leaves a gap"):
        answer(channel(body=plate([1, 0], [1.4, 1])) | {"walls": {"left": inlet, "right": "outflow"}})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"solids": {"body": plate([1, 0.5], [1, 0.5])}}, "has no length"),
        ({"solids": {"body": plate([5, 0.5], [6, 0.5])}}, "outside the box"),
        ({"zones": {"screen": plate([1, 0], [1, 1])}}, "cannot be a zone"),
    ],
)
def test_what_is_no_plate_is_refused(change, message):
    with pytest.raises(InvalidInputError, match=message):
        answer(channel() | change)
