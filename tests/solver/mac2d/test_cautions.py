"""What a solved flow is warned of, and what it is not."""

import pytest

from rocflow.solver.flow.spec import Spec
from rocflow.solver.training import train
from tests.solver.solving import answer, block, channel, circle, heated

EXPANSION = {
    "size": [50, 7.5],
    "grid": [160, 48],
    "walls": {"left": {"u": "where(2.5 < y < 5, 20 * (y - 2.5) * (5 - y), 0)"}, "right": "outflow"},
    "solids": {"below": block([0, 10], [0, 2.5]), "above": block([0, 10], [5, 7.5])},
}
DRIVEN = channel() | {"heat": {"diffusivity": 0.01}}


def warnings_of(flow, **query):
    return " ".join(answer(flow, checks=True, **query)["warnings"])


@pytest.mark.parametrize(("inlet", "warns"), [({"pressure": 2}, True), ({"pressure": 2, "T": 0}, False)])
def test_fluid_that_enters_by_a_pressure_wall_needs_a_t(inlet, warns):
    flow = DRIVEN | {"walls": {"left": inlet, "right": "outflow", "bottom": {"T": 1}}}
    assert ("give flow.walls.left.T" in warnings_of(flow)) == warns


def test_a_model_carries_that_warning():
    flow = DRIVEN | {"grid": [12, 8], "walls": {"left": {"pressure": "a"}, "right": "outflow", "bottom": {"T": 1}}}
    spec = Spec.model_validate({"name": "inlet", "flow": flow, "parameters": {"a": [1, 2]}})
    assert "give flow.walls.left.T" in train(spec).summary.standing_warnings()[0]


def test_an_eddy_at_an_outlet_is_no_inlet():
    flow = heated(channel(step=block([0, 2.5], [0, 0.5]))) | {"viscosity": 0.01}
    flow["walls"]["left"]["u"] = "max(24 * (y - 0.5) * (1 - y), 0)"
    found = answer(flow, points=[[3, 0.15]], checks=True)
    assert found["probes"]["u"][0] < 0 and ".T" not in " ".join(found["warnings"])


@pytest.mark.parametrize(("length", "warns"), [(6, True), (12, False)])
def test_a_box_that_ends_before_the_flow_has_developed_is_a_warning(length, warns):
    flow = {"size": [length, 2], "grid": [64, 32], "viscosity": 0.1, "solids": {"bump": circle(4, 0, 1)}}
    found = warnings_of(flow | {"walls": {"left": {"pressure": 2}, "right": "outflow"}})
    assert ("not developed at flow.walls.right" in found) == warns == ("its error bar leaves out" in found)


@pytest.mark.parametrize(("level", "force", "warns"), [(293, 0, True), (0, 0, False), (293, -8.79, False)])
def test_buoyancy_in_kelvin_along_an_open_wall_is_a_warning(level, force, warns):
    walls = {"left": {"pressure": 0, "T": level}, "right": {"pressure": 0, "T": level}}
    flow = channel((12, 8)) | {"heat": {"diffusivity": 0.1, "buoyancy": {"y": 0.03}}, "force": {"y": force}}
    found = " ".join(answer(flow | {"walls": walls})["warnings"])
    assert ("flow.heat.buoyancy.y acts along walls.left" in found and "measure T from" in found) == warns


@pytest.mark.parametrize(
    ("viscosity", "mirrored", "undecided"),
    [(0.7, True, False), (0.92, True, True), (0.95, False, True), (1.5, False, False)],
)
def test_a_jet_that_turns_aside_has_a_mirror_image_and_near_the_onset_the_grid_cannot_decide(
    viscosity, mirrored, undecided
):
    found = answer(EXPANSION | {"viscosity": viscosity}, checks=True)
    said = " ".join(found["warnings"])
    assert found["stable"] and ("mirror image" in said, "cannot decide" in said) == (mirrored, undecided)


def test_an_overshoot_is_a_share_of_the_bounds_and_not_of_itself():
    flow = heated(channel(rod=circle(1, 0.5, 0.2, T=1)), diffusivity=1e-4)
    found = answer(flow, (), quantities={"beyond": "max(-fluid.min(T), fluid.max(T) - 1)"}, checks=True)
    beyond = found["quantities"]["beyond"]
    assert beyond > 0.2 and f"T overshoots its bounds by {beyond:.0%} " in " ".join(found["warnings"])


def test_a_box_that_cools_from_a_steady_start_does_not_overshoot():
    flow = {"grid": 24, "viscosity": 0.1, "heat": {"diffusivity": 0.05}, "initial": "steady"}
    flow |= {"walls": {"top": {"u": 1, "T": "where(t > 0, 0, 1)"}}, "time": {"step": 0.1, "end": 2}}
    assert warnings_of(flow, times=[0, 2]) == ""
