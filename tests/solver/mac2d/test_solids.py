import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rocflow.solver.flow.description import Flow
from rocflow.solver.mac2d.layouts import layout_of
from tests.solver.solving import PARABOLA, answer, benchmark_cylinder, block, channel, circle, heated, loads, polygon

PIPE = polygon([0, 0.1], [3, 0.1], [3, 0.9], [0, 0.9], outside=True)
JUNCTION = {
    "size": [3, 2],
    "walls": {"left": {"u": "y * (0.5 - y)"}, "right": "outflow", "top": {"pressure": 0.01}},
    "solids": {"near": block([0, 1], [0.5, 2]), "far": block([1.5, 3], [0.5, 2]), "rod": circle(2.2, 0.2, 0.1)},
}


def test_the_cylinder_matches_schaefer_and_turek_when_extrapolated():
    quantities = {"drag": "2 * cylinder.force_x", "lift": "2 * cylinder.force_y", "drop": "p(1.5, 2) - p(2.5, 2)"}
    found = answer(benchmark_cylinder([128, 64]), quantities=quantities, uncertainty=True)
    for name, published, share in (("drag", 5.579535, 2e-3), ("lift", 0.0106189, 0.1), ("drop", 2.938, 5e-3)):
        assert found["extrapolated"]["quantities"][name] == pytest.approx(published, rel=share)
        assert abs(found["quantities"][name] - published) < found["uncertainty"]["quantities"][name]


def test_flow_rates_sum_to_zero():
    rates = {name: own["flow_rate"] for name, own in answer(channel([48, 36]) | JUNCTION)["surfaces"].items()}
    assert sum(rates.values()) == pytest.approx(0, abs=1e-14)
    assert rates["left"] == pytest.approx(0.5**3 / 6, rel=0.01)
    assert min(abs(rates["right"]), abs(rates["top"])) > 1e-4


def test_conducted_carried_and_generated_heat_balance():
    flow = heated(channel(hot=circle(1, 0.4, 0.2, T="1 + y"), fin=block([2, 2.2], [0, 0.3], heat_flux=0.5)), source=0.2)
    surfaces = answer(flow)["surfaces"]
    brought = sum(own["heat_flow"] + own["flow_rate"] * own["mean_T"] for own in surfaces.values())
    assert brought == pytest.approx(-0.2 * (3 - np.pi * 0.04 - 0.06), rel=1e-5)
    assert surfaces["fin"]["heat_flow"] == pytest.approx(0.5 * 0.8)


@pytest.mark.parametrize("left", [{"pressure": 1}, {"u": "0.8^3 / 1.8 * 6 * (y - 0.1) * (0.9 - y) / 0.8^3"}])
def test_fluid_passes_between_the_two_banks_of_one_solid(left):
    found = answer(channel(pipe=PIPE) | {"walls": {"left": left, "right": "outflow"}}, ["surfaces", "psi"])
    rate = 0.8**3 / (12 * 0.05 * 3)
    assert found["surfaces"]["left"]["flow_rate"] == pytest.approx(rate, rel=0.01)
    assert found["surfaces"]["pipe"]["force_x"] == pytest.approx(0.8, rel=0.01)
    assert found["psi"][-1] - found["psi"][0] == pytest.approx(rate, rel=0.01)


def test_open_walls_that_meet_leave_no_flow_free():
    walls = {"left": {"u": 1}, "right": "outflow", "top": "outflow", "bottom": "outflow"}
    flow = channel([48, 24], body=circle(3, 2.8, 0.5)) | {"size": [12, 6], "walls": walls}
    assert loads(flow)[0] == pytest.approx(1.192, rel=0.02)  # by NGSolve
    assert loads(flow | {"viscosity": 1})[0] > 5


def test_a_narrow_gap_gets_cells_of_its_own():
    flow = channel([96, 48], body={"shape": "ellipse", "center": [3, 1], "radii": [0.8, 0.9]})
    flow |= {"size": [10, 2], "viscosity": 0.2, "walls": {"left": {"u": "1.5 * y * (2 - y)"}, "right": "outflow"}}
    assert loads(flow)[0] == pytest.approx(2080.6, rel=0.04)  # by NGSolve


def plate(**more):
    """1.6 long and 0.04 thick, at 25°."""
    corners = np.array([-0.8 - 0.02j, 0.8 - 0.02j, 0.8 + 0.02j, -0.8 + 0.02j]) * np.exp(-1j * np.radians(25))
    walls = {"left": {"u": "6 * y * (4 - y) / 16"}, "right": "outflow"}
    body = polygon(*zip(corners.real, corners.imag, strict=True), shift=[4, 2])
    return channel([112, 56], body=body) | {"size": [16, 4], "walls": walls} | more


