"""Means, integrals, extremes and profiles over places, from the full solver."""

import numpy as np
import pytest

from benchmarks.exact_places import couette, kovasznay
from rocflow.solver.flow.spec import Spec
from rocflow.solver.post.numbers import readings_of
from rocflow.solver.post.places.peaks import peak_of
from rocflow.solver.training import open_model, train
from tests.solver.solving import PARABOLA, answer, block, channel, circle, heated, polygon

# Poiseuille flow of mean speed 1 under a ceiling, with a viscosity of 0.1.
UNDER_A_CEILING = {
    "size": [3, 1.4],
    "grid": [12, 32],
    "viscosity": 0.1,
    "walls": {"left": {"pressure": 3.6}, "right": "outflow"},
    "solids": {"ceiling": block([0, 3], [1, 1.4])},
    "sections": {"up": {"from": [1, -1], "to": [1, 2]}, "down": {"from": [2.5, 1.2], "to": [1.5, 0]}},
}


def quantities(flow, *texts, **query):
    found = answer(flow, (), quantities={f"q{k}": text for k, text in enumerate(texts)}, **query)
    return [*found["quantities"].values()]


@pytest.mark.parametrize("exact", [kovasznay, couette])
def test_each_number_converges_at_second_order_inside_its_bar(exact):
    case = exact()
    (coarse, coarse_bars), (fine, fine_bars) = (case.errors_and_bars(cells) for cells in (32, 64))
    for text, order in zip(case.truths, np.log2(coarse / fine), strict=True):
        assert order > 1.8, text
    assert (coarse <= coarse_bars).all() and (fine <= fine_bars).all()


def test_a_peak_between_points_is_exact_for_a_parabola_and_a_step_does_not_overshoot():
    along = np.array([0, 1, 2.2, 3, 4.5, 5, 6])
    for top in np.linspace(1.3, 4.4, 9):
        assert peak_of(7 - (along - top) ** 2, along) == pytest.approx(7, abs=1e-12)
    assert peak_of(1.0 * (along > 2), along) == 1


def test_a_peak_has_a_smooth_gradient_as_it_passes_from_cell_to_cell():
    flow = {"grid": 32, "viscosity": 1, "walls": {"top": {"u": 1}}}
    peak = {"peak": "fluid.max(a * exp(-9 * (x - a)^2 - 9 * (y - 0.4)^2 - 9 * (x - a) * (y - 0.4)))"}
    for place in np.linspace(0.48, 0.52, 4):
        found = answer(flow, (), quantities=peak, parameters={"a": place}, gradient=True)
        assert found["gradient"]["a"]["quantities"]["peak"] == pytest.approx(1, abs=3e-3)


def test_sections_and_surfaces_conserve_what_the_scheme_does():
    flow = heated(channel(body=circle(1, 0.45, 0.2, T=1)))
    flow["sections"] = {"through": {"from": [0.7, 0], "to": [1.3, 1]}, "exit": {"from": [3, 1], "to": [3, 0]}}
    texts = ["body.integral(heat_flux) / body.heat_flow", "body.mean(p) / body.mean_pressure", "fluid.max(T)"]
    texts += ["through.flow_rate / left.flow_rate", "exit.flow_rate / right.flow_rate", "body.mean(T)"]
    assert quantities(flow, *texts) == pytest.approx(np.ones(len(texts)), abs=1e-9)
    area, length, bulk = quantities(flow, "fluid.integral(1)", "through.integral(1)", "exit.mean_T / right.mean_T")
    chord = 2 * np.sqrt(0.2**2 - (0.05 * 0.6) ** 2 / 1.36)
    assert [area, length] == pytest.approx([3 - np.pi * 0.04, np.sqrt(1.36) - chord], rel=1e-5)
    assert bulk == pytest.approx(1, abs=2e-3)


def test_profiles_follow_poiseuille_flow_and_a_section_appears_among_the_surfaces():
    found = answer(UNDER_A_CEILING, ("profiles", "surfaces"), along=["bottom", "ceiling", "top", "up"])
    bottom, ceiling, top, up = found["profiles"].values()
    assert [*bottom] == ["s", "x", "y", "p", "shear_stress"] and not len(top["s"])
    assert bottom["shear_stress"] == pytest.approx(0.6, rel=5e-3) == ceiling["shear_stress"]
    assert ceiling["p"] == pytest.approx(1.2 * (3 - ceiling["x"]), abs=1e-8) and (np.diff(ceiling["s"]) > 0).all()
    assert up["u"] == pytest.approx(6 * up["y"] * (1 - up["y"]), abs=0.01) and up["s"][[0, -1]] == pytest.approx([1, 2])
    assert found["surfaces"]["up"] == pytest.approx({"flow_rate": 1, "mean_pressure": 2.4}, rel=5e-3)
    assert found["surfaces"]["down"]["flow_rate"] == pytest.approx(-found["surfaces"]["left"]["flow_rate"], rel=1e-12)


