import math

import pytest

from tests.solver.solving import answer, block, circle

WATER = 1e-6


def duct(inlet, solids=None, walls=None, **flow):
    """20 mm by 3 mm, in water."""
    walls = {"left": inlet, "right": "outflow"} | (walls or {})
    return {"size": [0.02, 0.003], "grid": [40, 16], "viscosity": WATER, "walls": walls, "solids": solids or {}} | flow


def pipe(inlet, solids=None, **flow):
    return duct(inlet, solids, coordinates="axisymmetric", **flow)


def cell(x):
    walls = {"left": {"periodic": True, "flow_rate": 2}, "bottom": "periodic"}
    return {"grid": 24, "viscosity": 0.1, "walls": walls, "solids": {"pin": circle(x, 0.4, 0.2)}}


def in_pipe(rate, *diameters):
    return 4 * rate / (math.pi * sum(diameters) * WATER)


SLIPS = {"top": "slip", "bottom": "slip"}
EXPECTED = {
    "channel": (duct({"flow_rate": 1e-5}), 2 * 1e-5 / WATER),
    "half of a channel": (duct({"flow_rate": 1e-5}, walls={"top": "slip"}), 4 * 1e-5 / WATER),
    "channel under a pressure": (duct({"pressure": 1e-4}), 2 * (1e-4 / 0.02 * 0.003**3 / 12 / WATER) / WATER),
    "two openings": (duct({"flow_rate": 1e-5}, {"wall": block([0, 0.02], [0.001, 0.002])}), 1e-5 / WATER),
    "pipe": (pipe({"flow_rate": 1e-7}), in_pipe(1e-7, 0.006)),
    "periodic pipe": (pipe({"periodic": True, "flow_rate": 1e-7}, walls={"right": "periodic"}), in_pipe(1e-7, 0.006)),
    "annulus": (pipe({"flow_rate": 1e-7}, {"rod": block([0, 0.02], [0, 0.001])}), in_pipe(1e-7, 0.006, 0.002)),
    "throat": (pipe({"flow_rate": 1e-7}, {"ring": block([0.005, 0.008], [0.001, 0.003])}), in_pipe(1e-7, 0.002)),
    "jet from a hole": (pipe({"u": "0.01 * (y < 0.0015)"}), 0.01 * 0.003 / WATER),
    "free stream": (duct({"u": 0.01}, {"rod": circle(0.005, 0.0015, 0.0005)}, SLIPS), 0.01 * 0.001 / WATER),
    "array of pins": (cell(0.5), 2 * 0.4 / 0.1),
    "array with a pin on its seam": (cell(0), 2 * 0.4 / 0.1),
    "cavity": ({"size": [3, 2], "grid": 16, "viscosity": 0.1, "walls": {"top": {"u": 4}}}, 4 * 2 / 0.1),
    "stirrer": ({"grid": 24, "viscosity": 0.1, "solids": {"rod": circle(0.5, 0.5, 0.2, spin=5)}}, 1 / 0.1),
    "turning end": (pipe({"w": "2 * y"}, walls={"right": "no-slip"}), 2 * 0.003**2 / WATER),
    "power law": (
        duct({"flow_rate": 3e-5}, viscosity="1e-5 * shear_rate^-0.5"),
        6 * (8 * 0.01 / 0.006) ** 0.5,
    ),
    "at rest": ({"grid": 8, "viscosity": 1}, 0),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_the_reynolds_number_is_the_textbook_one(name):
    flow, expected = EXPECTED[name]
    found = answer(flow)
    assert found["reynolds"] == pytest.approx(expected, rel=0.02)
    assert "laminar" not in " ".join(found["warnings"])


def test_a_closed_box_that_a_force_stirs_takes_the_peak_speed_of_its_fluid():
    walls = dict.fromkeys(("left", "right", "top", "bottom"), "slip")
    force = {"x": "2 * pi^2 * sin(pi * x) * cos(pi * y)", "y": "-2 * pi^2 * cos(pi * x) * sin(pi * y)"}
    found = answer({"grid": 24, "viscosity": 0.5, "walls": walls, "force": force})
    assert found["reynolds"] == pytest.approx(2 / 0.5, rel=0.01)


def test_an_unsteady_flow_has_the_largest_of_its_frames():
    flow = duct({"flow_rate": "1e-5 * t"}, time={"step": 0.5, "end": 3})
    assert answer(flow, times=[1, 2.5, 2])["reynolds"] == pytest.approx(2 * 2.5e-5 / WATER)


def test_a_turbulent_pipe_warns_although_it_is_stable():
    found = answer(pipe({"flow_rate": 4e-3 / 60}, size=[0.1, 0.003]), checks=True)
    assert found["reynolds"] == pytest.approx(14_147, abs=1) and found["stable"] is True
    assert "The Reynolds number is 14,147, and a flow through a duct is seldom laminar" in " ".join(found["warnings"])


@pytest.mark.parametrize(
    ("flow", "warns"),
    [
        (duct({"flow_rate": 1.1e-3}), False),
        (duct({"flow_rate": 1.2e-3}), True),
        (duct({"flow_rate": 1.2e-3}, resistance=12 * WATER / 1e-4**2), False),
        (duct({"flow_rate": 1.2e-3}, resistance=1e-6), True),
        ({"grid": 8, "equations": "stokes", "viscosity": 1 / 9000, "walls": {"top": {"u": 1}}}, False),
        ({"grid": 8, "equations": "stokes", "viscosity": 1 / 11000, "walls": {"top": {"u": 1}}}, True),
    ],
    ids=["below", "above", "shallow", "barely resisted", "closed and below", "closed and above"],
)
def test_the_laminar_range_depends_on_the_kind_of_flow(flow, warns):
    assert ("seldom laminar" in " ".join(answer(flow)["warnings"])) == warns
