"""Flows that repeat."""

import numpy as np
import pytest

from rocflow.solver.errors import InvalidInputError
from rocflow.solver.flow.spec import Spec
from rocflow.solver.full import solve_full
from rocflow.solver.mac2d.outputs.probes.points import probe
from rocflow.solver.mac2d.outputs.surfaces.values import surfaces
from rocflow.solver.training import open_model, train
from tests.solver.solving import answer, block, circle, order, polygon

BOTH = {"left": "periodic", "bottom": "periodic"}
POINTS = np.array([[0, 0.3], [1, 0.3], [0.2, 0], [0.4, 0.77], [0.99, 0.01]])


def pumped(rate=1.0, **walls):
    return {"left": {"periodic": True, "flow_rate": rate}, **walls}


def test_a_drifting_taylor_green_vortex_converges_at_second_order():
    a, b = 2 * np.pi * (POINTS - 0.2 * np.array([1, 0.5])).T
    decay = np.exp(-8 * np.pi**2 * 0.02 * 0.2)
    exact = [
        1 + decay * np.sin(a) * np.cos(b),
        0.5 - decay * np.cos(a) * np.sin(b),
        decay**2 * (np.cos(2 * a) + np.cos(2 * b)) / 4,
    ]

    def errors(cells):
        initial = {"u": "1 + sin(2 * pi * x) * cos(2 * pi * y)", "v": "0.5 - cos(2 * pi * x) * sin(2 * pi * y)"}
        flow = {"grid": cells, "viscosity": 0.02, "walls": BOTH, "initial": initial}
        found = answer(flow | {"time": {"step": 0.2 / cells, "end": 0.2, "order": 2}}, points=POINTS.tolist())
        return np.abs(np.array(list(found["probes"].values())) - exact).max(axis=1)

    assert order([errors(16), errors(64)]) > 2 * 1.8


@pytest.mark.parametrize(
    ("coordinates", "gradient"), [("planar", -12 * 0.5 * 2), ("axisymmetric", -8 * 0.5 * 2 / np.pi)]
)
def test_a_flow_rate_finds_poiseuilles_gradient(coordinates, gradient):
    flow = {"coordinates": coordinates, "size": [3, 1], "grid": [4, 64], "viscosity": 0.5, "walls": pumped(2)}
    found = answer(flow, quantities={"slope": "left.pressure_gradient"}, uncertainty=True, checks=True)
    assert abs(found["quantities"]["slope"] - gradient) < found["uncertainty"]["quantities"]["slope"] < 5e-3 * -gradient
    assert (found["surfaces"]["left"]["flow_rate"], found["surfaces"]["right"]["flow_rate"]) == pytest.approx((2, -2))
    assert "pressure_gradient" not in found["surfaces"]["top"] and "repeat with the box" in found["stable_against"]
    assert found["warnings"] == []


@pytest.mark.parametrize(("fraction", "drag"), [(0.05, 15.56), (0.3, 102.90), (0.5, 532.55)])
def test_a_square_array_has_sangani_and_acrivoss_drag(fraction, drag):
    flow = {
        "equations": "stokes",
        "grid": 128,
        "viscosity": 1,
        "solids": {"pin": circle(0.5, 0.5, (fraction / np.pi) ** 0.5)},
    }
    by_force = answer(flow | {"walls": BOTH, "force": {"x": 1}})["surfaces"]
    by_rate = answer(flow | {"walls": BOTH | pumped()})["surfaces"]
    assert 1 / by_force["left"]["flow_rate"] == pytest.approx(drag, rel=5e-3)
    assert by_rate["left"]["pressure_gradient"] * by_force["left"]["flow_rate"] == pytest.approx(-1, rel=1e-8)
    assert by_force["pin"]["force_x"] == pytest.approx(1 - fraction, rel=1e-3)


def contents(x, y):
    return {
        "solids": {
            "pin": circle(0.3 + x, 0.3 + y, 0.15, spin=3, T=1),
            "post": block([0.6 + x, 0.8 + x], [0.6 + y, 0.75 + y], T=0),
            "vane": {"shape": "plate", "points": [[0.15 + x, 0.7 + y], [0.4 + x, 0.8 + y]]},
        },
        "zones": {"foam": circle(0.75 + x, 0.25 + y, 0.15, resistance=20)},
    }