@pytest.mark.parametrize("body", [circle(1, 0.45, 0.2), polygon([0.8, 0.5], [1, 0.25], [1.3, 0.45], [1, 0.7])])
def test_the_stress_along_a_solid_adds_up_to_its_force(body):
    found = answer(channel((72, 48), body=body), ("profiles", "surfaces"), along=["body"])
    x, y, p, shear = (found["profiles"]["body"][key] for key in ("x", "y", "p", "shear_stress"))
    dx, dy = ((np.roll(each, -1) - np.roll(each, 1)) / 2 for each in (x, y))
    assert shear @ dx - p @ dy == pytest.approx(found["surfaces"]["body"]["force_x"], rel=0.03)


def test_a_maximum_without_a_bound_says_so_and_no_other_does():
    flow = channel((48, 32), step=block([1, 1.5], [0, 0.4]), rod=circle(2.2, 0.5, 0.15))
    texts = {"corner": "step.max(shear_stress)", "round": "rod.max(shear_stress)", "least": "bottom.min(shear_stress)"}
    texts |= {"fastest": "fluid.max(u)", "outlet": "right.min(p)", "ceiling": "top.max(p)"}
    (warning,) = [each for each in answer(flow, (), quantities=texts, checks=True)["warnings"] if "bound" in each]
    assert warning.startswith("quantities.corner seems to grow without bound")


@pytest.mark.parametrize("size", [1, 1e-4])
def test_round_off_in_a_rigid_rotation_is_no_growth(size):
    walls = {name: {"w": "y"} for name in ("left", "right", "top")}
    flow = {"coordinates": "axisymmetric", "size": [2 * size, size], "viscosity": 0.01 * size**2, "walls": walls}
    texts = {"peak": "top.max(shear_stress)", "rate": "fluid.max(shear_rate)", "end": "left.max(shear_stress^2)"}
    found = answer(flow | {"grid": [48, 36]}, (), quantities=texts, checks=True)
    assert found["quantities"]["peak"] < 1e-12 * size**2 and found["warnings"] == []


def test_the_least_shear_stress_is_zero_where_it_turns_between_stations():
    assert quantities(channel(rod=circle(1, 0.43, 0.2)), "rod.min(shear_stress)") == [0]


def test_the_least_shear_rate_is_zero_on_a_channels_middle_line_between_two_rows():
    flow = {"grid": [4, 16], "viscosity": 1, "force": {"x": 12}, "walls": {"left": "periodic"}}
    assert quantities(flow, "fluid.min(shear_rate)") == pytest.approx([0], abs=1e-5)


def screened(start, thickness, size=1.0):
    """Plug flow, whose pressure falls by 8 within the screen."""
    screen = block([start * size, (start + thickness) * size], [0, size], resistance=8 / thickness / size)
    walls = {"left": {"u": 1}, "right": "outflow", "top": "slip", "bottom": "slip"}
    flow = {"size": [4 * size, size], "grid": [48, 8], "viscosity": 0.01 * size, "walls": walls}
    return flow | {"zones": {"screen": screen}}


@pytest.mark.parametrize(
    ("start", "thickness", "size"), [(1.513, 1e-3, 1), (1.513, 1e-3, 2e-4), (1.513, 0.2, 1), (3.999, 1e-3, 1)]
)
def test_the_pressure_in_a_screen_falls_from_edge_to_edge_however_thin_it_is(start, thickness, size):
    texts = ["screen.mean(p)", "screen.max(p)", "screen.min(p)", f"screen.integral(p) / {thickness * size**2}"]
    *linear, squared = quantities(screened(start, thickness, size), *texts, "screen.mean(p^2)")
    assert linear == pytest.approx([4, 8, 0, 4], abs=1e-6) and squared == pytest.approx(64 / 3, rel=0.01)


@pytest.mark.parametrize("inlet", [{"u": 1}, {"flow_rate": 1}])
@pytest.mark.parametrize(("start", "thickness", "is_missed"), [(0, 1e-3, True), (0, 0.1, False), (0.1, 1e-3, False)])
def test_a_screen_that_the_grid_misses_at_an_inlet_is_a_warning(inlet, start, thickness, is_missed):
    flow = screened(start, thickness)
    found = answer(flow | {"walls": flow["walls"] | {"left": inlet}})
    assert any("screen lies within one cell of flow.walls.left" in each for each in found["warnings"]) == is_missed
    assert (found["surfaces"]["left"]["mean_pressure"] < 7.9) == is_missed


