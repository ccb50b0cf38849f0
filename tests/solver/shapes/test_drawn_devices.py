"""3-D flows that are drawn as channels, arrays, expressions and meshes; and their units in a physical spec."""

import math

import pytest

from tests.solver.shapes.parts import ball, mesh
from tests.solver.solving import answer

PORTS = {"left": {"flow_rate": 1}, "right": "outflow"}
STOKES = {"equations": "stokes", "viscosity": 1, "walls": PORTS}
DROP = {"drop": "left.mean_pressure - right.mean_pressure"}
WATER = {"units": {"length": "mm", "T": "degC"}, "fluid": "water"}


def test_a_ball_has_one_drag_however_it_is_drawn():
    balls = [
        {"shape": "sphere", "center": [0.8, 0.5, 0.5], "radius": 0.25},
        {"shape": "implicit", "inside": "(x - 0.8)^2 + (y - 0.5)^2 + (z - 0.5)^2 - 0.25^2"},
        mesh(ball(4), scale=0.25, shift=[0.8, 0.5, 0.5]),
    ]
    flows = (STOKES | {"size": [2, 1, 1], "grid": [20, 16, 16], "solids": {"ball": each}} for each in balls)
    exact, *others = (answer(flow)["surfaces"]["ball"]["force_x"] for flow in flows)
    assert others == pytest.approx([exact] * 2, rel=0.01)


def test_a_slanted_tube_meets_poiseuilles_law():
    tube = {"shape": "tube", "points": [[0, 0.4, 0.4], [3, 1.0, 0.7]], "radius": 0.3}
    flow = STOKES | {"size": [3, 1.4, 1.1], "grid": [24, 28, 24], "channels": {"pipe": tube}}
    p = answer(flow, points=[[1, 0.6, 0.5], [2, 0.8, 0.6]])["probes"]["p"]
    assert p[0] - p[1] == pytest.approx(8 / (math.pi * 0.3**4) * math.sqrt(1.05), rel=0.02)


def test_a_step_drawn_as_channels_is_the_step_drawn_as_solids():
    flow = STOKES | {"size": [3, 1, 1], "grid": [24, 20, 12], "sections": {"joint": {"x": 1}}}
    channels = {"a": {"shape": "box", "x": [0, 1], "y": [0.5, 1]}, "b": {"shape": "box", "x": [1, 3]}}
    solids = {"step": {"shape": "box", "x": [0, 1], "y": [0, 0.5]}}
    first, second = (answer(flow | each, quantities=DROP) for each in ({"channels": channels}, {"solids": solids}))
    assert first["quantities"]["drop"] == pytest.approx(second["quantities"]["drop"], rel=0.02)
    assert first["surfaces"]["joint"]["flow_rate"] == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_power_of_a_casing_and_of_an_array_all_leaves_with_the_water(dimension):
    path = {"shape": "path", "points": [[0, 1], [3, 1], [4, 2], ["0.6 cm", 2]], "width": "1200 um", "bend": "0.1 cm"}
    rows = [{"count": 2, "step": ["0.1 cm", 0, 0][:dimension]}]
    pins = {"shape": "circle", "center": [1, 1], "radius": 0.25, "repeat": rows, "power": "0.1 W"}
    flow = (
        WATER
        | {"size": [6, 3, 1][:dimension], "grid": [48, 28, 8][:dimension]}
        | ({"depth": 1} if dimension == 2 else {})
    )
    flow |= {"walls": {"left": {"flow_rate": "0.5 mL/min", "T": 20}, "right": "outflow"}, "solids": {"pins": pins}}
    flow |= {"channels": {"a": path}}
    surfaces = answer(flow | {"casing": {"material": "copper", "power": "0.2 W"}})["surfaces"]
    assert [surfaces[name]["heat_flow"] for name in ("pins", "casing")] == pytest.approx([0.1, 0.2], rel=0.01)


def test_a_physical_spec_reads_an_expression_and_a_mesh_in_its_own_length():
    solids = {
        "a": {"shape": "implicit", "inside": "(x - 0.5 mm)^2 + (y - 0.5)^2 + (z - 0.5)^2 - (250 um)^2"},
        "b": mesh(ball(), scale=0.25, shift=["0.15 cm", 0.5, 0.5]),
    }
    flow = WATER | {"size": [2, 1, 1], "grid": [24, 12, 12], "solids": solids}
    flow |= {"walls": {"left": {"flow_rate": "1 uL/min"}, "right": "outflow"}}
    areas = answer(flow, quantities={name: f"{name}.integral(1)" for name in solids})["quantities"]
    assert [*areas.values()] == pytest.approx([math.pi * 0.25e-6] * 2, rel=0.02)