def test_a_plate_that_passes_between_the_nodes_has_a_pressure_on_each_side():
    assert len(layout_of(Flow.model_validate(plate())).cuts.split)
    assert loads(plate())[:2] == pytest.approx([1.8830, 2.3124], rel=0.04)  # by NGSolve
    floating = plate(walls={}, force={"y": -1})
    assert loads(floating)[:2] == pytest.approx([0, 1.6 * 0.04], abs=1e-6)


def test_a_tip_that_hangs_on_by_a_diagonal_has_a_pressure_on_each_side():
    walls = {"left": {"u": 1}, "right": "outflow", "top": "slip", "bottom": "slip"}
    flow = channel([96, 48], body=polygon([4, 3.5], [5.5, 3.9], [4.2, 4.5])) | {"size": [16, 8], "walls": walls}
    assert loads(flow | {"viscosity": 0.04})[:2] == pytest.approx([1.2050, -0.2055], abs=0.035)  # by NGSolve


def test_a_spike_is_not_lost_between_two_lines():
    flow = channel([96, 48], body=polygon([2.913, 0.888], [2.943, 2.075], [2.69, 1.776])) | {"size": [10, 3]}
    layout = layout_of(Flow.model_validate(flow))
    assert layout.cuts.owners[(layout.grid.node_points == [2.913, 0.888]).all(axis=1)].tolist() == [0]


# On a uniform grid of 0.05, the first two have nodes on their surfaces, and the third misses them by round-off.
BODIES = [
    lambda y, up: circle(1, y, 0.25, spin=up),
    lambda y, up: polygon([0, -0.2 * up], [0.4, 0], [0.2, 0.2 * up], [-0.1, -0.1 * up], shift=[1, y]),
    lambda y, _: {"shape": "ellipse", "center": [1, y], "radii": [0.25 + 1e-11, 0.15]},
]
NUDGES = st.sampled_from([0, 1e-12, 1e-9, 1e-6, 2.5e-4, 1e-3]) | st.floats(0, 0.05)


UNIFORM = {"size": [2, 1], "stretch": 1}


def with_body(body, y, up=1):
    return channel([40, 20], body=BODIES[body](y, up)) | UNIFORM


@settings(max_examples=12)
@given(st.integers(0, 2), NUDGES)
def test_mirroring_a_flow_mirrors_its_forces(body, nudge):
    own = loads(with_body(body, 0.4 + nudge))
    assert loads(with_body(body, 0.6 - nudge, -1)) * [1, -1, -1] == pytest.approx(own, abs=1e-6 * own[0])


@settings(max_examples=12)
@given(st.integers(0, 2), NUDGES)
def test_moving_a_body_by_a_fraction_of_a_cell_changes_its_forces_smoothly(body, nudge):
    """The lines follow the body. Where a pair of them changes sides, the step stays within the error bar."""
    flows = [with_body(body, 0.4 + nudge + shift) for shift in (-0.002, 0, 0.002)]
    first, middle, last = map(loads, flows)
    below = {np.searchsorted(answer(each, ["p"])["grid"]["y"], 0.4 + nudge + 0.01) for each in flows}
    if len(below) == 1:
        assert np.abs(first - 2 * middle + last).max() < 5e-3 * middle[0]
    else:
        bar = answer(flows[1], uncertainty=True)["uncertainty"]["surfaces"]["body"]["force_x"]
        assert np.abs(np.diff([first[0], middle[0], last[0]])).max() < bar


@settings(max_examples=8)
@given(NUDGES)
def test_a_sharp_tip_that_slides_past_a_node_changes_the_drag_by_less_than_its_error_bar(nudge):
    on_node, beside = (
        channel([40, 20], body=polygon([0.8, 0.3], [1.2, 0.3], [1 + shift, 0.7])) | UNIFORM for shift in (0, nudge)
    )
    bar = answer(on_node, uncertainty=True)["uncertainty"]["surfaces"]["body"]["force_x"]
    assert abs(loads(beside)[0] - loads(on_node)[0]) < bar


@pytest.mark.parametrize("scale", [1e-6, 1e5])
def test_units_of_length_do_not_matter(scale):
    def solved(s):
        solids = {"body": circle(s, 0.4 * s, 0.2 * s, T=300), "rib": polygon([2, 0], [2.3, 0], [2.1, 0.4], scale=s)}
        walls = {"left": {"u": PARABOLA.replace("y", f"(y / {s})"), "T": 290}, "right": "outflow"}
        flow = {"size": [3 * s, s], "viscosity": 0.05 * s, "heat": {"diffusivity": 0.05 * s}, "walls": walls}
        found = answer(channel([52, 32], **solids) | flow, checks=True)
        assert found["stable"] and ["not developed" in each for each in found["warnings"]] == [True]  # behind the rib
        own = found["surfaces"]["body"]
        return [own["force_x"] / s, own["torque"] / s**2, own["heat_flow"] / s, *found["grid_error"].values()]

    assert solved(scale) == pytest.approx(solved(1), rel=1e-4)