def test_a_model_reads_a_thin_screen_as_the_full_solver_does():
    flow = screened(1.513, 1e-3) | {"grid": [24, 4]}
    flow["zones"]["screen"]["resistance"] = "1000 * drop"
    texts = {"mean": "screen.mean(p)", "most": "screen.max(p)"}
    result = train(Spec(name="screen", flow=flow, parameters={"drop": [4, 12]}, quantities=texts))
    model = open_model(result.spec, result.arrays)
    assert readings_of(model.solve({"drop": 7.0}), model.quantities)[0] == pytest.approx([3.5, 7], rel=1e-3)


def test_the_shear_turns_within_a_thin_sheet_that_pulls_the_fluid_along():
    sheet = block([0, 1], [0.5, 0.501], force={"x": 500})
    flow = {"grid": [4, 48], "viscosity": 1, "walls": {"left": "periodic"}, "zones": {"sheet": sheet}}
    assert quantities(flow, "sheet.max(shear_rate)", "sheet.mean(shear_rate)") == pytest.approx([0.25, 0.125], rel=0.01)


@pytest.mark.parametrize("centre", [(0, 0.5), (0, 0)])
def test_a_peak_on_a_seam_is_as_high_as_anywhere_else(centre):
    walls = {"left": "periodic", "bottom": "periodic"}
    flow = {"grid": 48, "viscosity": 1, "equations": "stokes", "force": {"x": 1}, "walls": walls}
    (peak,) = quantities(flow | {"solids": {"pin": circle(*centre, 0.25)}}, "pin.max(shear_stress)")
    assert peak == pytest.approx(0.638, abs=0.002)


def test_a_surface_without_fluid_gives_null_with_a_warning():
    found = answer(UNDER_A_CEILING, (), quantities={"dry": "top.max(p)", "wet": "bottom.mean(1)"})
    assert np.isnan(found["quantities"]["dry"]) and found["quantities"]["wet"] == pytest.approx(1)
    assert found["warnings"][-1].startswith("quantities.dry is null")


def test_the_walls_of_a_plain_flow_are_read_at_each_time():
    walls = {"left": {"u": f"t * {PARABOLA}"}, "right": {"u": f"t * {PARABOLA}"}, "top": {"u": "3 * t"}}
    flow = {"grid": 16, "viscosity": 1, "walls": walls, "time": {"step": 0.1, "end": 1}}
    texts = {"lid": "top.mean(u)", "inflow": "left.max(u)", "fastest": "fluid.max(u / t)"}
    for frame in answer(flow, (), quantities=texts, times=[0.25, 1])["frames"]:
        assert [*frame["quantities"].values()] == pytest.approx([3 * frame["t"], 1.5 * frame["t"], 3], rel=1e-9)


def test_the_shear_has_no_spike_where_a_bump_runs_out_into_a_wall():
    """On this grid two faces meet the bump's foot at almost one place, and a parabola through them is wild."""
    solids = {
        "vane": {"shape": "ellipse", "center": [1.1, 0.8], "radii": [0.4, 0.2], "rotate": "angle", "conductivity": 3},
        "fin": block(["a", "a + 0.3 + angle / 100"], [0, 0.5], conductivity=20),
        "flap": {"shape": "plate", "points": [[3.6, 1.5], ["3.6 + angle / 100", 1]]},
        "bump": {"shape": "graph", "x": [4, 4.8], "upper": "0.3 * (a - 1.5) * sin(pi * (x - 4) / 0.8)^2"},
    }
    walls = {"left": {"flow_rate": 1, "T": 0}, "right": "outflow", "bottom": {"T": 1}}
    flow = {"size": [5, 1.5], "viscosity": 0.1, "heat": {"diffusivity": 0.2}, "walls": walls}
    asked = {"parameters": {"angle": 18.991, "a": 2.327}, "along": ["bump"]}
    coarse, fine = (
        answer(flow | {"grid": grid, "solids": solids}, ("profiles",), **asked)["profiles"]["bump"]
        for grid in ([96, 48], [160, 80])
    )
    expected = np.interp(-coarse["x"], -fine["x"], fine["shear_stress"])
    assert coarse["shear_stress"] == pytest.approx(expected, abs=0.2 * np.abs(expected).max())
