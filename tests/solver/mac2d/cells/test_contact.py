import numpy as np
import pytest

from tests.solver.solving import PARABOLA, answer, block, channel, circle, heated, polygon

TANK = {"grid": [96, 96], "viscosity": 0.1, "force": {"y": -10}}
TOUCHING = {
    "on the floor": ({"rod": circle(0.5, 0.2, 0.2)}, np.pi * 0.04),
    "under the lid": ({"rod": {"shape": "ellipse", "center": [0.43, 0.9], "radii": [0.35, 0.1]}}, np.pi * 0.035),
    "against a side": ({"rod": circle(0.3, 0.45, 0.3)}, np.pi * 0.09),
    "on its tip": ({"rod": polygon([0.5, 0], [0.8, 0.6], [0.6, 0.6])}, 0.06),
}


@pytest.mark.parametrize("name", TOUCHING)
def test_a_solid_that_touches_a_wall_has_archimedes_force_and_the_walls_bear_the_rest(name):
    solids, area = TOUCHING[name]
    surfaces = answer(TANK | {"solids": solids})["surfaces"]
    assert [surfaces["rod"]["force_x"], surfaces["rod"]["force_y"]] == pytest.approx([0, 10 * area], abs=5e-4)
    assert sum(each["force_y"] for each in surfaces.values()) == pytest.approx(-10 * (1 - area), rel=1e-3)


def test_the_level_of_the_pressure_reaches_into_a_crevice():
    def at(level):
        walls = {"left": {"u": PARABOLA}, "right": {"pressure": level}}
        found = answer(channel([96, 64], rod=circle(1, 0.3, 0.3)) | {"walls": walls}, points=[[0.98, 1e-4]])
        rod, floor = found["surfaces"]["rod"], found["surfaces"]["bottom"]
        return [rod["force_x"], rod["force_y"], floor["force_y"] + 3 * level, found["probes"]["p"][0] - level]

    assert at(1000) == pytest.approx(at(0), abs=1e-3)


def test_a_crevice_is_no_sink_of_heat():
    flow = heated(channel([96, 64], rod=circle(1, 0.3, 0.3, T=300)))
    flow["walls"]["left"]["T"] = 300
    assert answer(flow)["surfaces"]["rod"]["heat_flow"] == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("back", [(1.7, 1.2), (1.6536, 1.2536), (1.8, 0.9)], ids=["exact", "typed", "in line"])
def test_rods_that_touch_have_the_drag_of_rods_that_overlap_by_a_hair(back):
    def drag(radius):
        solids = {"front": circle(1.3, 0.9, radius), "back": circle(*back, radius)}
        walls = {"left": {"u": "y * (2 - y)"}, "right": "outflow"}
        found = answer(channel([128, 64], **solids) | {"size": [4, 2], "walls": walls})
        assert found["warnings"] == []
        return sum(found["surfaces"][name]["force_x"] for name in solids)

    touching = drag(0.25)
    assert touching == pytest.approx(drag(0.2502), rel=5e-3)
    assert back != (1.7, 1.2) or touching == pytest.approx(2.49, rel=0.012)  # on fine grids


def flush_chip(order, floor=None, chip=None, top=0.25):
    walls = {"left": {"u": "where(y > 0.25, 6 * (y - 0.25) * (1 - y), 0)", "T": 0}, "right": "outflow"}
    solids = {
        "floor": block([0, 4], [0, 0.25], **floor or {}),
        "chip": block([1, 2], [0.1, top], **{"T": 1} if chip is None else chip),
    }
    flow = {"size": [4, 1], "grid": [96, 48], "viscosity": 0.1, "heat": {"diffusivity": 0.05}, "walls": walls}
    return answer(flow | {"solids": {name: solids[name] for name in order}})


@pytest.mark.parametrize("top", [0.25, 0.24999])
def test_a_chip_set_flush_in_a_floor_heats_the_fluid_in_either_order(top):
    first, second = (flush_chip(order, top=top) for order in (["floor", "chip"], ["chip", "floor"]))
    assert first["warnings"] == second["warnings"] == []
    assert first["surfaces"]["chip"]["heat_flow"] == pytest.approx(0.174, abs=0.001)
    assert first["surfaces"]["chip"] == pytest.approx(second["surfaces"]["chip"], rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"floor": {"T": 0}}, "flow.solids.chip and floor share a face, and give it different conditions"),
        ({"floor": {"T": 1}, "chip": {}}, "flow.solids.floor and chip share a face"),
        ({"top": 0.2}, "flow.solids.chip touches no fluid, so its T has no effect"),
    ],
)
def test_a_condition_that_another_solid_overrules_is_a_warning(changes, warning):
    (found,) = flush_chip(["floor", "chip"], **changes)["warnings"]
    assert found.startswith(warning)