@pytest.fixture(scope="module", params=["force", "rate"])
def shifted(request):
    def solve(x, y):
        drive = (
            {"walls": BOTH, "force": {"x": 3, "y": 1}} if request.param == "force" else {"walls": BOTH | pumped(0.3)}
        )
        flow = {"grid": 72, "viscosity": 0.05, "heat": {"diffusivity": 0.05}} | drive | contents(x, y)
        points = (np.array([[0.3, 0.45], [0.52, 0.5], [0.3, 0.79], [0.05, 0.95]]) + np.array([x, y])) % 1
        return answer(flow, points=points.tolist(), quantities={"shear": "pin.mean(shear_stress)"}, uncertainty=True)

    return solve, solve(0, 0)


@pytest.mark.parametrize("shift", [(-0.3, -0.3), (0.3, 0.27), (0.4, 0.55), (-0.15, 0.25), (2.83, -1.74)])
def test_shifting_the_contents_across_the_seams_changes_no_number_beyond_its_bar(shifted, shift):
    def numbers(part):
        solids = [
            part["surfaces"][name][key]
            for name in ("pin", "post", "vane")
            for key in ("force_x", "force_y", "torque", "heat_flow")
        ]
        rates = [part["surfaces"][name]["flow_rate"] for name in ("left", "bottom")]
        return np.r_[solids, rates, part["quantities"]["shear"], np.ravel(list(part["probes"].values()))]

    ours, theirs = shifted[0](*shift), shifted[1]
    bars = numbers(ours["uncertainty"]) + numbers(theirs["uncertainty"])
    assert np.flatnonzero(~(np.abs(numbers(ours) - numbers(theirs)) <= bars + 1e-9)).tolist() == []
    assert sum(each["heat_flow"] for each in ours["surfaces"].values()) == pytest.approx(0, abs=1e-9)
    assert ours["grid_error"]["velocity"] < 0.02


@pytest.mark.parametrize(
    "solids",
    [
        {"floor": block([0, 1], [0, 0.2]), "roof": block([-1, 2], [0.8, 1])},
        {"duct": block([0, 1], [0.2, 0.8], outside=True)},
        {"floor": {"shape": "graph", "upper": 0.2}, "roof": polygon([0.5, 0.8], [1.5, 0.8], [1.5, 1], [0.5, 1])},
    ],
)
def test_a_solid_that_spans_the_period_has_no_ends(solids):
    found = answer({"grid": [8, 64], "viscosity": 1, "walls": pumped(), "solids": solids})["surfaces"]
    assert found["left"]["pressure_gradient"] == pytest.approx(-12 / 0.6**3, rel=5e-3)
    assert sum(found[name]["force_x"] for name in solids) == pytest.approx(12 / 0.6**2, rel=5e-3)


def layer(rayleigh):
    walls = {"left": "periodic", "bottom": {"T": 1}, "top": {"T": 0}}
    flow = {"size": [2 * np.pi / 3.117, 1], "grid": [64, 48], "viscosity": 1, "walls": walls}
    return flow | {"heat": {"diffusivity": 1, "buoyancy": {"y": rayleigh}}}


def test_convection_starts_at_chandrasekhars_rayleigh_number():
    below, above, far = (answer(layer(each), ["summary", "surfaces"], checks=True) for each in (1699.3, 1716.2, 5000))
    assert below["summary"]["kinetic_energy"] < 1e-12 and above["summary"]["kinetic_energy"] > 0.01
    assert below["stable"] and above["stable"] and far["stable"] and far["warnings"] == []
    assert far["surfaces"]["bottom"]["heat_flow"] / (2 * np.pi / 3.117) == pytest.approx(2.11, rel=0.01)


def test_a_force_with_no_mean_needs_nothing_to_resist_it():
    found = answer({"grid": 32, "viscosity": 1, "walls": BOTH, "force": {"x": "sin(2 * pi * y)"}}, points=[[0.3, 0.25]])
    assert found["probes"]["u"] == pytest.approx([1 / (4 * np.pi**2)], rel=0.01)


