import numpy as np
import pytest

from benchmarks.space import planar, published
from benchmarks.space.published import frame_of, order_of


def test_ethier_and_steinmans_flow_converges_at_second_order():
    velocity, pressure = zip(*map(published.ethier_steinman_errors, (8, 16)), strict=True)
    assert min(order_of((8, 16), velocity), order_of((8, 16), pressure)) > 1.9
    assert velocity[1] < 5e-4


def test_a_sphere_has_stokess_drag():
    assert abs(published.sphere_error(24)) < 0.01


@pytest.mark.parametrize(
    ("problem", "expected", "most"),
    [
        (published.duct(0.5, [4, 8, 16]), {"friction": 15.54806, "Nu": 4.123}, 0.01),
        (published.sphere_array(0.125, 20), {"drag": 4.292}, 0.01),
        (published.heated_cube(1e4, 14), {"Nu": 2.0542}, 0.015),
        ((published.CYLINDER | {"grid": [56, 32, 12]}, published.CYLINDER_NUMBERS), {"drag": published.DRAG}, 0.01),
    ],
    ids=["duct", "spheres", "heated cube", "3D-1Z"],
)
def test_published_values_are_met(problem, expected, most):
    found = frame_of(*problem)["quantities"]
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=most)


@pytest.mark.parametrize(("name", "along"), [*zip(planar.CASES, "xyzyxz", strict=True)])
def test_a_planar_flow_drawn_out_is_the_same_flow(name, along):
    case = planar.CASES[name]
    (plane, its_bars), (space, bars) = planar.in_the_plane(case, 40), planar.in_space(case, along, 24)
    assert (np.abs(space - plane) <= bars + its_bars).all()
    assert space == pytest.approx(plane, rel=0.025)


def test_a_round_flow_about_a_slanted_axis_is_the_same_flow():
    (plane, its_bars), (space, bars) = planar.round_flow(24), planar.slanted_flow(28)
    assert (np.abs(space - plane) <= bars + its_bars).all()
    assert space[:2] == pytest.approx(plane[:2], rel=0.025)


def test_a_body_at_rest_in_a_heavy_fluid_feels_archimedess_force():
    solids = {"ball": {"shape": "sphere", "center": [0.3, 0.5, 0.5], "radius": 0.2}}
    solids["box"] = {"shape": "box", "x": [0.6, 0.8], "y": [0.3, 0.6], "z": [0.2, 0.7]}
    flow = {"size": [1, 1, 1], "grid": 16, "viscosity": 0.01, "force": {"y": -10}, "solids": solids}
    found = frame_of(flow, {"ball": "ball.force_y", "box": "box.force_y", "speed": "fluid.max(abs(v))"})["quantities"]
    assert found == pytest.approx({"ball": 40 / 3 * np.pi * 0.2**3, "box": 0.3, "speed": 0}, rel=5e-3, abs=1e-5)


def test_layers_conduct_in_series_with_their_contact():
    solids = {
        "low": {"shape": "box", "z": [0, 0.3], "conduction": [7, 7, 2], "contact_resistance": 0.1},
        "high": {"shape": "box", "z": [0.3, 0.5], "conduction": 1e4},
    }
    flow = {"size": [1, 1, 1], "grid": [4, 4, 12], "viscosity": 1, "heat": {"diffusivity": 0.5}, "solids": solids}
    flow["walls"] = {"back": {"heat_flux": 3}, "front": {"transfer": 4, "ambient": 1}}
    found = frame_of(flow, {"mean": "back.mean_T", "peak": "back.max(T)", "out": "front.heat_flow"})["quantities"]
    warmth = 1 + 3 * (0.3 / 2 + 0.1 + 0.2 / 1e4 + 0.5 / 0.5 + 1 / 4)
    assert found == pytest.approx({"mean": warmth, "peak": warmth, "out": -3}, rel=1e-5)


@pytest.mark.parametrize(
    "section", [{"x": 0.7}, {"center": [1, 0.5, 0.5], "normal": [3, 1, -1]}], ids=["square", "slanted"]
)
def test_a_section_of_a_duct_has_its_flow_rate_and_its_peak(section):
    flow = {"size": [2, 1, 1], "grid": [8, 12, 12], "viscosity": 1, "sections": {"cut": section}}
    flow["walls"] = {"left": {"flow_rate": 2}, "right": "outflow"}
    found = frame_of(flow, {"rate": "cut.flow_rate", "peak": "cut.max(u)", "drop": "left.mean_pressure"})["quantities"]
    assert found["rate"] == pytest.approx(2, rel=1e-5)
    assert (found["peak"], found["drop"]) == pytest.approx((2 * 2.0963, 4 * 28.454), rel=5e-3)


def test_the_forces_on_a_ducts_surfaces_sum_to_nothing():
    flow = {
        "size": [1, 1, 1],
        "grid": [4, 12, 12],
        "viscosity": 1,
        "walls": {"left": {"flow_rate": 1}, "right": "outflow"},
    }
    flow["solids"] = {"block": {"shape": "box", "y": [0.25, 0.75], "z": [0.25, 0.75], "outside": True}}
    found = frame_of(flow, {"block": "block.force_x", "inlet": "left.force_x"})["quantities"]
    assert found["block"] == pytest.approx(-found["inlet"], rel=1e-4)
    assert found["block"] == pytest.approx(4 * 28.454, rel=0.02)


def test_a_moving_wall_has_its_whole_shear_on_a_steeply_graded_grid():
    flow = {"size": [1, 0.5, 1], "grid": 4, "stretch": 30, "viscosity": 1}
    flow["walls"] = {"left": "periodic", "back": "periodic", "top": {"u": 1}}
    found = frame_of(flow, {"top": "top.force_x", "bottom": "bottom.force_x"})["quantities"]
    assert found == pytest.approx({"top": -2, "bottom": 2}, rel=1e-4)