def test_streamlines_go_on_beyond_a_seam():
    flow = {
        "grid": 48,
        "viscosity": 1,
        "walls": BOTH,
        "force": {"x": 0.3, "y": 1},
        "solids": {"pin": circle(0.5, 0.5, 0.2)},
    }
    ends = np.vstack([line["points"][[0, -1]] for line in answer(flow, ["streamlines"])["streamlines"]])
    left, right = (np.sort(ends[np.abs(ends[:, 0] - x) < 1e-9, 1]) for x in (0, 1))
    assert len(left) > 2 and left == pytest.approx(right, abs=1e-6)


@pytest.mark.parametrize("more", [{}, {"time": {"step": 0.1, "end": 1}}])
@pytest.mark.long
def test_a_radius_and_a_flow_rate_train_on_one_grid_with_a_pin_on_the_seam(more):
    solids = {"corner": circle(0, 0, "r", T=1), "middle": circle(0.5, 0.5, 0.12, T=0)}
    flow = {"grid": 28, "viscosity": 0.05, "heat": {"diffusivity": 0.1}, "walls": BOTH | pumped("Q"), "solids": solids}
    parameters = {"r": [0.15, 0.25], "Q": 0.5 if more else [0.2, 1]}
    spec = Spec.model_validate(
        {"name": "pins", "flow": flow | more, "parameters": parameters, "training": {"tolerance": 1e-3}}
    )
    result, values, times = train(spec), {"r": 0.16, "Q": 0.5}, np.ones(1) if more else None
    ours, full = open_model(spec, result.arrays).solve(values, times), solve_full(spec.flow, values, times)
    assert result.summary.method != "fitted" and result.summary.validation.meets_tolerance
    assert surfaces(ours)[0, 0, [3, 7]] == pytest.approx([0.5, surfaces(full)[0, 0, 7]], rel=1e-3)
    np.testing.assert_allclose(probe(ours, POINTS), probe(full, POINTS), atol=2e-3)
    own = surfaces(solve_full(spec.flow.laid_out_for(values), values, times))
    assert surfaces(full)[0, 4, [0, 5]] == pytest.approx(own[0, 4, [0, 5]], rel=0.05)


def test_a_bump_on_a_wall_may_just_touch_the_seam():
    def push(x, grid):
        flow = {"grid": grid, "viscosity": 1, "walls": {"left": "periodic", "bottom": {"u": 1}}}
        return answer(flow | {"solids": {"bump": circle(x, 0.95, 0.25)}})["surfaces"]["bottom"]["force_x"]

    assert push(0.25, [39, 27]) == pytest.approx(push(0.5, [39, 27]), rel=0.01)
    assert push(0.25, [13, 9]) == pytest.approx(push(0.5, [39, 27]), rel=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"walls": {"left": "periodic", "right": "no-slip"}}, "left is periodic, but right is something else"),
        ({"walls": {"left": {"periodic": True, "T": 1}}}, "takes only a flow_rate"),
        ({"walls": BOTH, "force": {"y": 1}}, "walls.bottom is periodic and a force acts along y, but nothing resists"),
        ({"walls": {"left": "periodic", "top": "slip", "bottom": "slip"}, "force": {"x": 1}}, "nothing resists"),
        (
            {
                "walls": {"left": "periodic", "top": {"slip": True, "T": 1}, "bottom": "slip"},
                "heat": {"diffusivity": 1, "buoyancy": {"x": 1}},
            },
            "nothing resists",
        ),
        ({"walls": pumped(), "solids": {"dam": block([0.4, 0.6], [0, 1])}}, "no way through"),
        ({"walls": pumped(top="outflow")}, "beside an open wall"),
        ({"walls": {"top": "periodic"}, "coordinates": "axisymmetric"}, "is the axis"),
        ({"walls": BOTH, "solids": {"bed": {"shape": "graph", "upper": "0.1"}}}, "give it both lower and upper"),
    ],
)
def test_faults_are_refused(change, message):
    with pytest.raises(InvalidInputError, match=message):
        answer({"grid": 12, "viscosity": 1} | change)
